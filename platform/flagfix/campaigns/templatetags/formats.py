"""Distances, times, amounts and positions, worded alike on a page and in every channel."""

from datetime import datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from babel.dates import format_datetime
from django import template
from django.utils import formats
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.geo.distances import distance
from flagfix.lib.locales import current_locale

register = template.Library()
register.filter(distance)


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
def coordinates(point: Any) -> str:
    """Never localised: a decimal comma would make four numbers of two."""
    return f"{point.lat:.5f}, {point.lon:.5f}"


@register.filter
def directions(point: Any) -> str:
    return f"https://www.openstreetmap.org/directions?engine=fossgis_osrm_foot&route=%3B{point.lat:.6f}%2C{point.lon:.6f}"
