import secrets
from datetime import timedelta

from django.conf import settings

from flagfix.celery import app, run_each
from flagfix.heartbeats.models import hold_lease

EVERY = timedelta(hours=1)


@app.task(name="retain")
def retain() -> None:
    """Beat asks every minute and a row keeps the hour, so that restarts cannot put it off."""
    if hold_lease("retention", secrets.token_hex(8), EVERY):
        run_each(settings.RETENTION)
