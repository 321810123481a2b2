import csv
import io
import json
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from itertools import count, islice

import openpyxl
import pytest

from flagfix.lib.files import writers
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.writers import write_rows

NOON = datetime(2024, 2, 23, 14, tzinfo=timezone(timedelta(hours=2)))
COLUMNS = ("text", "amount", "paid_at", "note", "lat", "lon")
ROW = ("=1+1\0", Decimal("-2.50"), NOON, None, 40.830653319875395, -73.5)


def written(file_format, rows):
    return b"".join(write_rows(file_format, COLUMNS, rows))


def test_csv_opens_in_excel_with_text_guarded_and_numbers_bare():
    assert written("csv", [ROW]).decode() == (
        "\ufefftext,amount,paid_at,note,lat,lon\r\n'=1+1,-2.50,2024-02-23T12:00:00Z,,40.830653319875395,-73.5\r\n"
    )


@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@SUM(A1)", "\t=A1", " \r=A1", "＝A1"])
def test_no_csv_text_starts_a_formula(text):
    _, row = csv.reader(io.StringIO(written("csv", [(text, *ROW[1:])]).decode()))
    assert row[0] == "'" + text.strip()


def test_xlsx_cells_have_their_own_types():
    heading, row = openpyxl.load_workbook(io.BytesIO(written("xlsx", [ROW]))).active.rows
    assert heading[2].value == "paid_at (UTC)"
    assert [cell.data_type for cell in row[:3]] == ["s", "n", "d"]
    assert [cell.value for cell in row] == [
        "=1+1",
        -2.5,
        datetime.fromisoformat("2024-02-23 12:00"),
        *ROW[3:],
    ]


def test_rows_past_a_sheets_end_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(writers, "EXCEL_ROWS", 3)
    book = openpyxl.load_workbook(io.BytesIO(written("xlsx", [ROW] * 5)))
    assert [sheet.max_row for sheet in book] == [3, 3, 2]


@pytest.mark.parametrize("rows", [0, 1, 501])
def test_geojson_is_whole_at_any_length(rows):
    feature = {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [-73.5, 40.830653319875395]},
        "properties": {"text": "=1+1", "amount": -2.5, "paid_at": "2024-02-23T12:00:00Z", "note": None},
    }
    assert json.loads(written("geojson", [ROW] * rows))["features"] == [feature] * rows


@pytest.mark.parametrize("file_format", ["csv", "geojson"])
def test_bytes_leave_before_the_rows_end(file_format):
    numbers = count()
    list(islice(write_rows(file_format, ["n"], ([n] for n in islice(numbers, 10_000))), 2))
    assert next(numbers) == 500


def test_an_unknown_format_is_refused_at_once():
    with pytest.raises(FileError, match="csv, xlsx, geojson"):
        write_rows("pdf", COLUMNS, [])


def test_a_workbook_that_fails_does_so_before_it_is_sent_and_leaves_no_file(monkeypatch, tmp_path):
    def rows():
        yield [1]
        raise OSError("No space left on device")

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(OSError, match="No space"):
        write_rows("xlsx", ["a"], rows())
    assert not list(tmp_path.iterdir())
