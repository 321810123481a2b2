"""From any coordinate system to WGS84."""

from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from flagfix.lib.files.errors import FileError

_MARGIN_DEGREES = 3  # systems are used a little beyond their official bounds


class Projection:
    def __init__(self, crs: str) -> None:
        try:
            self._crs = pyproj.CRS.from_user_input(crs.strip())
            self._transformer = pyproj.Transformer.from_crs(self._crs, "EPSG:4326", always_xy=True)
        except ProjError:
            raise FileError(
                f"“{crs[:60]}” is not a known coordinate system. Give its EPSG code, as in --crs EPSG:2056."
            ) from None
        self.name: str = self._crs.name
        self.in_degrees: bool = self._crs.is_geographic

    def to_lon_lat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """NaN for a point far from where the system is used: the sign of a wrong system."""
        lon, lat = map(np.array, self._transformer.transform(x.tolist(), y.tolist()))
        inside = np.isfinite(lon) & np.isfinite(lat)
        lon, lat = np.where(inside, lon, np.nan), np.where(inside, lat, np.nan)
        if bounds := self._crs.area_of_use:
            width = (bounds.east - bounds.west) % 360 or 360
            inside &= (lon - bounds.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
            inside &= (lat >= bounds.south - _MARGIN_DEGREES) & (lat <= bounds.north + _MARGIN_DEGREES)
        return np.where(inside, lon, np.nan), np.where(inside, lat, np.nan)


def declared_crs(geojson: Any) -> str | None:
    """The `crs` member of GeoJSON from before RFC 7946, which GIS programs still write, or ArcGIS's own."""
    match geojson:
        case {"crs": {"properties": {"name": name}}}:
            return str(name)
        case {"spatialReference": {"latestWkid": int(code)} | {"wkid": int(code)}}:
            return f"{'EPSG' if code < 32_768 else 'ESRI'}:{code}"
    return None
