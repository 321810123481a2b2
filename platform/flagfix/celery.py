"""Celery only wakes things: all pending work is in rows, so a lost job costs one sweep's delay."""

import logging
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from celery import Celery, Task
from celery.app.amqp import AMQP
from celery.signals import task_prerun
from django.db import InterfaceError, OperationalError, close_old_connections, transaction
from kombu import Connection

log = logging.getLogger(__name__)
Row = TypeVar("Row")
_running: dict[Callable[[], object], threading.Lock] = {}


class _Eager(Connection):
    def ensure_connection(self, *args: Any, **kwargs: Any) -> Any:
        """After a long outage, kombu would look for the broker only every 30 seconds."""
        return super().ensure_connection(*args, **{"interval_max": 2} | kwargs)


class _Queues(AMQP):
    Connection = _Eager


os.environ.setdefault("DJANGO_SETTINGS_MODULE", "flagfix.settings")
app = Celery("flagfix", amqp=_Queues)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(related_name="jobs")


@task_prerun.connect
def _drop_dead_connections(task: Task, **kwargs: object) -> None:
    """Celery would keep using a connection to a database that has since restarted."""
    if not task.request.is_eager:
        close_old_connections()


def wake(job: str, *args: object, after_seconds: float = 0) -> None:
    """Runs a job once the current transaction commits. A broker that is down fails nothing."""

    def publish() -> None:
        try:
            app.send_task(job, args, countdown=after_seconds or None, retry=False)
        except Exception as error:
            log.warning("Could not queue %s, so it waits for the next sweep: %s", job, error)

    transaction.on_commit(publish)


def for_each(rows: Iterable[Row], work: Callable[[Row], object]) -> None:
    """One transaction a row, so that a bad row never stops the rest."""
    for row in rows:
        try:
            with transaction.atomic():
                work(row)
        except Exception:
            log.exception("%s failed on row %s", work.__name__, getattr(row, "pk", row))


def run_each(functions: Iterable[Callable[[], object]]) -> None:
    """Calls each function, skipping any that another thread is in. A fault stops no other."""
    for function in functions:
        name = f"{function.__module__}.{function.__name__}"
        running = _running.setdefault(function, threading.Lock())
        if not running.acquire(blocking=False):
            continue
        try:
            function()
        except (OperationalError, InterfaceError) as error:
            log.warning("%s waits for the database: %s", name, error)
            close_old_connections()
        except Exception:
            log.exception("%s failed", name)
        finally:
            running.release()
