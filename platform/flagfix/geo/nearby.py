"""Who and what is near, on either database, for any model with a NearbyIndex."""

import math
from collections.abc import Sequence
from typing import Any

from django.db import connection, transaction
from django.db.models import BooleanField, FloatField, Q, QuerySet
from django.db.models.expressions import RawSQL

EARTH_KM = 6371.0088
POINT = "ST_SetSRID(ST_MakePoint(%s, %s), 4326)::geography"


def within(rows: QuerySet[Any, Any], lat: float, lon: float, km: float) -> QuerySet[Any, Any]:
    """The rows within `km`, nearest first, each with its distance as `km`."""
    if connection.vendor == "postgresql":
        return _within_of(rows, POINT, (lon, lat), km)
    table = connection.ops.quote_name(rows.model._meta.db_table)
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
        found = list(_in_reach(within(rows, lat, lon, radius), reach)[:limit])
        if len(found) == limit:
            break
    return found


def nearest_to_each(
    rows: QuerySet[Any, Any],
    columns: Sequence[str],
    points: Sequence[tuple[float, float]],
    km: float,
    limit: int,
    *,
    reach: str = "",
) -> list[list[tuple]]:
    """`nearest` for many (lat, lon), as tuples of `columns`. On PostGIS it is one query."""
    if connection.vendor != "postgresql":
        found = [nearest(rows.values_list(*columns), *point, km, limit, reach=reach) for point in points]
        return [[row[: len(columns)] for row in each] for each in found]
    near = _in_reach(_within_of(rows, "spot.geog", (), km), reach).values_list(*columns)[:limit]
    search, parameters = near.query.sql_with_params()
    spots = (
        f"SELECT number - 1 AS number, {POINT % ('lon', 'lat')} AS geog"
        " FROM unnest(%s::float8[], %s::float8[]) WITH ORDINALITY AS given (lat, lon, number)"
    )
    found = [[] for _ in points]
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        # PostGIS's cost estimates would start the compiler, which takes longer than the search.
        cursor.execute("SET LOCAL jit = off")
        cursor.execute(
            f"WITH spot AS MATERIALIZED ({spots})"
            f" SELECT near.*, spot.number FROM spot, LATERAL ({search}) near",
            [[float(lat) for lat, _ in points], [float(lon) for _, lon in points], *parameters],
        )
        for row in cursor.fetchall():
            found[row[-1]].append(row[:-1])
    return found


def in_box(south: float, west: float, north: float, east: float) -> Q:
    """A box whose west is greater than its east crosses the antimeridian."""
    lon = Q(lon__range=(west, east)) if west <= east else Q(lon__gte=west) | Q(lon__lte=east)
    return Q(lat__range=(south, north)) & lon


def _within_of(
    rows: QuerySet[Any, Any], point: str, values: tuple[float, ...], km: float
) -> QuerySet[Any, Any]:
    column = f"{connection.ops.quote_name(rows.model._meta.db_table)}.geog"
    close = RawSQL(f"ST_DWithin({column}, {point}, %s, false)", (*values, km * 1000), BooleanField())
    metres = RawSQL(f"{column} <-> {point}", values, FloatField())
    distance = RawSQL(f"({column} <-> {point}) / 1000", values, FloatField())
    # Only the bare operator lets GiST hand out rows in order.
    return rows.filter(close).annotate(km=distance).order_by(metres.asc())


def _in_reach(near: QuerySet[Any, Any], reach: str) -> QuerySet[Any, Any]:
    return near.filter(**{f"{reach}__gte": near.query.annotations["km"]}) if reach else near


def _box_around(lat: float, lon: float, km: float) -> Q:
    angle = km / EARTH_KM
    south, north = lat - math.degrees(angle), lat + math.degrees(angle)
    if south <= -90 or north >= 90:
        return in_box(south, -180, north, 180)
    half = math.degrees(math.asin(math.sin(angle) / math.cos(math.radians(lat))))
    return in_box(south, (lon - half + 180) % 360 - 180, north, (lon + half + 180) % 360 - 180)
