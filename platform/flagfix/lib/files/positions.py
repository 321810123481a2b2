"""Where each row is: from two columns or one, in degrees or in a projected system."""

import math
import re
from itertools import pairwise

import numpy as np

from flagfix.lib.files.batches import Batch
from flagfix.lib.files.columns import Columns, mostly
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.numbers import is_blank, parse_number, parse_numbers
from flagfix.lib.files.projection import Projection

_OF = "(geo|gps|wgs84|[xy]|.*(loc|location|pos|position|point|coord|coords|coordinates?|address|venue|poi))"
_IN = "(dd|deg|degrees|wgs84|coord|[xy])"

POSITION_FIELDS = {
    "lat": (
        "lat|latitude|latitud|latitudine|breite|breitengrad|breedtegraad|szerokosc|широта|纬度|緯度|위도",
        f".*latitud.*|{_OF}breite|{_OF}lat|lat{_IN}",
    ),
    "lon": (
        "lon|lng|long|longitude|longitud|longitudine|lange|laenge|langengrad|lengtegraad|długosc|довгота"
        "|долгота|经度|経度|경도",
        f".*longitud.*|{_OF}(lange|laenge)|{_OF}(lon|lng|long)|(lon|lng|long){_IN}",
    ),
    "x": ("x|e|east|easting|rechtswert|ost", "x(coord|koord).*|(point|geometry|coord.*|koord.*|utm)[xe]"),
    "y": ("y|n|north|northing|hochwert|nord", "y(coord|koord).*|(point|geometry|coord.*|koord.*|utm)[yn]"),
    "point": (
        "geometry",
        ".*(geom|point|coord|koord|latlon|latlng|lonlat|lnglat|position|location|wkt|gps).*",
    ),
}

_NUMBER = r"([-−+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)"
_DECIMAL = r"([-−+]?\d+[.,]\d+)"
_X_THEN_Y = re.compile(
    rf"""(?:point\s*z?\s*\(|coordinates["']\s*:\s*\[)[\s"']*{_NUMBER}["']?[\s,]+["']?{_NUMBER}""",
    re.IGNORECASE,
)
_KEYED_LAT = re.compile(rf"""\b(?:lat|latitude|y)["']?\s*[:=][\s"']*{_NUMBER}""", re.IGNORECASE)
_KEYED_LON = re.compile(rf"""\b(?:lon|lng|long|longitude|x)["']?\s*[:=][\s"']*{_NUMBER}""", re.IGNORECASE)
_BARE_PAIR = re.compile(rf"[(\[]?\s*{_DECIMAL}[\s,;]+{_DECIMAL}\s*[)\]]?")


def parse_point(cell: str) -> tuple[float, float] | None:
    """x and y from GeoJSON, WKT, named values, or a bare "latitude, longitude"."""
    cell = cell.strip()[:500]
    if pair := _BARE_PAIR.fullmatch(cell.rpartition("\n")[2]):  # portals put an address above it
        return parse_number(pair[2]), parse_number(pair[1])
    if pair := _X_THEN_Y.search(cell):
        return parse_number(pair[1]), parse_number(pair[2])
    if (lon := _KEYED_LON.search(cell)) and (lat := _KEYED_LAT.search(cell)):
        return parse_number(lon[1]), parse_number(lat[1])
    return None


class Positions:
    def __init__(self, columns: Columns) -> None:
        self._report = columns.report
        self._table = columns.table
        crs = columns.options.crs or columns.table.crs
        self._projection = Projection(crs) if crs else None
        self._projected = bool(self._projection and not self._projection.in_degrees)
        self._columns = self._find(columns)  # x and y, or the one column that holds both
        self._swap = bool(columns.options.swap)
        name = columns.table.names[self._columns[0]].lower()
        examples = columns.table.examples(self._columns[0])
        if (
            len(self._columns) == 1
            and re.search("(lon|lng).*lat", name)
            and mostly(_BARE_PAIR.fullmatch, examples)
        ):
            self._swap = not self._swap
        self._check(trust_order=columns.options.swap is not None)

    def read(self, batch: Batch) -> tuple[Batch, np.ndarray, np.ndarray]:
        """The rows that have a position, with their latitudes and longitudes. The others are reported."""
        x, y = self._numbers(batch)
        lon, lat = self._projection.to_lon_lat(x, y) if self._projection else (x, y)
        usable = (abs(lat) <= 90) & (abs(lon) <= 180) & ((x != 0) | (y != 0))
        if usable.all():
            return batch, lat, lon
        for index in np.flatnonzero(~usable).tolist():
            cells = [batch.rows[index][column] for column in reversed(self._columns)]
            absent = any(map(is_blank, cells)) or x[index] == y[index] == 0
            reason = "no position" if absent else f"“{', '.join(cells)[:60]}” is not a position"
            self._report.skip(batch.lines[index], reason)
        return batch.select(usable), lat[usable], lon[usable]

    def each(self, batch: Batch) -> list[tuple[tuple[float, float] | None, str]]:
        """For rows that may do without: each one's latitude and longitude, or else its unreadable text."""
        x, y = self._numbers(batch)
        lon, lat = self._projection.to_lon_lat(x, y) if self._projection else (x, y)
        found: list[tuple[tuple[float, float] | None, str]] = []
        for index, row in enumerate(batch.rows):
            cells = [row[column] for column in reversed(self._columns)]
            if all(map(is_blank, cells)) or x[index] == y[index] == 0:
                found.append((None, ""))
            elif abs(lat[index]) <= 90 and abs(lon[index]) <= 180:
                found.append(((float(lat[index]), float(lon[index])), ""))
            else:
                found.append((None, ", ".join(cells)))
        return found

    def look_american(self) -> bool:
        x, y = self._numbers(self._table.sample)
        lon, lat = self._projection.to_lon_lat(x, y) if self._projection else (x, y)
        return bool(((lon < -64) & (lat > 17)).sum() > np.isfinite(lon).sum() / 2)

    def _numbers(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        if len(self._columns) == 2:
            x, y = (parse_numbers(batch.column(column), self._projected) for column in self._columns)
        else:
            points = [parse_point(cell) or (math.nan, math.nan) for cell in batch.column(self._columns[0])]
            x, y = np.array(points, float).reshape(-1, 2).T
        return (y, x) if self._swap else (x, y)

    def _find(self, columns: Columns) -> list[int]:
        ways: list[tuple[str, ...]] = [("lon", "lat"), ("point",), ("x", "y")]
        if self._projected:
            ways = [("point",), ("x", "y"), ("lon", "lat")] if self._table.crs else ways[::-1]
        ways.sort(key=lambda fields: not any(map(columns.options.columns.get, fields)))
        for fields in ways:
            if all(field in columns.found or columns.named(field) for field in fields):
                found = [columns.find(field, parse_point if field == "point" else None) for field in fields]
                if None not in found:
                    return [index for index in found if index is not None]
        return self._infer(columns)

    def _infer(self, columns: Columns) -> list[int]:
        """Any column of points; else, with no header, the first two neighbouring columns of decimals."""
        if (point := columns.take_first("point", columns.free(), parse_point)) is not None:
            return [point]
        if not self._table.has_header:
            for pair in pairwise(columns.free()):
                if all(mostly(_is_decimal, self._table.examples(index)) for index in pair):
                    self._report.note("With no header, latitude was taken to come first. If not, use --swap.")
                    return [columns.take("lat", pair[0]), columns.take("lon", pair[1])][::-1]
        raise columns.missing("a position", "--column lat=NAME --column lon=NAME")

    def _check(self, trust_order: bool) -> None:
        """Refuse a file whose positions are wrong as a whole, and say what would put them right."""
        x, y = self._numbers(self._table.sample)
        given = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
        if not given.any():
            return
        x, y = x[given], y[given]
        example = f"{self._report.unit} {self._table.sample.lines[given][0]}"
        if self._projection and self._projected:
            if _most(np.isnan(self._projection.to_lon_lat(x, y)[0]) | (np.hypot(x, y) < 200)):
                raise FileError(
                    f"The positions ({example}: {x[0]:.10g}, {y[0]:.10g}) lie outside the region of "
                    f"{self._projection.name}. Check --crs, or try --swap."
                )
        elif _most((abs(x) > 360) | (abs(y) > 360)):
            raise FileError(
                f"The positions ({example}: {x[0]:.10g}, {y[0]:.10g}) are not degrees. Name their coordinate "
                "system by its EPSG code, as in --crs EPSG:2056 (Swiss) or --crs EPSG:27700 (British)."
            )
        elif not trust_order and _most(~_inhabited(y) & _inhabited(x)):
            raise FileError(
                f"Latitude and longitude look swapped ({example} has latitude {y[0]:.10g}, longitude "
                f"{x[0]:.10g}). Use --swap to exchange them, or --no-swap if they are right."
            )


def _is_decimal(cell: str) -> bool:
    return parse_number(cell) % 1 > 0


def _inhabited(lat: np.ndarray) -> np.ndarray:
    return (lat > -60) & (lat < 80)


def _most(flags: np.ndarray) -> bool:
    return bool(flags.mean() > 0.5)
