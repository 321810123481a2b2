"""Areas are GeoJSON geometries in WGS84, already split at the antimeridian."""

from typing import Any

import shapely
from pyproj import Geod
from shapely.geometry import shape


def prepare(area: dict[str, Any]) -> shapely.Geometry:
    geometry = shape(area)
    shapely.prepare(geometry)
    return geometry


def holds(geometry: shapely.Geometry, lat: float, lon: float) -> bool:
    return bool(shapely.intersects_xy(geometry, lon, lat))


def square_km(area: dict[str, Any]) -> float:
    square_metres, _ = Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(shape(area)))
    return abs(square_metres) / 1e6
