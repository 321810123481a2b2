"""The position in a geo: link, or one from Google Maps, Apple Maps or OpenStreetMap. Nothing is fetched.

A link often holds two positions: the spot that was marked, and the middle of the view, which may be
kilometres away. The marked spot wins.
"""

import re
import string
from typing import NamedTuple
from urllib.parse import unquote_plus

from django.utils.translation import gettext as _

NUMBER = r"([-+]?\d{1,3}(?:\.\d+)?)"
PAIR = rf"(?:loc:)? *{NUMBER}, *{NUMBER}(?![\d.])"
# The pair is the whole value, or has only a label after it: "q=12,34 High Street" is an address.
VALUE = rf"{PAIR} *(?:\([^&]*\))?(?=[&#]|$)"
MAP_SITES = (
    r"(?:www\.)?(?:google\.[a-z.]+/maps|maps\.google\.[a-z.]+|maps\.apple\.com|openstreetmap\.org|osm\.org)"
)
SHORTENERS = r"(?:maps\.app\.goo\.gl|goo\.gl/maps|g\.co/kgs|share\.google|maps\.apple(?:\.com)?/p)/"
MAP_LINK = re.compile(rf"(?:https?://)?(?:{SHORTENERS}|{MAP_SITES})\S*|geo:\S+", re.IGNORECASE)
SHORT_LINK = re.compile(rf"(?:https?://)?{SHORTENERS}", re.IGNORECASE)
WEB_LINK = re.compile(r"https?://\S+", re.IGNORECASE)

# Tried in this order. Each gives the latitude, then the longitude.
MARKED = [
    rf"^.*!3d{NUMBER}!4d{NUMBER}",  # Google. Places that were opened earlier come first.
    rf"^(?=.*[?&]mlat={NUMBER})(?=.*[?&]mlon={NUMBER})",  # OpenStreetMap
    rf"[?&](?:coordinate|q|query|destination|daddr|to)={VALUE}",
    rf"[?&]route=[^&#]*;{VALUE}",
    rf"/maps/(?:place|search|dir/[^@]*)/{PAIR}(?:/@|/?$|/?\?|/data)",
    rf"^(?=.*[?&](?:q|address)=).*maps\.apple.*[?&]ll={PAIR}",  # With a name, Apple's `ll` is a pin.
    rf"^geo:(?!0(?:\.0+)?,0(?:\.0+)?\?){PAIR}(?!.*;crs=(?!wgs84))",  # Android writes 0,0 for a search.
]
VIEWED = [
    rf"[?&](?:ll|center|viewpoint)={PAIR}",
    rf"@{PAIR}",
    rf"[#&]map=[\d.]+/{NUMBER}/{NUMBER}",
    rf"^(?=.*[?&]lat={NUMBER})(?=.*[?&]lon={NUMBER})",
]
# The view of a search or a route says nothing about where its result is.
SEARCH_OR_ROUTE = re.compile(r"/maps/(?:search|dir)/|/directions\b")
OSM_CODE = re.compile(r"(?:osm|openstreetmap)\.org/go/([\w~@]{1,10})-*(?:\?|$)", re.ASCII)
OSM_DIGITS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "_~"


class Spot(NamedTuple):
    lat: float
    lon: float
    #: The link marks nothing, so this is the middle of its view.
    is_view: bool = False


def is_link(text: str) -> bool:
    return bool(MAP_LINK.fullmatch(text) or WEB_LINK.fullmatch(text))


def read(link: str) -> Spot | None:
    link = unquote_plus(link)
    if found := OSM_CODE.search(link):
        return Spot(*_decode_osm(found[1]), is_view=not re.search(r"[?&]m(?:[=&]|$)", link))
    for pattern in MARKED if SEARCH_OR_ROUTE.search(link) else MARKED + VIEWED:
        if found := re.search(pattern, link, re.IGNORECASE):
            return Spot(float(found[1]), float(found[2]), is_view=pattern in VIEWED)
    return None


def why_unread(link: str) -> str:
    if SHORT_LINK.match(link):
        return _(
            "That is a short link, which does not hold the place itself. Open it, then copy the "
            "coordinates, or the long address from your browser."
        )
    return _("That link holds no coordinates. Open it, press and hold on the spot, and copy its coordinates.")


def _decode_osm(code: str) -> tuple[float, float]:
    """OpenStreetMap's short links do hold the position: bits of longitude and latitude by turns."""
    bits = "".join(f"{OSM_DIGITS.index(digit):06b}" for digit in code.replace("@", "~"))
    across, up = (int(half, 2) / 2 ** len(half) for half in (bits[::2], bits[1::2]))
    return round(up * 180 - 90, 6), round(across * 360 - 180, 6)
