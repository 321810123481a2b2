"""Sets of hours in the week, such as a volunteer's free hours.

One is written as 168 characters, a 1 or a 0 for each hour from Monday 00:00, so that a database can read it.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

HOURS_IN_WEEK = 168
#: Free hours that have not been told allow every hour.
ANY_TIME = ""


class Moment(NamedTuple):
    """What the town's own calendar and clock say."""

    #: 0 is Monday.
    weekday: int
    hour: float

    @property
    def hour_of_week(self) -> int:
        return self.weekday * 24 + int(self.hour)


def written(hours_of_week: Iterable[int]) -> str:
    """The hours are counted from Monday 00:00, and wrap around the week."""
    chosen = {hour % HOURS_IN_WEEK for hour in hours_of_week}
    return "".join("1" if hour in chosen else "0" for hour in range(HOURS_IN_WEEK))


def hours_in(week: str) -> set[int]:
    return {hour for hour, mark in enumerate(week) if mark == "1"}


def allows(free_hours: str, hour_of_week: int) -> bool:
    return free_hours == ANY_TIME or free_hours[hour_of_week] == "1"


def is_quiet(hour: Any, quiet_from: Any, quiet_until: Any) -> Any:
    """Takes an hour of the day or week, or arrays. Quiet hours that start when they end are none."""
    return (hour - quiet_from) % 24 < (quiet_until - quiet_from) % 24


@lru_cache(maxsize=1024)
def trip_hours(days: str, leaves_at: int, returns_at: int | None) -> str:
    """When a trip brings offers: the hour in which they set out, and the one before it, each way.

    `days` holds a digit for each weekday. A way back that is earlier in the day is on the next day.
    """
    starts = [leaves_at] if returns_at is None else [leaves_at, returns_at + 24 * (returns_at < leaves_at)]
    return written(24 * int(day) + start - early for day in days for start in starts for early in (0, 1))
