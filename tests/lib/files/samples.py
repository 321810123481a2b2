"""Files for the tests: made on the spot, or real ones where public data lies beside the checkout."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

DATA = Path(__file__).resolve().parents[4] / "shared" / "data"


def real(name):
    if not (DATA / name).exists():
        pytest.skip(f"needs the public file {name}")
    return DATA / name


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
