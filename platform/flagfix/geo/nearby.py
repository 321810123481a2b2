"""Who and what is near, on either database, for any model with a NearbyIndex."""

import math
from typing import Any

from django.db import connection
from django.db.models import BooleanField, FloatField, Q, QuerySet
from django.db.models.expressions import RawSQL

EARTH_KM = 6371.0088
POINT = "ST_SetSRID(ST_MakePoint(%s, %s), 4326)::geography"


def within(rows: QuerySet[Any, Any], lat: float, lon: float, km: float) -> QuerySet[Any, Any]:
    """The rows within `km`, nearest first, each with its distance as `km`."""
    table = connection.ops.quote_name(rows.model._meta.db_table)
    if connection.vendor == "postgresql":
        metres = f"{table}.geog <-> {POINT}"
        close = RawSQL(f"ST_DWithin({table}.geog, {POINT}, %s, false)", (lon, lat, km * 1000), BooleanField())
        distance = RawSQL(f"({metres}) / 1000", (lon, lat), FloatField())
        # Only the bare operator lets GiST hand out rows in order.
        return (
            rows.filter(close).annotate(km=distance).order_by(RawSQL(metres, (lon, lat), FloatField()).asc())
        )
    haversine = (
        f"{2 * EARTH_KM} * ASIN(MIN(1, SQRT(POWER(SIN(RADIANS({table}.lat - %s) / 2), 2)"
        f" + %s * COS(RADIANS({table}.lat)) * POWER(SIN(RADIANS({table}.lon - %s) / 2), 2))))"
    )
    distance = RawSQL(haversine, (lat, math.cos(math.radians(lat)), lon), FloatField())
    return rows.filter(_box_around(lat, lon, km)).annotate(km=distance).filter(km__lte=km).order_by("km")


def nearest(
    rows: QuerySet[Any, Any], lat: float, lon: float, km: float, limit: int, *, reach: str = ""
) -> list[Any]:
    """At most `limit` rows, nearest first. `reach` names a column with each row's own limit in km."""
    # SQLite sorts all that a box holds, so a crowded city is served from a small one.
    for radius in [km] if connection.vendor == "postgresql" else [km / 32, km / 8, km]:
        near = within(rows, lat, lon, radius)
        if reach:
            near = near.filter(**{f"{reach}__gte": near.query.annotations["km"]})
        found = list(near[:limit])
        if len(found) == limit:
            break
    return found


def in_box(south: float, west: float, north: float, east: float) -> Q:
    """A box whose west is greater than its east crosses the antimeridian."""
    lon = Q(lon__range=(west, east)) if west <= east else Q(lon__gte=west) | Q(lon__lte=east)
    return Q(lat__range=(south, north)) & lon


def _box_around(lat: float, lon: float, km: float) -> Q:
    angle = km / EARTH_KM
    south, north = lat - math.degrees(angle), lat + math.degrees(angle)
    if south <= -90 or north >= 90:
        return in_box(south, -180, north, 180)
    half = math.degrees(math.asin(math.sin(angle) / math.cos(math.radians(lat))))
    return in_box(south, (lon - half + 180) % 360 - 180, north, (lon + half + 180) % 360 - 180)
