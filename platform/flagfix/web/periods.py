"""Ages and lengths of time in words. They count whole units, as a person's age does."""

import calendar
from datetime import datetime, timedelta

from babel.dates import format_timedelta

from flagfix.lib.locales import current_locale

# Babel's own lengths. It would round to the nearest, so it is given an exact multiple.
YEAR, MONTH, WEEK = timedelta(days=365), timedelta(days=30), timedelta(weeks=1)
UNITS = {
    "year": YEAR,
    "month": MONTH,
    "week": WEEK,
    "day": timedelta(days=1),
    "hour": timedelta(hours=1),
    "minute": timedelta(minutes=1),
}


def age(then: datetime, now: datetime) -> str:
    """Such as "10 years ago". Months and years go by the calendar."""
    months = _months_between(then, now)
    if months >= 12:
        count, unit = months // 12, "year"
    elif months:
        count, unit = months, "month"
    else:
        count, unit = _whole_units(min(now - then, 4 * WEEK), least=1)
    return _in_words(-count, unit, add_direction=True)


def length(span: timedelta) -> str:
    """A larger unit is used from two of it, so a day and a half is "36 hours"."""
    return _in_words(*_whole_units(span, least=2))


def _months_between(then: datetime, now: datetime) -> int:
    day = min(then.day, calendar.monthrange(now.year, now.month)[1])
    is_short = (now.day, now.time()) < (day, then.time())
    return (now.year - then.year) * 12 + now.month - then.month - is_short


def _whole_units(span: timedelta, least: int) -> tuple[int, str]:
    fitting = ((span // size, unit) for unit, size in UNITS.items() if span // size >= least)
    return next(fitting, (1, "minute"))


def _in_words(count: int, unit: str, add_direction: bool = False) -> str:
    # No larger unit reaches this threshold, so Babel uses the one that it is given.
    return format_timedelta(
        count * UNITS[unit], threshold=abs(count), add_direction=add_direction, locale=current_locale()
    )
