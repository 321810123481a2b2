"""Coordinates as people type or paste them."""

import re

from django.utils.translation import gettext as _

from flagfix.geo import map_links
from flagfix.geo.map_links import Spot
from flagfix.lib.errors import Refused

DEGREES = r"[-+]?\d{1,3}[.,]\d+"
DECIMAL = re.compile(
    rf"(?:geo:)?\(?({DEGREES})°? ?([NS])?(?: ?[,;] ?| )({DEGREES})°? ?([EW])?\)?", re.IGNORECASE
)
SEXAGESIMAL = r"(\d{1,3})° ?(\d\d?)['′’] ?(\d\d?(?:\.\d+)?)[\"″”] ?"
DEGREES_MINUTES_SECONDS = re.compile(rf"{SEXAGESIMAL}([NS]),? ?{SEXAGESIMAL}([EW])", re.IGNORECASE)
# Whole degrees need a space after the comma, or four decimals beside them: "1,200.5" is one number.
WITH_WHOLE_DEGREES = re.compile(
    rf"(?=.*(?:, |\.\d{{4}}))\(?{map_links.NUMBER}°? ?([NS])? ?, ?{map_links.NUMBER}°? ?([EW])?\)?",
    re.IGNORECASE,
)
TWO_WHOLE_NUMBERS = re.compile(r"\W*\d+ ?,\W*\d+\W*")
LONGEST = 2000


def parse(text: str) -> tuple[float, float] | None:
    """Latitude and longitude when the text is nothing else. They may be out of range."""
    text = _tidy(text)
    spot = None if TWO_WHOLE_NUMBERS.fullmatch(text) else _read(text)
    return (spot.lat, spot.lon) if spot else None


def read_position(text: str) -> Spot:
    """For an input that takes only a position: "3, 4" is one, and a shared link may come with a name."""
    text = _tidy(text)
    link = next(filter(map_links.is_link, text.split()), "")
    if spot := _read(text) or _read(link):
        return spot
    advice = _("Give the latitude and longitude, like 40.7128, -74.0060.")
    raise Refused("no_place", map_links.why_unread(link) if link else advice)


def is_on_earth(lat: float, lon: float) -> bool:
    return -90 <= lat <= 90 and -180 <= lon <= 180


def _tidy(text: str) -> str:
    return " ".join(text.replace("−", "-").split())


def _read(text: str) -> Spot | None:
    if len(text) > LONGEST:
        return None
    if found := DECIMAL.fullmatch(text) or WITH_WHOLE_DEGREES.fullmatch(text):
        lat, north, lon, east = found.groups()
        return Spot(_signed(float(lat.replace(",", ".")), north), _signed(float(lon.replace(",", ".")), east))
    if found := DEGREES_MINUTES_SECONDS.fullmatch(text):
        return Spot(_sexagesimal(*found.groups()[:4]), _sexagesimal(*found.groups()[4:]))
    return map_links.read(text) if map_links.is_link(text) else None


def _sexagesimal(degrees: str, minutes: str, seconds: str, side: str) -> float:
    return _signed(int(degrees) + int(minutes) / 60 + float(seconds) / 3600, side)


def _signed(degrees: float, side: str | None) -> float:
    return -abs(degrees) if side and side.upper() in "SW" else degrees
