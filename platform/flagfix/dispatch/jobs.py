import logging

from django.conf import settings
from django.utils.module_loading import import_string

from flagfix.celery import app
from flagfix.dispatch.waves import dispatch_due
from flagfix.heartbeats.models import beat

log = logging.getLogger(__name__)


@app.task(name="dispatch")
def dispatch() -> None:
    dispatch_due()


@app.task(name="sweep")
def sweep() -> None:
    """Does whatever is overdue, so that no lost job or killed process leaves work behind."""
    for name in settings.SWEEPS:
        try:
            import_string(name)()
        except Exception:
            log.exception("%s failed", name)
    beat("sweep")
