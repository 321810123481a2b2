from datetime import datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from babel.dates import format_datetime
from django import template
from django.conf import settings
from django.utils import formats
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import get_language, to_locale
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.outbox.compose import shorten

register = template.Library()

KM_PER_MILE = 1.609344
FEET_PER_MILE = 5280


@register.filter
def as_typed(text: str, limit: int) -> SafeString:
    """Somebody's words, with their line breaks."""
    return mark_safe(escape(shorten(text, limit)).replace("\n", "&#10;"))


@register.filter
def distance(km: float) -> str:
    if settings.UNITS == "imperial":
        miles = km / KM_PER_MILE
        if (feet := max(round(miles * FEET_PER_MILE / 50) * 50, 50)) < 1000:
            return _("%(feet)s ft") % {"feet": feet}
        return _("%(miles)s mi") % {"miles": _to_a_tenth(miles)}
    if km < 0.995:
        return _("%(metres)s m") % {"metres": max(round(km * 100) * 10, 10)}
    return _("%(km)s km") % {"km": _to_a_tenth(km)}


def radii_km() -> list[float]:
    """The radii that a volunteer chooses from: round numbers in the site's units, and whole metres."""
    if settings.UNITS == "imperial":
        return [round(miles * KM_PER_MILE, 3) for miles in (0.5, 1, 2, 3, 5, 10)]
    return [0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0]


@register.filter
def moment(when: datetime, zone: ZoneInfo) -> str:
    """The local time, with the date unless it is today."""
    is_today = when.astimezone(zone).date() == clock.now().astimezone(zone).date()
    return format_datetime(when, "HH:mm" if is_today else "E d MMM, HH:mm", zone, current_locale())


@register.filter
def date_and_time(when: datetime, zone: ZoneInfo) -> str:
    return format_datetime(when, "d MMM y, HH:mm", zone, current_locale())


@register.filter
def amount(value: Decimal, unit: str) -> str:
    number = formats.number_format(value, 0 if value == value.to_integral() else 2)
    return _("%(number)s pts") % {"number": number} if unit == "points" else f"{number} {unit}"


@register.filter
def coordinates(place: Any) -> str:
    """Never localised: a decimal comma would make four numbers of two."""
    return f"{place.lat:.5f}, {place.lon:.5f}"


@register.filter
def directions(place: Any) -> str:
    return f"https://www.openstreetmap.org/directions?engine=fossgis_osrm_foot&route=%3B{place.lat:.6f}%2C{place.lon:.6f}"


def current_locale() -> str:
    """For Babel, which knows the case and the capitals that a month takes inside a date."""
    return to_locale(get_language() or settings.LANGUAGE_CODE)


def _to_a_tenth(number: float) -> str:
    return formats.number_format(Decimal(f"{number:.1f}".removesuffix(".0")))
