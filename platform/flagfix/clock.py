"""The one source of time for stored deadlines, so that `replay` can run days in seconds."""

from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.utils import timezone


def now() -> datetime:
    if not settings.CLOCK_FILE:
        return timezone.now()
    return timezone.now() + timedelta(seconds=float(Path(settings.CLOCK_FILE).read_text()))
