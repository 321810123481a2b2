from datetime import datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from django import template
from django.utils import formats
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from flagfix import clock

register = template.Library()


@register.filter
def as_typed(text: str, limit: int) -> SafeString:
    """Somebody's words, with their line breaks, cut to `limit` of Telegram's UTF-16 units."""
    units = text.encode("utf-16-le")
    if len(units) > 2 * limit:
        text = units[: 2 * (limit - 1)].decode("utf-16-le", "ignore").rstrip() + "…"
    return mark_safe(escape(text).replace("\n", "&#10;"))


@register.filter
def distance(km: float) -> str:
    if km < 0.995:
        return _("%(metres)s m") % {"metres": max(round(km * 100) * 10, 10)}
    return _("%(km)s km") % {"km": formats.number_format(Decimal(f"{km:.1f}".removesuffix(".0")))}


@register.filter
def moment(when: datetime, zone: ZoneInfo) -> str:
    """The local time, with the date unless it is today."""
    local = when.astimezone(zone)
    is_today = local.date() == clock.now().astimezone(zone).date()
    return formats.date_format(local, "H:i" if is_today else "D j M, H:i")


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
