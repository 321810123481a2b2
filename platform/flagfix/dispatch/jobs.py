from django.conf import settings

from flagfix.celery import app, run_each
from flagfix.dispatch.waves import dispatch_due
from flagfix.heartbeats.models import beat


@app.task(name="dispatch")
def dispatch() -> None:
    dispatch_due()


@app.task(name="sweep")
def sweep() -> None:
    """Does whatever is overdue, so that no lost job or killed process leaves work behind."""
    run_each(settings.SWEEPS)
    beat("sweep")
