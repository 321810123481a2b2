"""Distances as people read them, in the site's units."""

from decimal import Decimal

from django.conf import settings
from django.utils import formats
from django.utils.translation import gettext as _

KM_PER_MILE = 1.609344
FEET_PER_MILE = 5280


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


def _to_a_tenth(number: float) -> str:
    return formats.number_format(Decimal(f"{number:.1f}".removesuffix(".0")))
