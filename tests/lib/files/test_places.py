import pytest

from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadReport
from flagfix.lib.files.places import read_places


@pytest.mark.parametrize(
    "content",
    [
        "name,lat,lon,radius\nWell,50.45,30.52,1200",
        "Name;Breite;Länge;Radius\nWell;50,45;30,52;1.200",
        "name,lat,lon,radius (km)\nWell,50.45,30.52,1.200",
        "name,lat,lon,radius\nWell,50.45,30.52,1.2 km",
        '{"type": "Feature", "properties": {"name": "Well", "radius_m": 1200},'
        '"geometry": {"type": "Point", "coordinates": [30.52, 50.45]}}',
        "<kml><Placemark><name>Well</name><ExtendedData><Data name='radius'><value>1200</value></Data>"
        "</ExtendedData><Point><coordinates>30.52,50.45,0</coordinates></Point></Placemark></kml>",
    ],
)
def test_a_place_reads_the_same_from_every_format_and_unit(content):
    [place] = read_places(content.encode())
    assert (place.name, place.lat, place.lon, place.radius_m) == ("Well", 50.45, 30.52, 1200)


def test_a_bare_list_of_coordinates_is_enough():
    places = read_places(b"50.45, 30.52\n50.46, 30.53\n")
    assert [(each.name, each.lat, each.radius_m) for each in places] == [("", 50.45, None), ("", 50.46, None)]


def test_a_bad_radius_skips_its_row():
    report = ReadReport()
    assert len(read_places(b"lat,lon,radius\n1.5,2.5,\n1.5,2.5,-3\n", report=report)) == 1
    assert report.skipped_lines == [(3, "“-3” is not a radius")]


def test_a_file_with_no_usable_place_is_refused():
    with pytest.raises(FileError, match="line 2: no position"):
        read_places(b"name,lat,lon\nWell,0,0\n")
