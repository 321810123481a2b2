"""Coordinates as people type or paste them."""

import re
from urllib.parse import unquote

DEGREES = r"[-+]?\d{1,3}[.,]\d+"
DECIMAL = re.compile(
    rf"(?:geo:)?\(?({DEGREES})°? ?([NS])?(?: ?[,;] ?| )({DEGREES})°? ?([EW])?\)?", re.IGNORECASE
)
SEXAGESIMAL = r"(\d{1,3})° ?(\d\d?)['′’] ?(\d\d?(?:\.\d+)?)[\"″”] ?"
DEGREES_MINUTES_SECONDS = re.compile(rf"{SEXAGESIMAL}([NS]),? ?{SEXAGESIMAL}([EW])", re.IGNORECASE)
MAP_LINK = re.compile(
    r"https?://\S*?(?:[?&](?:q|query|ll|mlat)=|@|#map=\d+/)(-?\d+\.\d+)(?:,|/|&mlon=)(-?\d+\.\d+)\S*"
)
LONGEST = 500


def parse(text: str) -> tuple[float, float] | None:
    """Latitude and longitude when the text is nothing else. They may be out of range."""
    text = " ".join(text.replace("−", "-").split())
    if len(text) > LONGEST:
        return None
    if found := DECIMAL.fullmatch(text):
        lat, north, lon, east = found.groups()
        return _signed(float(lat.replace(",", ".")), north), _signed(float(lon.replace(",", ".")), east)
    if found := DEGREES_MINUTES_SECONDS.fullmatch(text):
        return _sexagesimal(*found.groups()[:4]), _sexagesimal(*found.groups()[4:])
    if found := MAP_LINK.fullmatch(unquote(text)):
        return float(found[1]), float(found[2])
    return None


def is_on_earth(lat: float, lon: float) -> bool:
    return -90 <= lat <= 90 and -180 <= lon <= 180


def _sexagesimal(degrees: str, minutes: str, seconds: str, side: str) -> float:
    return _signed(int(degrees) + int(minutes) / 60 + float(seconds) / 3600, side)


def _signed(degrees: float, side: str | None) -> float:
    return -abs(degrees) if side and side.upper() in "SW" else degrees
