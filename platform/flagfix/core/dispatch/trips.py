"""Stores a volunteer's trip. Its ends are as coarse as a home, and are neither positions nor visits."""

from collections.abc import Sequence

from django.db import transaction
from django.utils.translation import gettext as _

from flagfix.core.dispatch.volunteers import note_settings_changed, retry_tasks_near
from flagfix.core.people.hours import EVERY_DAY
from flagfix.core.people.models import Trip, Volunteer
from flagfix.geo.cells import coarsen, km_between
from flagfix.geo.coordinates import is_on_earth
from flagfix.geo.distances import distance
from flagfix.lib.errors import Refused

LONGEST_TRIP_KM = 100

#: A latitude and a longitude.
End = Sequence[float]


def trip_of(volunteer: Volunteer) -> Trip | None:
    return Trip.objects.select_related("volunteer").filter(volunteer=volunteer).first()


@transaction.atomic
def set_trip(
    volunteer: Volunteer, start: End, end: End, days: str, leaves_at: int, returns_at: int | None = None
) -> Trip:
    """Replaces the trip that they had. `days` holds a digit for each weekday, from 0 for Monday."""
    start, end = coarse_end(start), coarse_end(end)
    check_length(start, end)
    if not days or not set(days) <= set(EVERY_DAY):
        raise Refused("bad_trip", _("Choose at least one day."))
    if leaves_at not in range(24) or returns_at not in (None, *range(24)):
        raise Refused("bad_trip", _("Give an hour from 0 to 23."))
    if returns_at == leaves_at:
        raise Refused("bad_trip", _("The way back must be in another hour than the way there."))
    ends = dict(zip(("from_lat", "from_lon", "to_lat", "to_lon"), (*start, *end), strict=True))
    times = {"days": "".join(sorted(set(days))), "leaves_at": leaves_at, "returns_at": returns_at}
    trip, _is_new = Trip.objects.update_or_create(volunteer=volunteer, defaults=ends | times)
    volunteer.trip = trip
    note_settings_changed(volunteer)
    retry_tasks_near(volunteer)
    return trip


def remove_trip(volunteer: Volunteer) -> None:
    Trip.objects.filter(volunteer=volunteer).delete()


def coarse_end(end: End) -> End:
    """All that may be kept of an end, even while the rest of the trip is being asked for."""
    if not is_on_earth(*end):
        raise Refused("off_earth", _("Latitude runs from -90 to 90, and longitude from -180 to 180."))
    return coarsen(*end)


def check_length(start: End, end: End) -> None:
    """Takes coarse ends."""
    if tuple(start) == tuple(end):
        raise Refused("bad_trip", _("Both ends are in the same neighbourhood. Choose two further apart."))
    if (km := km_between(*start, *end)) > LONGEST_TRIP_KM:
        words = _("Those ends are %(distance)s apart, and a trip can be at most %(limit)s.")
        raise Refused("bad_trip", words % {"distance": distance(km), "limit": distance(LONGEST_TRIP_KM)})
