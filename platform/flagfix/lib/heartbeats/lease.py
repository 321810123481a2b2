"""One worker at a time does a slow job. If it dies, another takes over within seconds."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.db import Error, connection
from django.utils import timezone

from flagfix.lib.heartbeats.models import Heartbeat, hold_lease, release_lease

log = logging.getLogger(__name__)

LEASE = timedelta(seconds=4)  # With the 5 seconds between jobs, work resumes within 10.
SECONDS_BETWEEN_RENEWALS = 1.0


@contextmanager
def lease(name: str) -> Iterator[Callable[[], bool]]:
    """Gives a function that takes the lease if it is free, and says whether it is ours."""
    holder, done = secrets.token_hex(8), threading.Event()
    threading.Thread(target=_renew, args=[name, holder, done], daemon=True).start()
    try:
        yield lambda: hold_lease(name, holder, LEASE)
    finally:
        done.set()
        release_lease(name, holder)


def _renew(name: str, holder: str, done: threading.Event) -> None:
    """A step may take far longer than the lease. This never takes one, since the job may just have ended."""
    while not done.wait(SECONDS_BETWEEN_RENEWALS):
        try:
            Heartbeat.objects.filter(name=name, holder=holder).update(at=timezone.now())
        except Error as error:
            log.warning("The %s lease waits for the database: %s", name, error)
            connection.close()
    connection.close()
