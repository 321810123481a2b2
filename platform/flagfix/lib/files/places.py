"""A list of places: where a survey asks its question, or the spots of a round."""

import re
from dataclasses import dataclass

from flagfix.lib.files import limits
from flagfix.lib.files.cells import read_text
from flagfix.lib.files.columns import Columns
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.numbers import is_blank, parse_number
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.positions import POSITION_FIELDS, Positions
from flagfix.lib.files.tables import Source

PLACE_FIELDS = {
    "name": (
        "(place|spot|site|stop)?name|nom|nombre|nome|назва|название",
        "place|spot|site|stop|label|title|bezeichnung",
        "description|(street)?address|adresse|direccion|адреса",
        ".*name|id",
    ),
    "radius": ("(radius|radio|rayon|радіус)(in)?(m|km|ft|mi|met(er|re)s|kilomet(er|re)s|feet|miles)?",),
    **POSITION_FIELDS,
}
_METRES_PER_UNIT = {
    "km|kilomet(er|re)s?": 1000,
    "ft|feet": 0.3048,
    "mi|miles?": 1609.344,
    "m|met(er|re)s?": 1,
}


@dataclass(frozen=True, slots=True)
class PlaceRow:
    line: int
    name: str  # "" if the file gives none
    lat: float
    lon: float
    radius_m: float | None = None


def read_places(
    path: Source, options: ReadOptions | None = None, report: ReadReport | None = None
) -> list[PlaceRow]:
    """The places in a file, from its path or bytes. A radius is in metres unless it says otherwise."""
    report = report or ReadReport()
    columns = Columns(path, PLACE_FIELDS, options or ReadOptions(), report)
    places = _places(columns) if columns.table.names else []
    if not places:
        first = "".join(f" See {report.unit} {line}: {reason}." for line, reason in report.skipped_lines[:1])
        raise FileError(f"The file holds no place that can be used.{first}")
    return places


def _places(columns: Columns) -> list[PlaceRow]:
    positions = Positions(columns)
    radius_column = columns.find("radius")
    name_column = columns.infer("name", None if columns.table.has_header else re.compile(r"[^\W\d]").search)
    heading = columns.report.columns.get("radius", "")
    places: list[PlaceRow] = []
    for rows in columns.table.batches(columns.report):
        limits.check_count(len(places) + len(rows) + columns.report.skipped, limits.MAX_PLACES, "places")
        batch, lats, lons = positions.read(rows)
        cells = (batch.lines.tolist(), batch.column(name_column), batch.column(radius_column))
        for line, name, radius, lat, lon in zip(*cells, lats.tolist(), lons.tolist(), strict=True):
            metres = None if is_blank(radius) else _metres(radius, heading)
            if metres is None or 0 < metres < float("inf"):
                places.append(PlaceRow(line, read_text(name, columns.table.is_csv), lat, lon, metres))
            else:
                columns.report.skip(line, f"“{radius[:40]}” is not a radius")
    return places


def _metres(cell: str, heading: str) -> float:
    for text in (cell, heading):
        for unit, metres in _METRES_PER_UNIT.items():
            suffix = re.compile(rf"({unit})\W*$", re.IGNORECASE)
            if suffix.search(text[:100]):
                return _length(suffix.sub("", cell[:100]), metres)
    return _length(cell, 1)


def _length(text: str, metres_per_unit: float) -> float:
    """1.200 km is just over one, but 1.200 m is over a thousand."""
    if metres_per_unit <= 1 and re.fullmatch(r"\s*[1-9]\d?\.\d{3}\s*", text):
        text = text.replace(".", "")
    return parse_number(text, large=metres_per_unit <= 1) * metres_per_unit
