"""The sheets of an xlsx workbook, as rows of text."""

import re
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from typing import IO, Any

import openpyxl
from openpyxl.utils.escape import unescape

from flagfix.lib.files import documents, limits
from flagfix.lib.files.batches import Batch, Rows, in_batches
from flagfix.lib.files.errors import FileError

_MAX_SHEETS = 20
_UNREAD_PARTS = re.compile(r"xl/(calcChain|pivotCache/|media/|drawings/)")
_RELEASE = re.compile(rb"</(\w+:)?(row|si)>")


def read_sheets(open_file: Callable[[], IO[bytes]], chosen: str | None) -> dict[str, Rows]:
    with open_file() as stream, documents.open_zip(stream) as archive:
        for member in archive.infolist():  # openpyxl trusts the sizes that members declare
            content = documents.read_member(archive, member)
            if not _UNREAD_PARTS.match(member.filename):
                _check_elements_held(content)
    with _workbook(open_file) as workbook:
        names = [sheet.title for sheet in workbook.worksheets]
    if not names or (chosen and chosen not in names):
        raise FileError(f"The workbook has no such sheet. --sheet takes one of: {', '.join(names)}.")
    return {name: partial(_rows, open_file, name) for name in ([chosen] if chosen else names[:_MAX_SHEETS])}


def _check_elements_held(content: bytes) -> None:
    """openpyxl builds everything up to the end of a row or a shared text before it hands any over."""
    held = 0
    for start in range(0, len(content), limits.MB):
        window = content[start : start + limits.MB]
        held = window.count(b"<") + (0 if _RELEASE.search(window) else held)
        limits.check_count(held, limits.MAX_ELEMENTS_HELD, "elements in one row or part")


@contextmanager
def _workbook(open_file: Callable[[], IO[bytes]]) -> Iterator[Any]:
    with open_file() as stream:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which go unread
                workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            yield workbook
        except FileError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise FileError("The file is damaged or is not an xlsx workbook. Save it again.") from error


def _rows(open_file: Callable[[], IO[bytes]], name: str) -> Generator[Batch, None, None]:
    with _workbook(open_file) as workbook:
        sheet = workbook[name]
        sheet.reset_dimensions()  # many programs write wrong ones
        for batch in in_batches(list(map(_text, row)) for row in sheet.iter_rows(values_only=True)):
            limits.check_count(batch.lines[-1], limits.EXCEL_ROWS, "rows")
            yield batch


def _text(value: object) -> str:
    if isinstance(value, str):
        return unescape(value)
    if isinstance(value, datetime):  # a day's fraction cannot hold every second exactly
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds").removesuffix("T00:00:00")
    return "" if value is None else str(value)
