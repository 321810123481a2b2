"""A form field for a list of places: put on a map, or uploaded."""

import json
from typing import Any, NamedTuple

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.template.loader import render_to_string

from flagfix.geo.coordinates import is_on_earth
from flagfix.lib.errors import Refused
from flagfix.lib.files import limits
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.places import read_places
from flagfix.lib.text import clean_text
from flagfix.staff.campaigns.map_field import MapField, MapWidget
from flagfix.work.places.listing import LONGEST_NAME, distinct, merging_note
from flagfix.work.places.models import LARGEST_RADIUS_M, MOST_HOURS, MOST_PLACES, SMALLEST_RADIUS_M, Place

MOST_BYTES = 20 * limits.MB
LINES_SHOWN = 5
# The reader's advice names the command line's options, so the labels do too.
FILE_OPTIONS = {
    "crs": ("Coordinate system (--crs)", "EPSG:2263"),
    "columns": ("Columns (--column)", "lat=Y, lon=X, name=Title"),
    "encoding": ("Encoding (--encoding)", "cp1251"),
    "sheet": ("Sheet (--sheet)", "Sheet 2"),
}
SWAP = {"yes": True, "no": False}


class Submitted(NamedTuple):
    """`drawn` is JSON rows of name, lat, lon, radius and hours, or empty when the map was left alone."""

    drawn: str
    file: UploadedFile | None
    options: dict[str, str]


class PlacesWidget(MapWidget):
    def __init__(self) -> None:
        super().__init__()
        self.places: list[Place] = []
        self.has_circles = False
        #: Whether the next submission sends the list, so that a fault in another field does not cost it.
        self.is_carried = False
        #: What was skipped, assumed or merged. A form that comes back with a fault shows them too.
        self.notes: tuple[str, ...] = ()

    @property
    def rows(self) -> list[list[Any]]:
        return [[each.name, each.lat, each.lon, each.radius_m, each.open_hours] for each in self.places]

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Submitted:
        options = {each: clean_text(data.get(f"{name}_{each}", "")) for each in (*FILE_OPTIONS, "swap")}
        return Submitted(data.get(name, ""), files.get(f"{name}_file"), options)

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        typed = value.options if isinstance(value, Submitted) else {}
        context = {
            "name": name,
            "widget": self,
            "rows": json.dumps(self.rows),
            "centre": json.dumps(self.centre),
            "options": [(each, *words, typed.get(each, "")) for each, words in FILE_OPTIONS.items()],
            "swap": typed.get("swap", ""),
            "notes": self.notes,
            "shows_options": any(typed.values()),
            "most": MOST_PLACES,
            "limit_mb": MOST_BYTES // limits.MB,
        }
        return render_to_string("staff/parts/places_widget.html", context)


class PlacesField(MapField):
    """Cleans to unsaved places. Give `widget.places` the stored ones."""

    widget: Any = PlacesWidget

    def to_python(self, value: Any) -> list[Place]:
        widget = self.widget
        try:
            if value.drawn:
                widget.places, widget.is_carried = self.merge(_read_drawn(value.drawn)), True
                _check_limits(widget.places)
            if value.file:
                widget.places, widget.is_carried = self.merge(widget.places + self._read_file(value)), True
        except (FileError, Refused) as error:
            raise forms.ValidationError(str(error)) from error
        return widget.places

    def merge(self, places: list[Place]) -> list[Place]:
        """One for each position, with a note of those that shared one."""
        if note := merging_note(places):
            self.widget.notes += (note,)
        return distinct(places)

    def preview(self) -> dict[str, Any]:
        return {"rows": self.widget.rows, "notes": self.widget.notes}

    def _read_file(self, value: Submitted) -> list[Place]:
        assert value.file
        limits.check_size(value.file.size or 0, MOST_BYTES)
        report, places = ReadReport(), []
        for row in read_places(value.file.read(), _read_options(value.options), report):
            radius_m = round(row.radius_m) if row.radius_m and self.widget.has_circles else None
            if radius_m is None or SMALLEST_RADIUS_M <= radius_m <= LARGEST_RADIUS_M:
                places.append(
                    Place(name=row.name[:LONGEST_NAME], lat=row.lat, lon=row.lon, radius_m=radius_m)
                )
            else:
                report.skip(row.line, f"its radius is not from {SMALLEST_RADIUS_M} to {LARGEST_RADIUS_M:,} m")
        notes = (*report.notes, *_skipped(report))
        if not places:
            raise FileError(" ".join(notes))
        self.widget.notes += notes
        return places


def _read_drawn(text: str) -> list[Place]:
    try:
        places = [
            Place(
                name=clean_text(str(name)),
                lat=float(lat),
                lon=float(lon),
                radius_m=_whole(radius),
                open_hours=_whole(hours),
            )
            for name, lat, lon, radius, hours in json.loads(text)
        ]
    except (ValueError, TypeError, OverflowError, RecursionError):
        places = None
    if places is None or not all(is_on_earth(place.lat, place.lon) for place in places):
        raise forms.ValidationError("The map sent something that is not a list of places. Reload the page.")
    return places


def _whole(value: Any) -> int | None:
    return None if value in (None, "") else round(float(value))


def _check_limits(places: list[Place]) -> None:
    for place in places:
        name = f"“{place.name[:LONGEST_NAME]}”" if place.name else f"The place at {place.lat}, {place.lon}"
        if place.radius_m is not None and not SMALLEST_RADIUS_M <= place.radius_m <= LARGEST_RADIUS_M:
            raise forms.ValidationError(
                f"{name} needs a radius from {SMALLEST_RADIUS_M} to {LARGEST_RADIUS_M:,} m."
            )
        if place.open_hours is not None and not 1 <= place.open_hours <= MOST_HOURS:
            raise forms.ValidationError(f"{name} needs from 1 to {MOST_HOURS:,} hours.")


def _read_options(typed: dict[str, str]) -> ReadOptions:
    pairs = [pair.partition("=") for pair in typed["columns"].split(",") if pair.strip()]
    return ReadOptions(
        columns={field.strip(): column.strip() for field, _, column in pairs},
        crs=typed["crs"] or None,
        swap=SWAP.get(typed["swap"]),
        encoding=typed["encoding"] or None,
        sheet=typed["sheet"] or None,
    )


def _skipped(report: ReadReport) -> list[str]:
    if not report.skipped:
        return []
    first = [f"{report.unit} {line}: {reason}" for line, reason in sorted(report.skipped_lines)[:LINES_SHOWN]]
    more = "; and more" if report.skipped > LINES_SHOWN else ""
    return [f"{report.skipped:,} of the file's rows could not be used. See {'; '.join(first)}{more}."]
