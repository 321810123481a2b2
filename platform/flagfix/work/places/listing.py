"""Changes a campaign's list of places, and lays one out as a grid."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from django.db import transaction
from django.db.models import Q, QuerySet

from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Task
from flagfix.geo import areas
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text
from flagfix.work.places.cycles import bring_up_to_date, lock_schedule
from flagfix.work.places.models import MOST_PLACES, Place, Posting, Schedule

METRES_PER_DEGREE = 111_195
MOST_GRID_POINTS = 1_000_000
LONGEST_NAME = 80
MERGES_NAMED = 5
DETAILS = ("name", "radius_m", "open_hours")
ENDED = (Task.State.DONE, Task.State.EXPIRED)


@transaction.atomic
def set_places(
    campaign: Campaign, places: Iterable[Place], *, open_hours: int, repeat_hours: int | None = None
) -> None:
    """Makes the unsaved `places` the whole list. A place is known by its position, and keeps its results."""
    Schedule.objects.get_or_create(campaign=campaign)
    lock_schedule(campaign.pk)
    Schedule.objects.filter(pk=campaign.pk).update(open_hours=open_hours, repeat_hours=repeat_hours)
    known = {_position(place): place for place in _with_results_or_listed(campaign)}
    new, changed = [], []
    for number, place in enumerate(distinct(places), 1):
        place.campaign, place.name = campaign, _tidy(place.name) or f"#{number}"
        if (old := known.pop(_position(place), None)) is None:
            new.append(place)
        elif _details(old) != _details(place):
            place.pk = old.pk
            changed.append(place)
    Place.objects.bulk_create(new)
    Place.objects.bulk_update(changed, [*DETAILS, "retired"], batch_size=200)
    Place.objects.filter(pk__in=[place.pk for place in known.values()]).update(retired=True)
    bring_up_to_date(campaign.pk)


def distinct(places: Iterable[Place]) -> list[Place]:
    """One for each position, so that a file uploaded twice adds nothing.

    A later one's details win, and those that it lacks are kept. `merging_note` tells staff of it.
    """
    kept: dict[tuple[float, float], Place] = {}
    for place in places:
        if earlier := kept.get(_position(place)):
            details = {name: getattr(place, name) or getattr(earlier, name) for name in DETAILS}
            place = Place(lat=place.lat, lon=place.lon, **details)
        kept[_position(place)] = place
    if len(kept) > MOST_PLACES:
        raise Refused("too_many", f"That makes {len(kept):,} places, and the limit is {MOST_PLACES:,}.")
    return list(kept.values())


def merging_note(places: Iterable[Place]) -> str:
    """What `distinct` will make of those that share a position. Empty if none do."""
    names: dict[tuple[float, float], list[str]] = defaultdict(list)
    for place in places:
        names[_position(place)].append(_tidy(place.name))
    if not (merged := sum(len(each) - 1 for each in names.values())):
        return ""
    lost = [
        f"“{name}” into “{named[-1]}”"
        for each in names.values()
        if (named := list(filter(None, each)))
        for name in dict.fromkeys(named)
        if name != named[-1]
    ]
    count = "1 place was" if merged == 1 else f"{merged:,} places were"
    note = f"{count} at the position of another, and merged with it"
    if not lost:
        return f"{note}."
    more = f", and {len(lost) - MERGES_NAMED:,} more" if len(lost) > MERGES_NAMED else ""
    return f"{note}: {', '.join(lost[:MERGES_NAMED])}{more}. To keep both, move one by a metre."


def lay_grid(area: dict[str, Any], metres: float) -> list[Place]:
    """Unsaved places `metres` apart, inside a GeoJSON area."""
    too_fine = Refused(
        "too_many", f"A grid that fine has more than the limit of {MOST_PLACES:,} places. Make it wider."
    )
    geometry = areas.prepare(area)
    step = metres / METRES_PER_DEGREE
    points: list[tuple[float, float]] = []
    # Part by part, since the box around parts on either side of the antimeridian spans the globe.
    for part in shapely.get_parts(geometry):
        west, south, east, north = part.bounds
        across = step / max(math.cos(math.radians((south + north) / 2)), 0.01)
        if ((north - south) / step + 1) * ((east - west) / across + 1) > MOST_GRID_POINTS:
            raise too_fine
        lon, lat = np.meshgrid(_centred(west, east, across), _centred(south, north, step)[::-1])
        inside = shapely.intersects_xy(part, lon, lat)
        points += zip(lat[inside].round(6).tolist(), lon[inside].round(6).tolist(), strict=True)
        if len(points) > MOST_PLACES:
            raise too_fine
    return [Place(lat=lat, lon=lon) for lat, lon in points]


def _with_results_or_listed(campaign: Campaign) -> QuerySet[Place]:
    """Listed ones last. One that was removed, and is done or missed in this cycle, comes back as it was."""
    ended = Posting.objects.filter(cycle=campaign.cycles.last(), task__state__in=ENDED)
    return campaign.places.filter(Q(retired=False) | Q(pk__in=ended.values("place"))).order_by(
        "-retired", "pk"
    )


def _centred(low: float, high: float, step: float) -> np.ndarray:
    count = max(round((high - low) / step), 1)
    return (low + high) / 2 + (np.arange(count) - (count - 1) / 2) * step


def _position(place: Place) -> tuple[float, float]:
    return round(place.lat, 6), round(place.lon, 6)


def _details(place: Place) -> tuple[str, int | None, int | None, bool]:
    return place.name, place.radius_m, place.open_hours, place.retired


def _tidy(name: str) -> str:
    return " ".join(clean_text(name).split())[:LONGEST_NAME]
