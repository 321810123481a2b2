"""The one source of time for stored deadlines, so that `replay` can run days in seconds."""

from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.utils import timezone


def now() -> datetime:
    return timezone.now() + ahead()


def ahead() -> timedelta:
    """How far a replay has moved the clock on from real time."""
    return timedelta(seconds=float(Path(settings.CLOCK_FILE).read_text()) if settings.CLOCK_FILE else 0)
