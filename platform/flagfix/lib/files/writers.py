"""Any rows as CSV, xlsx or GeoJSON, in pieces, so that no export is held in memory."""

import csv
import io
import json
import math
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import islice
from typing import IO, Any, NamedTuple

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from flagfix.lib.files.cells import guard_formula
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.limits import EXCEL_ROWS
from flagfix.lib.text import clean_text

Rows = Iterable[Sequence[object]]

_ROWS_PER_PIECE = 500
_PIECE_BYTES = 64 * 1024
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as "A"


def write_rows(file_format: str, columns: Sequence[str], rows: Rows) -> Iterator[bytes]:
    """The file's bytes. A value is text, a number, a date, a time with its zone, a bool, JSON or None.

    Times are written in UTC. A spreadsheet cannot hold a zone, so there a column whose name ends in `_at`
    is headed "(UTC)". GeoJSON makes its points of the columns `lat` and `lon`.
    """
    if file_format not in FORMATS:
        raise FileError(f"“{file_format[:20]}” is not a format. Choose from: {', '.join(FORMATS)}.")
    return FORMATS[file_format].write(columns, ([_plain(value) for value in row] for row in rows))


def _plain(value: object) -> object:
    match value:
        case datetime():
            return value.astimezone(UTC).replace(microsecond=0)
        case float():
            return float(value) if math.isfinite(value) else None
        case None | int() | Decimal() | date():
            return value
        case dict() | list():
            return clean_text(json.dumps(value, ensure_ascii=False, sort_keys=True, default=str))
    return clean_text(str(value))


def _pieces(rows: Rows) -> Iterator[list[Sequence[object]]]:
    remaining = iter(rows)
    while piece := list(islice(remaining, _ROWS_PER_PIECE)):
        yield piece


def _iso(day: date) -> str:
    return day.isoformat().replace("+00:00", "Z")


def _csv(columns: Sequence[str], rows: Rows) -> Iterator[bytes]:
    yield _csv_lines([columns]).encode("utf-8-sig")  # without the mark, Excel assumes a local code page
    for piece in _pieces(rows):
        yield _csv_lines(piece).encode()


def _csv_lines(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_cell(value: object) -> object:
    match value:
        case str():
            return guard_formula(value)
        case date():
            return _iso(value)
        case Decimal():
            return f"{value:f}"
    return value


def _xlsx(columns: Sequence[str], rows: Rows) -> Iterator[bytes]:
    """A workbook is a zip that can only be sent once it is whole, so it is built on disk.

    That is done before the first piece is asked for, while a failure can still be answered in words.
    """
    workbook = openpyxl.Workbook(write_only=True)
    try:
        sheet = _new_sheet(workbook, columns)
        for count, row in enumerate(rows):
            if count and count % (EXCEL_ROWS - 1) == 0:
                sheet = _new_sheet(workbook, columns)
            sheet.append([_xlsx_cell(sheet, value) for value in row])
        file = tempfile.TemporaryFile()  # noqa: SIM115
        workbook.save(file)
    except Exception:
        # openpyxl would keep the sheets' files, which may be what filled the disk, until the process ends.
        for sheet in workbook.worksheets:
            with suppress(Exception):
                sheet.close()
            with suppress(OSError, AttributeError):
                sheet._writer.cleanup()
        raise
    return _read_and_close(file)


def _read_and_close(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while piece := file.read(_PIECE_BYTES):
            yield piece


def _new_sheet(workbook: Any, columns: Sequence[str]) -> Any:
    sheet = workbook.create_sheet()
    sheet.freeze_panes = "A2"
    headings = [_xlsx_cell(sheet, f"{name} (UTC)" if name.endswith("_at") else name) for name in columns]
    for number, heading in enumerate(headings, 1):
        heading.font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(number)].width = 20  # a narrower one shows a time as ####
    sheet.append(headings)
    return sheet


def _xlsx_cell(sheet: Any, value: object) -> Any:
    match value:
        case str():
            cell = WriteOnlyCell(sheet, _LOOKS_ESCAPED.sub("_x005F_", value))
            cell.data_type = "s"  # or text that starts with = would be a formula
            return cell
        case float():
            cell = WriteOnlyCell(sheet, repr(value))  # openpyxl would drop the last digit
            cell.data_type = "n"
            return cell
        case datetime():
            return value.replace(tzinfo=None)
    return value


def _geojson(columns: Sequence[str], rows: Rows) -> Iterator[bytes]:
    yield b'{"type": "FeatureCollection", "features": ['
    for count, piece in enumerate(_pieces(rows)):
        features = ",\n".join(_feature(dict(zip(columns, row, strict=True))) for row in piece)
        yield f"{',' if count else ''}\n{features}".encode()
    yield b"\n]}\n"


def _feature(properties: dict[str, object]) -> str:
    point = [properties.pop("lon", None), properties.pop("lat", None)]
    geometry = None if None in point else {"type": "Point", "coordinates": point}
    return json.dumps(
        {"type": "Feature", "geometry": geometry, "properties": properties},
        ensure_ascii=False,
        default=lambda value: _iso(value) if isinstance(value, date) else float(value),
    )


class Format(NamedTuple):
    content_type: str
    write: Callable[[Sequence[str], Rows], Iterator[bytes]]


FORMATS = {
    "csv": Format("text/csv; charset=utf-8", _csv),
    "xlsx": Format("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", _xlsx),
    "geojson": Format("application/geo+json", _geojson),
}
