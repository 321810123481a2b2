"""Places as people paste them."""

from pathlib import Path

import pytest

from flagfix.geo import coordinates
from flagfix.lib.errors import Refused

CASES = Path(__file__).resolve().parents[3] / "shared/cases/typed-places.txt"
GOOGLE = "https://www.google.com/maps"


@pytest.mark.skipif(not CASES.exists(), reason="needs the typed places")
def test_the_places_that_people_typed():
    read = [coordinates.parse(line) for line in CASES.read_text().splitlines()]
    assert read == [(48.8611111, 2.3355555), (46.1, 8.1), (46.2, 8.1), (51.4779, 0)]


@pytest.mark.parametrize(
    "link",
    [
        f"{GOOGLE}/place/A+Park/@41,-74,14z/data=!4m6!3m5!8m2!3d40.5!4d-73.25!16s?entry=ttu",
        f"{GOOGLE}/place/B/@41,-74,14z/data=!1m6!8m2!3d41.1!4d-74.1!3m5!8m2!3d40.5!4d-73.25",
        f"{GOOGLE}/place/{'x' * 900}/data=!3d40.5!4d-73.25",
        f"{GOOGLE}/place/40.5,-73.25/@41,-74,14z",
        f"{GOOGLE}/search/40.5,+-73.25?entry=tts",
        f"{GOOGLE}/search/?api=1&query=40.5%2C-73.25",
        f"{GOOGLE}/dir/41.1,-74.1/40.5,-73.25/@41,-74,12z",
        f"{GOOGLE}/dir/?api=1&origin=41,-74&destination=40.5,-73.25",
        "maps.google.co.uk/?ll=41,-74&q=loc:40.5,-73.25",
        "https://maps.apple.com/?address=1%20Main%20St&ll=40.5,-73.25&q=Dropped%20Pin",
        "https://maps.apple.com/place?coordinate=40.5%2C-73.25&name=Marked%20Location",
        "https://www.openstreetmap.org/?mlon=-73.25&mlat=40.5#map=12/41/-74",
        "https://www.openstreetmap.org/directions?route=41%2C-74%3B40.5%2C-73.25#map=12/41/-74",
        "GEO:40.5,-73.25,12;crs=wgs84;u=35",
        "geo:0,0?q=40.5,-73.25(A%20bench)",
    ],
)
def test_the_marked_spot_wins_over_the_view(link):
    assert coordinates.parse(link) == (40.5, -73.25)
    assert coordinates.read_position(f"A Park {link}") == (40.5, -73.25, False)


@pytest.mark.parametrize(
    "link",
    [
        f"{GOOGLE}/@40.5,-73.25,15z",
        "https://maps.apple.com/?ll=40.5,-73.25",
        "https://maps.apple.com/frame?center=40.5,-73.25&span=0.1,0.1",
        "https://www.openstreetmap.org/node/1#map=19/40.5/-73.25&layers=C",
    ],
)
def test_a_link_that_marks_nothing_is_known_for_a_view(link):
    assert coordinates.read_position(link) == (40.5, -73.25, True)


def test_openstreetmaps_short_link_holds_its_place():
    """The example in its wiki."""
    lat, lon, is_view = coordinates.read_position("https://osm.org/go/0EEQjE--?m=")
    assert (lat, lon, is_view) == (pytest.approx(51.511, abs=0.001), pytest.approx(0.055, abs=0.001), False)


@pytest.mark.parametrize(
    ("typed", "reason"),
    [
        ("https://maps.app.goo.gl/AbCd123", "short link"),
        ("A Park goo.gl/maps/AbCd123", "short link"),
        ("https://maps.apple/p/AbCd.123", "short link"),
        (f"{GOOGLE}/search/pharmacy/@41,-74,12z", "holds no coordinates"),
        (f"{GOOGLE}/dir/41.1,-74.1/A+Park/@41,-74,12z", "holds no coordinates"),
        (f"{GOOGLE}?q=12,14+High+Street", "holds no coordinates"),
        ("https://maps.apple.com/?q=pharmacy&sll=41,-74", "holds no coordinates"),
        ("geo:0,0?q=High+Street", "holds no coordinates"),
        ("geo:40.5,-73.25;crs=moon", "holds no coordinates"),
        ("1,200.5", "Give the latitude"),
        ("46,1", "Give the latitude"),
    ],
)
def test_what_holds_no_place_is_refused_with_its_reason(typed, reason):
    assert coordinates.parse(typed) is None
    with pytest.raises(Refused, match=reason):
        coordinates.read_position(typed)


def test_two_whole_numbers_are_a_place_only_where_nothing_else_is_asked_for():
    assert coordinates.parse("51, -1") is None
    assert coordinates.read_position("51, -1")[:2] == (51, -1)
    assert coordinates.parse("0, 32.5") == coordinates.parse("0,32.5000") == (0, 32.5)
