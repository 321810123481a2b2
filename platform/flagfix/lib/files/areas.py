"""A campaign's area, from GeoJSON, KML, KMZ or a zipped shapefile."""

import io
import math
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapefile
import shapely
from shapely.affinity import translate

from flagfix.lib.files import documents, limits
from flagfix.lib.files.decoding import decode
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.projection import Projection, declared_crs

_FORMATS = "Use GeoJSON, KML, KMZ, or a zip that holds a shapefile with its .prj file."
_MAX_TANGLE = 100  # a self-crossing ring's length over its extent; mending a scribble can take hours


class _Layer(NamedTuple):
    polygons: list[Any]  # each a list of rings, the outer one first
    crs: str | None


def read_area(data: bytes, name: str = "", crs: str | None = None) -> dict[str, Any]:
    """Every polygon in the file as one valid, flat WGS84 MultiPolygon, split at the antimeridian.

    The content decides the format; `name` only appears in messages. `crs` overrides the file's own.
    """
    try:
        limits.check_size(len(data), limits.MAX_AREA_BYTES, "Simplify the outline.")
        area = _unite(_read_layers(data), crs)
    except FileError as error:
        raise FileError(f"{name}: {error}" if name else str(error)) from None
    return {
        "type": "MultiPolygon",
        "coordinates": [
            [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon)]
            for polygon in area
        ],
    }


def _read_layers(data: bytes) -> list[_Layer]:
    try:
        if data.startswith(documents.ZIP_SIGNATURE):
            with documents.open_zip(io.BytesIO(data)) as archive:
                return _zipped_layers(archive)
        if data.startswith(b"\x00\x00\x27\x0a"):
            raise FileError("A .shp file does not say where on Earth it is. Zip it with its .prj file.")
        return [_text_layer(data)]
    except FileError:
        raise
    except (LookupError, TypeError, ValueError, struct.error, shapefile.ShapefileException):
        raise FileError("The file's shapes are damaged: their coordinates cannot be read.") from None


def _zipped_layers(archive: zipfile.ZipFile) -> list[_Layer]:
    shapes = documents.members_ending(archive, ".shp")
    members = shapes or documents.members_ending(archive, ".kml", ".geojson", ".json")
    if not members:
        raise FileError(f"The zip file holds no shapes. {_FORMATS}")
    limits.check_size(sum(m.file_size for m in members), limits.MAX_AREA_BYTES, "Simplify the outline.")
    if shapes:
        return [_shapefile_layer(archive, member) for member in shapes]
    return [_text_layer(documents.read_member(archive, member)) for member in members]


def _shapefile_layer(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _Layer:
    reader = shapefile.Reader(shp=io.BytesIO(documents.read_member(archive, member)))
    shapes = [shape.__geo_interface__ for shape in reader.iterShapes() if shape and shape.points]
    prj = documents.members_ending(archive, member.filename[:-3].lower() + "prj")
    crs = decode(documents.read_member(archive, prj[0])) if prj else None
    return _Layer([polygon for shape in shapes for polygon in _geojson_polygons(shape)], crs)


def _text_layer(data: bytes) -> _Layer:
    kind = documents.document_kind(data[:4096].decode("ascii", "ignore").replace("\0", ""))
    if kind == "xml":
        return _Layer(list(_kml_polygons(documents.parse_xml(decode(data)))), None)
    if kind == "json":
        geojson = documents.parse_json(decode(data))
        return _Layer(list(_geojson_polygons(geojson)), declared_crs(geojson))
    raise FileError(f"This is not an area file. {_FORMATS}")


def _geojson_polygons(node: Any) -> Iterator[Any]:
    match node:
        case {"type": "Polygon", "coordinates": rings}:
            yield rings
        case {"type": "MultiPolygon", "coordinates": polygons}:
            yield from polygons
        case {"type": "LineString", "coordinates": [first, _, _, *_, last] as line} if first == last:
            yield [line]
        case {"geometry": child} | {"features": child} | {"geometries": child}:
            yield from _geojson_polygons(child)
        case list():
            for child in node:
                yield from _geojson_polygons(child)


def _kml_polygons(root: Element) -> Iterator[Any]:
    for polygon in root.iter("Polygon"):
        outer = polygon.findall("outerBoundaryIs//coordinates")
        yield [_kml_points(ring) for ring in outer + polygon.findall("innerBoundaryIs//coordinates")]
    for line in root.iterfind(".//LineString/coordinates"):
        yield from _geojson_polygons({"type": "LineString", "coordinates": _kml_points(line)})


def _kml_points(coordinates: Element) -> list[list[str]]:
    text = re.sub(" ?, ?", ",", " ".join((coordinates.text or "").split()))
    limits.check_count(text.count(" "), limits.MAX_AREA_POINTS, "points")
    return [point.split(",") for point in text.split()]


def _unite(layers: list[_Layer], crs: str | None) -> list[shapely.Polygon]:
    parts = []
    points = 0
    for layer in layers:
        system = crs or layer.crs
        projection = Projection(system) if system else None
        polygons = [rings for rings in map(_as_rings, layer.polygons) if rings]
        points += sum(len(ring) for rings in polygons for ring in rings)
        limits.check_count(points, limits.MAX_AREA_POINTS, "points")
        for rings in polygons:
            outer, *holes = (_enclosed(_in_degrees(ring, projection)) for ring in rings)
            parts.append(outer.difference(shapely.union_all(holes)) if holes else outer)
    area = _polygons_of(shapely.union_all(parts))
    if not area:
        raise FileError("The file holds no area: it needs a polygon, not only points or open lines.")
    return [shapely.geometry.polygon.orient(polygon) for polygon in area]


def _as_rings(polygon: Any) -> list[np.ndarray]:
    """Closed rings of x and y. Heights go, and so do rings too short to enclose anything."""
    try:
        rings = [np.array([(p[0], p[1]) for p in [*ring, *ring[:1]]], dtype=float) for ring in polygon]
    except (LookupError, TypeError, ValueError, OverflowError):
        raise FileError("A polygon is damaged: its points are not pairs of numbers.") from None
    if not all(np.isfinite(ring).all() for ring in rings):
        raise FileError("A polygon is damaged: one of its coordinates is missing.")
    return [ring for ring in rings if len(ring) > 3] if rings and len(rings[0]) > 3 else []


def _in_degrees(ring: np.ndarray, projection: Projection | None) -> np.ndarray:
    x, y = ring.T
    if projection and not projection.in_degrees:
        x, y = projection.to_lon_lat(x, y)
        if np.isnan(x).any():
            raise FileError(f"The outline lies outside the region of {projection.name}. Check --crs.")
    elif abs(y).max() > 90 and abs(y).max() <= 180 and abs(x).max() <= 90:
        raise FileError("Latitude and longitude look swapped: each point must give its longitude first.")
    elif abs(y).max() > 90 or abs(x).max() > 3600:
        raise FileError(
            f"The coordinates, such as {x[0]:.0f}, {y[0]:.0f}, are not degrees. Save the file in WGS84, "
            "include the shapefile's .prj file, or name the coordinate system, as in --crs EPSG:2263."
        )
    elif projection and abs(x).max() <= 180:  # degrees on another datum
        lon, lat = projection.to_lon_lat(x, y)
        x, y = (x, y) if np.isnan(lon).any() else (lon, lat)
    return np.column_stack([x, y])


def _enclosed(ring: np.ndarray) -> shapely.Geometry:
    """What a ring encloses, with any part past ±180° moved back onto the map."""
    shape = _mended(shapely.Polygon(_the_short_way(ring)))
    if shape.is_empty:
        return shape
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180:
        return shape
    turns = range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360))
    world = shapely.box(-180, -90, 180, 90)
    pieces = (_mended(translate(shape, -360 * turn)).intersection(world) for turn in turns)
    return shapely.union_all([polygon for piece in pieces for polygon in _polygons_of(piece)])


def _the_short_way(ring: np.ndarray) -> np.ndarray:
    """Read a step from 179° to -179° as crossing the antimeridian, unless the ring spans the globe."""
    lon = ring[:, 0]
    steps = np.diff(lon)
    turns = np.concatenate([[0], np.cumsum((steps < -180).astype(int) - (steps > 180))])
    unwrapped = lon + 360 * turns
    if abs(lon).max() > 180 or turns[-1] != 0 or not 0 < np.ptp(unwrapped) <= 360:
        return ring
    return np.column_stack([unwrapped, ring[:, 1]])


def _mended(shape: shapely.Geometry) -> shapely.Geometry:
    if shape.is_valid:
        return shape
    west, south, east, north = shape.bounds
    if shape.length > _MAX_TANGLE * math.hypot(east - west, north - south):
        raise FileError("The outline crosses itself too often to be mended. Check the order of its points.")
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def _polygons_of(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and part.area > 0]
