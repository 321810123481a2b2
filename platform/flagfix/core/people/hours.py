"""Free hours and a trip's times, as volunteers choose and read them. `assign.week` stores them."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from babel.dates import get_day_names
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext
from django_stubs_ext import StrOrPromise

from assign import week
from flagfix.core.people.models import Trip, Volunteer
from flagfix.lib.locales import current_locale

#: A digit for each day, as a trip stores them. 0 is Monday.
WEEKDAYS, WEEKEND, EVERY_DAY = "01234", "56", "0123456"


class Part(NamedTuple):
    """A part of the day. The night runs on into the next day, so it ends after 24."""

    label: StrOrPromise
    start: int
    end: int

    @property
    def span(self) -> str:
        return f"{self.start:02}–{self.end % 24:02}"

    def on(self, days: str) -> set[int]:
        """Its hours of the week."""
        hours = range(self.start, self.end)
        return {(24 * int(day) + hour) % week.HOURS_IN_WEEK for day in days for hour in hours}


PARTS = {
    "morning": Part(gettext_lazy("Morning"), 7, 12),
    "afternoon": Part(gettext_lazy("Afternoon"), 12, 17),
    "evening": Part(gettext_lazy("Evening"), 17, 22),
    "night": Part(gettext_lazy("Night"), 22, 24 + 7),
}


def as_free_hours(hours: Iterable[int]) -> str:
    """Choosing no hour at all means any time."""
    marks = week.written(hours)
    return marks if "1" in marks else week.ANY_TIME


def o_clock(hour: int) -> str:
    return f"{hour:02}:00"


def day_name(day: str | int) -> str:
    return get_day_names("abbreviated", "stand-alone", current_locale())[int(day)]


def days_in_words(days: str) -> str:
    named = {WEEKDAYS: _("Weekdays"), WEEKEND: _("Weekends"), EVERY_DAY: _("Every day")}
    return named.get(days) or ", ".join(map(day_name, days))


def free_hours_in_words(volunteer: Volunteer) -> str:
    return _in_words(week.hours_in(volunteer.free_hours)) or pgettext("free hours", "Any time")


def free_hours_warning(volunteer: Volunteer) -> str:
    """Says which of their free hours their quiet hours hide. Empty if none."""
    free = week.hours_in(volunteer.free_hours)
    if (hidden := _quiet_among(free, volunteer)) and hidden == free:
        return _("Your quiet hours cover all of your free hours, so you get no offers in them.")
    words = _("Your quiet hours still hold, so you get no offers at these times: %(times)s.")
    return words % {"times": _in_words(hidden)} if hidden else ""


def trip_warning(trip: Trip) -> str:
    """Says which of the trip's hours its volunteer's quiet hours hide. Empty if none."""
    hours = week.hours_in(trip.hours)
    if (hidden := _quiet_among(hours, trip.volunteer)) == hours:
        return _("Your quiet hours cover this trip, so it brings no offers.")
    words = _("Your quiet hours still hold, so this trip brings no offers at these times: %(times)s.")
    return words % {"times": _spans(sorted({hour % 24 for hour in hidden}))} if hidden else ""


def _quiet_among(hours: set[int], volunteer: Volunteer) -> set[int]:
    return set(filter(volunteer.is_quiet_at, hours))


def _in_words(hours: set[int]) -> str:
    """By parts of the day where those say it exactly, and otherwise by the clock. Like days go together."""
    parts = {day: [part for part in PARTS.values() if part.on(day) <= hours] for day in EVERY_DAY}
    is_whole_parts = hours == {hour for day in EVERY_DAY for part in parts[day] for hour in part.on(day)}
    days_with: dict[str, str] = defaultdict(str)
    for day in EVERY_DAY:
        if is_whole_parts:
            times = ", ".join(str(part.label).lower() for part in parts[day])
        else:
            times = _spans([hour for hour in range(24) if 24 * int(day) + hour in hours])
        days_with[times] += day
    return "; ".join(f"{days_in_words(days)} ({times})" for times, days in days_with.items() if times)


def _spans(hours: list[int]) -> str:
    """The hours 7, 8 and 17 give "07:00–09:00, 17:00–18:00"."""
    runs = [list(run) for _gap, run in groupby(hours, lambda hour: hour - hours.index(hour))]
    return ", ".join(f"{o_clock(run[0])}–{o_clock(run[-1] + 1)}" for run in runs)
