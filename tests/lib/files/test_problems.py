import gzip
import json
from datetime import UTC, datetime

import pytest

from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.problems import guess_category, read_problems
from tests.lib.files.samples import real, workbook, zipped

SLUGS = ("litter", "graffiti", "pothole", "streetlight", "other", "danger")
WHEN = datetime(2024, 2, 23, 14, 30, tzinfo=UTC)
CLEAN = "id,type,description,created,lat,lon\n7,Pothole,Près du café,2024-02-23 14:30,48.85,-2.35\n"
FIELDS = {"id": 7, "type": "Pothole", "description": "Près du café", "created": "2024-02-23T14:30:00Z"}
FEATURE = {
    "type": "Feature",
    "properties": FIELDS,
    "geometry": {"type": "Point", "coordinates": [-2.35, 48.85]},
}
SHEET = [[*FIELDS, "lat", "lon"], [7, "Pothole", "Près du café", WHEN.replace(tzinfo=None), 48.85, -2.35]]


def read(content, **options):
    report = ReadReport()
    data = content.encode() if isinstance(content, str) else content
    return list(read_problems(data, ReadOptions(**options), report)), report


SAVED_AS = {
    "plain": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "title and blank rows": "Reports, February\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "spaces": CLEAN.replace(",", " , "),
    "no last line end": CLEAN.strip(),
    "degrees and minutes": CLEAN.replace("48.85,-2.35", "48°51'N,2°21'W"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a/reports.csv": CLEAN, "__MACOSX/._reports.csv": "x"}),
    "xlsx behind a cover sheet": workbook(About=[["City reports"]], Data=[["Title"], [], *SHEET]),
    "json in an envelope": json.dumps({"result": {"records": [FIELDS | {"lat": "48.85", "lng": -2.35}]}}),
    "geojson": json.dumps({"type": "FeatureCollection", "features": [FEATURE]}),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_however_a_file_is_saved_it_gives_the_same_row(way):
    [row], report = read(SAVED_AS[way])
    assert (row.source_id, row.kind, row.description, row.created_at) == (
        "7",
        "Pothole",
        "Près du café",
        WHEN,
    )
    assert (row.lat, row.lon, report.skipped) == (pytest.approx(48.85), pytest.approx(-2.35), 0)


@pytest.mark.parametrize(
    "layout",
    [
        "CaseID,Opened,Status,Category,Latitude,Longitude\n7,02/23/2024 02:30:00 PM,Closed,Pothole,45.5,9.2",
        "X,Y,OBJECTID,SERVICECODE,SERVICECODEDESCRIPTION,ADDDATE,SERVICEORDERSTATUS,SERVICEREQUESTID\n"
        "9.2,45.5,1,S03,Pothole,2024/02/23 14:30:00+00,CLOSED,7",
        "Meldungsnummer;Erstellt am;Kategorie;Status;Breitengrad;Längengrad\n"
        "7;23.02.2024 14:30 Uhr;Schlagloch;erledigt;45,5;9,2",
        "Номер звернення;Дата створення;Категорія;Стан;Широта;Довгота\n"
        "7;23.02.2024 14:30;Яма;Виконано;45,5;9,2",
        "FOLIO,FECHA_INGRESO,TIPO_DE_SOLICITUD,ESTATUS,LATITUD,LONGITUD\n"
        "7,23/02/2024 2:30 p. m.,Bache,CERRADO,45.5,9.2",
        "Ref,Date Reported,Time,Fault,State,Lat/Long\n"
        '7,23 Feb 2024,14:30,Pot hole,fixed - council,"45.5, 9.2"',
        "id,type,confirmed,status,the_geom\n7,Pothole,2024-02-23 09:30:00 EST,Done,POINT (9.2 45.5)",
        "id,type,date,status,LOC_LAT,LOC_LONG\n7,Nid-de-poule,23rd February 2024 at 14h30,Terminée,45.5,9.2",
        '{"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "features": [{"attributes": {'
        '"OBJECTID": 7, "REQ_TYPE": "Pothole", "DATE_CREATED": 1708698600000, "STATUS": "Resolved"},'
        '"geometry": {"x": 1024139.3, "y": 5700582.7}}]}',
    ],
)
def test_other_cities_layouts_need_no_options(layout):
    [row], _ = read(layout)
    assert (row.source_id, guess_category(row.kind, SLUGS)) == ("7", "pothole")
    assert (row.created_at, row.status) == (WHEN, "closed")
    assert (row.lat, row.lon) == pytest.approx((45.5, 9.2))


@pytest.mark.parametrize(
    ("words", "encoding"), [("Велика яма біля школи", "cp1251"), ("Duża dziura, Białystok", "cp1250")]
)
def test_a_few_words_in_a_legacy_code_page_are_enough(words, encoding):
    [row], report = read(f"description;lat;lon\n{words};50.4;30.5\n".encode(encoding))
    assert row.description == words
    assert encoding in report.notes[0]


@pytest.mark.parametrize(
    ("content", "option", "settled", "expected"),
    [
        ("lat,lon\n-76.1,43.05\n", "--swap", {"swap": True}, {"lat": 43.05}),
        ("lat,lon\n-77.85,66.67\n", "--no-swap", {"swap": False}, {"lat": -77.85}),
        ("e,n\n2600000,1200000\n", "--crs", {"crs": "EPSG:2056"}, {"lat": pytest.approx(46.9511, abs=1e-4)}),
        ("a,b\n1.5,2.5\n", "--column", {"columns": {"lat": "b", "lon": "1"}}, {"lat": 2.5, "lon": 1.5}),
        (
            "date,lat,lon\n01/02/2024,51.5,-0.1\n",
            "--day-first",
            {"day_first": True},
            {"created_at": datetime(2024, 2, 1, tzinfo=UTC)},
        ),
        (
            "type,lat,lon\n道路,35.6,139.7\n".encode("cp932"),
            "--encoding",
            {"encoding": "cp932"},
            {"kind": "道路"},
        ),
    ],
)
def test_a_doubtful_file_is_refused_with_the_option_that_settles_it(content, option, settled, expected):
    with pytest.raises(FileError, match=option):
        read(content)
    [row], _ = read(content, **settled)
    assert {name: getattr(row, name) for name in expected} == expected


def test_one_telling_date_settles_day_or_month_for_the_whole_file():
    rows, _ = read("date,lat,lon\n" + "01/02/2024,51.5,-0.1\n" * 1200 + "13/02/2024,51.5,-0.1\n")
    assert {row.created_at.month for row in rows} == {2}


def test_local_times_are_read_in_the_given_zone_and_offsets_are_kept():
    times = ("2024-02-23 09:30:00", "2024-02-23T15:30:00+01:00", "2024-03-10 02:30:00")
    rows, _ = read("date,lat,lon\n" + "".join(f"{t},1.5,2.5\n" for t in times), time_zone="America/New_York")
    assert [row.created_at for row in rows] == [WHEN, WHEN, datetime(2024, 3, 10, 7, tzinfo=UTC)]


def test_unusable_rows_are_listed_by_their_line_in_the_file():
    rows, report = read(
        'description,date,lat,lon\n"two\nlines",2024-01-31,1.5,2.5\nzero,,0,0\n\nnone,,,\nfar,,95,2\n'
        "late,soon,1.5,2.5\na, b,2024-01-31,1.5,2.5\nfine,2024-01-31,1.5,2.5\nfine,2024-01-31,1.5,2.5\ncut,20"
    )
    assert [row.line for row in rows] == [2, 10, 11]
    assert dict(report.skipped_lines) == {
        4: "no position",
        6: "no position",
        7: "“95, 2” is not a position",
        8: "“soon” is not a date",
        9: "5 cells for 4 columns: a separator is not in quotes",
        12: "the file ends in the middle of this line",
    }


def test_an_id_that_excel_rounded_is_no_id():
    rows, _ = read("case_id,lat,lon\n1.01E+11,1.5,2.5\n1.01E+11,1.6,2.5\n")
    assert [row.source_id for row in rows] == ["", ""]


@pytest.mark.parametrize(
    ("kind", "slug"),
    [
        ("Graffiti on a street light", "graffiti"),
        ("Street Condition: Pothole", "pothole"),
        ("Éclairage public", "streetlight"),
        ("Wilder Müll", "litter"),
        ("Sewer: Manhole Cover Missing", "danger"),
        ("Broken benches", None),
        ("Noise", None),
    ],
)
def test_kinds_map_to_categories(kind, slug):
    assert guess_category(kind, SLUGS) == slug


def test_a_towns_own_category_is_found_by_name():
    assert guess_category("Fallen tree in park", [*SLUGS, "fallen-trees"]) == "fallen-trees"


REQUEST = {"service_request_id": 7, "status": "closed", "lat": "1.5", "long": 2.5, "media_url": "a.jpg "}
REQUEST |= {"service_name": "Litter", "updated_datetime": "2024-02-23T15:30:00+01:00"}
REQUEST_XML = "".join(f"<{name}>{value}</{name}>" for name, value in REQUEST.items())


@pytest.mark.parametrize(
    "reply",
    [
        json.dumps([REQUEST]),
        json.dumps(REQUEST),
        json.dumps({"service_requests": [REQUEST]}),
        f'<?xml version="1.0"?><service_requests><request>{REQUEST_XML}</request></service_requests>',
    ],
)
def test_open311_replies_are_read_bare_or_wrapped(reply):
    [row] = read_problems(reply.encode())
    assert (row.source_id, row.lon, row.closed_at, row.photo_url) == ("7", 2.5, WHEN, "a.jpg")


@pytest.mark.parametrize("reply", [b"[]", b'{"service_requests": []}', b"<service_requests/>"])
def test_an_empty_open311_reply_has_no_rows(reply):
    assert list(read_problems(reply)) == []


@pytest.mark.parametrize(
    "reply",
    [
        b'[{"code": 403, "description": "Bad key"}]',
        b"<errors><error><code>403</code><description>Bad key</description></error></errors>",
    ],
)
def test_an_open311_error_is_passed_on(reply):
    with pytest.raises(FileError, match="403 Bad key"):
        list(read_problems(reply))


@pytest.mark.parametrize(
    ("name", "options", "rows", "skipped", "lat", "id_column"),
    [
        ("reports/nyc311_2022_portal.csv", {}, 913, 11, 40.83, "Unique Key"),
        ("reports/nyc311_2012_api.json", {}, 1000, 0, 40.77, "unique_key"),
        ("reports/boston311_2011_head3000.csv", {}, 3000, 0, 42.27, "case_enquiry_id"),
        ("reports/chicago311.csv", {}, 4996, 4, 41.87, "sr_number"),
        ("reports/paris_dansmarue_semicolon.csv", {}, 10_000, 0, 48.88, "id_dmr"),
        ("reports/syracuse_potholes.csv", {"swap": True}, 7538, 0, 43.06, None),
        ("reports/zuerich_lv95_head2000.csv", {"crs": "EPSG:2056"}, 2000, 0, 47.36, None),
        ("open311/koeln_requests_2024.json", {}, 100, 0, 50.94, "service_request_id"),
        ("open311/toronto_requests.xml", {}, 2, 0, 43.69, "service_request_id"),
    ],
)
def test_real_exports_load(name, options, rows, skipped, lat, id_column):
    found, report = read(real(name), **options)
    assert (len(found), report.skipped, round(found[0].lat, 2)) == (rows, skipped, lat)
    assert report.columns.get("id") == id_column
    assert all(row.created_at for row in found)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("reports/syracuse_potholes.csv", "swapped.*--swap"),
        ("reports/zuerich_lv95_head2000.csv", "not degrees.*--crs"),
        ("open311/sf_services.xml", "list of services"),
    ],
)
def test_real_exports_that_need_help_say_which(name, message):
    with pytest.raises(FileError, match=message):
        read(real(name))
