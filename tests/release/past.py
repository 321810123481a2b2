"""Puts the whole process back to a moment in the past, from which time runs on.

`later` moves only the product's own clock. Sessions, signed links and migrations go by real time.
"""

import time
from datetime import datetime

import pytest
from django.utils import timezone


def go_back_to(moment: datetime, patch: pytest.MonkeyPatch) -> None:
    real_time = time.time
    seconds_back = real_time() - moment.timestamp()

    class Then(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromtimestamp(real_time() - seconds_back, tz)

    patch.setattr(time, "time", lambda: real_time() - seconds_back)
    patch.setattr(timezone, "datetime", Then)  # Not `timezone.now`, which models hold as a default.
