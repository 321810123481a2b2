import io
import json

import pyproj
import pytest
import shapefile
import shapely
from shapely.geometry import shape

from flagfix.lib.files.areas import read_area
from flagfix.lib.files.errors import FileError
from tests.lib.files.samples import real, zipped

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]
HOLE = [[1, 1], [2, 1], [2, 2], [1, 2], [1, 1]]
BERN = [[2_599_000, 1_199_000], [2_599_000, 1_201_000], [2_601_000, 1_201_000], [2_601_000, 1_199_000]]


def polygon(*rings, **members):
    return json.dumps({"type": "Polygon", "coordinates": rings, **members}, ensure_ascii=False)


def kml_ring(side, ring):
    points = " ".join(f"{x},{y},12" for x, y in ring)
    return (
        f"<{side}BoundaryIs><LinearRing><coordinates>{points}</coordinates></LinearRing></{side}BoundaryIs>"
    )


KML = f"<kml xmlns='urn:kml'><Polygon>{kml_ring('outer', SQUARE)}{kml_ring('inner', HOLE)}</Polygon></kml>"


def area(content, **options):
    found = read_area(content.encode() if isinstance(content, str) else content, **options)
    assert found["type"] == "MultiPolygon"
    assert shape(found).is_valid
    return shape(found)


def swiss_shapefile(**others):
    shp = io.BytesIO()
    with shapefile.Writer(shp=shp, shx=io.BytesIO()) as writer:
        writer.poly([BERN])
    return zipped({"bern.shp": shp.getvalue()} | {f"bern.{suffix}": text for suffix, text in others.items()})


@pytest.mark.parametrize(
    "content",
    [
        polygon(SQUARE, HOLE),
        polygon([[x, y, 9] for x, y in SQUARE[:-1]], HOLE).encode("utf-16"),
        polygon(SQUARE, HOLE, name="道路表").encode("cp932"),
        KML,
        zipped({"doc.kml": KML}),
    ],
    ids=["geojson", "heights and an open ring", "legacy code page", "kml", "kmz"],
)
def test_every_format_keeps_holes_and_drops_heights(content):
    assert area(content).equals(shapely.Polygon(SQUARE, [HOLE]))
    assert not area(content).has_z


@pytest.mark.parametrize("east", [-179, 181])
def test_an_area_across_the_antimeridian_is_split(east):
    found = area(polygon([[179, 0], [east, 0], [east, 1], [179, 1]]))
    assert found.equals(shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -179, 1))


def test_a_bow_tie_is_mended():
    assert area(polygon([[0, 0], [2, 2], [2, 0], [0, 2]])).area == 2


def test_a_projected_system_comes_from_the_file_or_the_option():
    for found in (
        area(swiss_shapefile(prj=pyproj.CRS(2056).to_wkt("WKT1_ESRI"))),
        area(swiss_shapefile(), crs="EPSG:2056"),
        area(polygon(BERN, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::2056"}})),
    ):
        assert found.centroid.coords[0] == pytest.approx((7.4386, 46.9511), abs=1e-3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (swiss_shapefile(), "not degrees.*--crs"),
        (polygon([[35, 139], [36, 139], [36, 140]]), "swapped"),
        ('{"type": "Point", "coordinates": [1, 2]}', "needs a polygon"),
        (polygon([[0, 0], [1, None], [1, 1]]), "damaged"),
        ("lat,lon", "not an area file"),
    ],
    ids=["no prj", "swapped", "point", "null", "csv"],
)
def test_a_refusal_names_the_file_and_the_cause(content, cause):
    with pytest.raises(FileError, match=f"^ward: .*{cause}"):
        area(content, name="ward")


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("nybb_16a.zip", (-73.97, 40.78), (-74.08, 40.73)),
        ("nyc_boroughs.geojson", (-73.97, 40.78), (-74.08, 40.73)),
        ("fiji.geojson", (-179.95, -16.3), (0, -16.3)),
        ("south_africa_with_hole.geojson", (28.0, -26.2), (28.2, -29.6)),
    ],
)
def test_real_boundaries_hold_the_right_places(name, inside, outside):
    found = area(real(f"areas/{name}").read_bytes())
    assert shapely.contains_xy(found, [inside, outside]).tolist() == [True, False]
