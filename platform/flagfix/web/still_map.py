"""A map of one spot as a picture, for a browser without JavaScript."""

import math
from typing import NamedTuple

from django.conf import settings

ZOOM = 17
TILE = 256
WIDTH, HEIGHT = 480, 300
FURTHEST_LATITUDE = 85.05  # Where web maps end.


class Tile(NamedTuple):
    url: str
    #: From the spot, in pixels.
    left: int
    top: int


def tiles_around(lat: float, lon: float) -> list[Tile]:
    """Empty when the site has no tile server."""
    if not settings.TILES_URL or abs(lat) > FURTHEST_LATITUDE:
        return []
    world = TILE * 2**ZOOM
    x = round((lon + 180) / 360 * world)
    y = round((1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * world)
    return [
        Tile(_url(column % 2**ZOOM, row), column * TILE - x, row * TILE - y)
        for column in _covering(x, WIDTH)
        for row in _covering(y, HEIGHT)
    ]


def _covering(middle: int, pixels: int) -> range:
    return range((middle - pixels // 2) // TILE, (middle + pixels // 2) // TILE + 1)


def _url(column: int, row: int) -> str:
    """Fills in what Leaflet would."""
    url = settings.TILES_URL
    for name, value in {"s": "a", "r": "", "z": ZOOM, "x": column, "y": row, "-y": 2**ZOOM - 1 - row}.items():
        url = url.replace(f"{{{name}}}", str(value))
    return url
