"""The database groups problems into squares of the screen, so a map gets a bounded number of markers."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from django.db.models import Count, F, IntegerField, Max, Min, QuerySet, Sum
from django.db.models.functions import Cast
from shapely.geometry import shape

from flagfix.campaigns.models import Campaign
from flagfix.core.problems.models import Problem
from flagfix.web.search import Box, public_problems

WORLD: Box = (-90, -180, 90, 180)
DEEPEST_ZOOM = 19
SQUARE_PIXELS = 72
MOST_SQUARES_ACROSS = 24
OVERLAP = 0.7  # Of a square's side: markers closer than this would cover each other.
RECENT = 500


@dataclass
class Cluster:
    count: int
    lat_sum: float
    lon_sum: float
    south: float
    west: float
    north: float
    east: float
    first_id: int

    @property
    def lat(self) -> float:
        return self.lat_sum / self.count

    @property
    def lon(self) -> float:
        return self.lon_sum / self.count

    @property
    def box(self) -> Box:
        return self.south, self.west, self.north, self.east

    def absorb(self, other: "Cluster") -> None:
        self.count += other.count
        self.lat_sum += other.lat_sum
        self.lon_sum += other.lon_sum
        self.south, self.west = min(self.south, other.south), min(self.west, other.west)
        self.north, self.east = max(self.north, other.north), max(self.east, other.east)


def cluster(problems: QuerySet[Problem], box: Box, zoom: int) -> list[Cluster]:
    """`problems` lie within `box`."""
    height, width = _square(box, zoom)
    # One database rounds a cast and the other truncates it. Either makes a grid.
    squares = problems.values(
        row=Cast((F("lat") + 90) / height, IntegerField()),
        column=Cast((F("lon") + 180) / width, IntegerField()),
    ).annotate(
        count=Count("*"),
        lat_sum=Sum("lat"),
        lon_sum=Sum("lon"),
        south=Min("lat"),
        west=Min("lon"),
        north=Max("lat"),
        east=Max("lon"),
        first_id=Min("id"),
    )
    found = {(each.pop("row"), each.pop("column")): Cluster(**each) for each in map(dict, squares)}
    return _without_overlaps(found, height, width)


def home_box() -> Box | None:
    """Where a map opens: around recent problems, less the strays, or else around the campaigns."""
    recent = np.array(public_problems().order_by("-id").values_list("lat", "lon")[:RECENT])
    if len(recent):
        south, west = np.quantile(recent, 0.02, axis=0, method="lower").tolist()
        north, east = np.quantile(recent, 0.98, axis=0, method="higher").tolist()
        return south, west, north, east
    areas = Campaign.objects.filter(active=True, area_km2__isnull=False).values_list("area", flat=True)
    if not (shapes := [shape(area) for area in areas if area]):
        return None
    west, south, east, north = shapely.total_bounds(shapes).tolist()
    return south, west, north, east


def _square(box: Box, zoom: int) -> tuple[float, float]:
    """Its height and width in degrees. They change in steps, so that panning keeps the grid still."""
    south, west, north, east = box
    squeeze = math.cos(math.radians(min(abs(round((south + north) / 10) * 5), 80)))
    span = max(east - west if west <= east else east - west + 360, (north - south) / squeeze)
    width = 360 / 2**zoom * SQUARE_PIXELS / 256
    while span / width > MOST_SQUARES_ACROSS:
        width *= 2
    return width * squeeze, width


def _without_overlaps(squares: dict[tuple[int, int], Cluster], height: float, width: float) -> list[Cluster]:
    kept: dict[tuple[int, int], Cluster] = {}
    for (row, column), new in sorted(squares.items(), key=lambda item: (-item[1].count, item[0])):
        around = (kept.get((row + up, column + right)) for up in (-1, 0, 1) for right in (-1, 0, 1))
        for old in filter(None, around):
            if math.hypot((old.lat - new.lat) / height, (old.lon - new.lon) / width) < OVERLAP:
                old.absorb(new)
                break
        else:
            kept[row, column] = new
    return list(kept.values())
