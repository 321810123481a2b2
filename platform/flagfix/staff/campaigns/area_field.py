"""A form field for an area: drawn on a map, or uploaded."""

import json
from typing import Any, NamedTuple

import shapely
from django import forms
from django.core.files.base import ContentFile
from django.core.files.uploadedfile import UploadedFile
from django.template.loader import render_to_string
from shapely.geometry import mapping, shape

from flagfix.lib.files import limits
from flagfix.lib.files.areas import read_area
from flagfix.lib.files.errors import FileError
from flagfix.staff.campaigns.map_field import MapField, MapWidget
from flagfix.staff.kept_files import keep, take_back

Area = dict[str, Any]

CLEARED = "none"
KEPT = "kept:"
MOST_POINTS_SHOWN = 5000
LONGEST_CARRIED = 1_500_000  # Django refuses a form whose text passes 2.5 MB.


class Submitted(NamedTuple):
    """`drawn` is GeoJSON, KEPT and a receipt for some, CLEARED, or empty when the map was left alone."""

    drawn: str
    file: UploadedFile | None
    crs: str


class AreaWidget(MapWidget):
    def __init__(self) -> None:
        super().__init__()
        self.area: Area | None = None
        #: What the next submission sends, so that a fault in another field does not cost the area.
        self.carried = ""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Submitted:
        return Submitted(data.get(name, ""), files.get(f"{name}_file"), data.get(f"{name}_crs", "").strip())

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        context = {
            "name": name,
            "widget": self,
            "crs": value.crs if isinstance(value, Submitted) else "",
            "map": json.dumps({"area": outline(self.area), "centre": self.centre}),
            "limit_mb": limits.MAX_AREA_BYTES // limits.MB,
        }
        return render_to_string("staff/parts/area_widget.html", context)


class AreaField(MapField):
    """Cleans to a GeoJSON MultiPolygon, or None. Give `widget.area` the stored one."""

    widget: Any = AreaWidget

    def to_python(self, value: Any) -> Area | None:
        if not (value.file or value.drawn):
            return self.widget.area
        # Even a drawing that is refused is sent again, or the next Save would take it for no area at all.
        self.widget.carried = value.drawn
        self.widget.area = area = _read(value)
        if value.file:
            self.widget.carried = _to_carry(area)
        return area

    def preview(self) -> dict[str, Any]:
        return {"area": outline(self.widget.area), "carried": self.widget.carried}


def outline(area: Area | None) -> Area | None:
    """The area, light enough for a phone to draw."""
    if not area:
        return None
    geometry = shapely.remove_repeated_points(shape(area))
    if shapely.get_num_coordinates(geometry) > MOST_POINTS_SHOWN:
        geometry = geometry.simplify(geometry.length / MOST_POINTS_SHOWN)
    return mapping(shapely.multipolygons(shapely.get_parts(geometry)))


def _to_carry(area: Area | None) -> str:
    text = json.dumps(area)
    return KEPT + keep(ContentFile(text.encode(), "area"), KEPT) if len(text) > LONGEST_CARRIED else text


def _read_kept(receipt: str) -> Area:
    if (file := take_back(receipt, KEPT)) is None:
        raise forms.ValidationError(
            "The area that you uploaded was only kept for a day. Choose its file again."
        )
    with file:
        return json.load(file)


def _read(value: Submitted) -> Area | None:
    if value.drawn.startswith(KEPT) and not value.file:
        return _read_kept(value.drawn.removeprefix(KEPT))
    try:
        if value.file:
            data = value.file.read(limits.MAX_AREA_BYTES + 1)
            return read_area(data, value.file.name or "", value.crs or None)
        return None if value.drawn == CLEARED else read_area(value.drawn.encode())
    except FileError as error:
        if not value.file:
            raise forms.ValidationError(
                "The drawing encloses nothing. Give it three corners or more."
            ) from error
        # The reader words its advice for the command line.
        advice = str(error).replace("--crs EPSG", "EPSG").replace("--crs", "the coordinate system")
        raise forms.ValidationError(advice) from error
