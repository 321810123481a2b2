import gzip
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flagfix.lib.files import limits
from flagfix.lib.files.areas import read_area
from flagfix.lib.files.checkins import read_checkins
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.places import read_places
from flagfix.lib.files.problems import read_problems
from tests.lib.files.samples import workbook, zipped

ROWS = b"user,lat,lon\n" + b"1,1.5,2.5\n" * 200
REFUSED = {
    "empty": b" \n",
    "PDF": b"%PDF-1.7",
    "old or password-protected Excel": b"\xd0\xcf\x11\xe0rest",
    "web page": b"<!DOCTYPE html><html></html>",
    "JSON is broken at line 2": b'[{"lat": 1},\n{"lat"',
    "50 levels of nesting": b"[" * 100_000,
    "limit of 50 levels": b"<a>" * 100_000,
    "entities": b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>',
    "characters on one line": b"lat,lon\n" + b"1" * 3_000_000,
    "500 columns": b"a," * 600,
    "line 3 never ends": b'lat,lon,text\n1.5,2.5,a\n1.5,2.5,"open\n1.5,2.5,b\n',
    "damaged or cut short": workbook(Data=[["lat", "lon"]])[:-100],
    "elements in one row": zipped({"[Content_Types].xml": "", "xl/worksheets/1.xml": "<c/>" * 600_000}),
    "limit of 500": json.dumps([{n: 1} for n in range(600)]).encode(),
    "holds 2 tables": zipped({"a.csv": ROWS, "b.csv": ROWS}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_by_its_cause(cause):
    with pytest.raises(FileError, match=cause):
        list(read_problems(REFUSED[cause]))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileError, match=r"gone\.csv cannot be opened"):
        list(read_problems(tmp_path / "gone.csv"))


@pytest.mark.parametrize(
    ("limit", "reader", "content"),
    [
        ("MAX_PROBLEMS", read_problems, ROWS),
        ("MAX_CHECKINS", read_checkins, ROWS),
        ("MAX_PLACES", read_places, ROWS),
        ("MAX_TABLE_BYTES", read_problems, ROWS),
        ("MAX_UNPACKED_BYTES", read_problems, zipped({"a.csv": ROWS})),
        ("MAX_UNPACKED_BYTES", read_problems, gzip.compress(ROWS, mtime=0)),
    ],
    ids=["problems", "check-ins", "places", "bytes", "zip", "gzip"],
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, reader, content):
    assert list(reader(content))
    monkeypatch.setattr(limits, limit, 199)
    with pytest.raises(FileError, match="limit"):
        list(reader(content))


SEEDS = [
    b'user,date,lat,lon,text\n1,31/01/2024 10:00:00,1.5,2.5,"a"\n2,30/01/2024 11:00:00,1.6,2.5,b\n',
    b'{"features": [{"properties": {"user": 1}, "geometry": {"type": "Point", "coordinates": [1.5, 2.5]}}]}',
    b'{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}',
    b"<r><q><user>1</user><lat>1.5</lat><long>2.5</long></q></r>",
]
SPLICES = st.sampled_from(
    [b"", b'"', b"\n", b",", b"\0", b"\xff", b"\\ud800", b"1e999", b"null", b"[]", b"9" * 30]
)


@settings(max_examples=250, derandomize=True, deadline=None)
@given(st.sampled_from(SEEDS), st.integers(0, 100), st.integers(0, 6), SPLICES)
def test_damage_raises_only_file_errors_and_gives_only_positions_on_earth(seed, start, length, splice):
    content = seed[:start] + splice + seed[start + length :]
    for latitudes in (
        lambda: [row.lat for row in read_problems(content)],
        lambda: [place.lat for place in read_places(content)],
        lambda: [lat for chunk in read_checkins(content, keyed=True) for lat in chunk["lat"]],
        lambda: [lat for _, lat in read_area(content)["coordinates"][0][0]],
    ):
        try:
            found = latitudes()
        except FileError:
            continue
        assert all(abs(lat) <= 90 for lat in found)
