"""One table of text cells, whichever format it came in: CSV, xlsx, JSON, GeoJSON or XML."""

import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, islice
from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np

from flagfix.lib.files import delimited, documents, limits, records, sheets
from flagfix.lib.files.batches import Batch, Row, Rows
from flagfix.lib.files.decoding import STRAY_BYTES, find_encoding
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadOptions, ReadReport

Source = str | PathLike[str] | bytes
HeaderScore = Callable[[Row], int]  # how many of the wanted columns a row names

_HEADER_SEARCH_ROWS = 50
_SAMPLE_ROWS = 1000
_SHORTEST_ROW_BYTES = 8
_FORMATS = "Use CSV, xlsx, JSON, GeoJSON or XML."
_REFUSED_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV.",
    b"%PDF": f"a PDF, not a table. {_FORMATS}",
    b"PAR1": f"a Parquet file. {_FORMATS}",
    b"\xff\xd8\xff": f"a picture, not a table. {_FORMATS}",
    b"\x89PNG": f"a picture, not a table. {_FORMATS}",
}


@dataclass
class Table:
    """Can be read more than once, and holds only a batch of a CSV or xlsx file at a time."""

    rows: Rows
    names: Row  # "1", "2", ... where the file has no header
    header_line: int = 0  # data starts after this line
    has_header: bool = True
    crs: str | None = None
    is_csv: bool = False
    separator: str = ""
    text_bytes: int = 0  # 0 for a workbook, whose rows cost as much to count as to convert

    def check_rows(self, limit: int) -> None:
        """Counting is far quicker than converting, so a table that could be too long is counted first."""
        if self.text_bytes > limit * _SHORTEST_ROW_BYTES:
            for count in accumulate(map(len, self.batches(ReadReport()))):
                limits.check_count(count, limit, "rows")

    def batches(self, report: ReadReport) -> Generator[Batch, None, None]:
        """The data, without blank rows and with every row as wide as `names`."""
        width = len(self.names)
        with closing(self.rows()) as batches:
            for batch in batches:
                if batch.lines[0] <= self.header_line:
                    batch = batch.select(batch.lines > self.header_line)
                if not batch.is_regular(width):
                    batch = Batch(batch.lines, list(batch.rows), batch.cut_off)
                    batch = batch.select(np.array([_fit(*each, width, report) for each in batch], bool))
                if batch.cut_off and batch.rows:
                    report.skip(batch.lines[-1], "the file ends in the middle of this line")
                elif batch.rows:
                    yield batch

    @cached_property
    def sample(self) -> Batch:
        with closing(self.batches(ReadReport())) as batches:
            first = next(batches, Batch(np.array([], int), []))
        return Batch(first.lines[:_SAMPLE_ROWS], list(first.rows[:_SAMPLE_ROWS]))

    def examples(self, column: int) -> list[str]:
        """The sample's cells in a column, without the blank ones."""
        return [text for cell in self.sample.column(column) if (text := cell.strip())]


def _fit(line: int, row: Row, width: int, report: ReadReport) -> bool:
    if not "".join(row).strip() or row[0].startswith("```"):
        return False
    if "".join(row[width:]).strip():
        report.skip(line, f"{len(row)} cells for {width} columns: a separator is not in quotes")
        return False
    row[:] = row[:width] + [""] * (width - len(row))
    return True


def open_table(source: Source, options: ReadOptions, report: ReadReport, score: HeaderScore) -> Table:
    source = _unpacked(source)
    with _open(source) as stream:
        signature = stream.read(4)
        size = stream.seek(0, io.SEEK_END)
    limits.check_size(size, limits.MAX_TABLE_BYTES)
    for start, what in _REFUSED_FORMATS.items():
        if signature.startswith(start):
            raise FileError(f"This is {what}")
    if signature == documents.ZIP_SIGNATURE:
        limits.check_size(size, limits.MAX_DOCUMENT_BYTES, "Save it as CSV.")
        report.unit = "row"
        return _best_sheet(sheets.read_sheets(lambda: _open(source), options.sheet), score, report)
    with _open(source) as stream:
        encoding = find_encoding(stream, options.encoding, report)
    return _text_table(lambda: _open_text(source, encoding), size, options, report, score)


def _text_table(
    open_text: Callable[[], IO[str]], size: int, options: ReadOptions, report: ReadReport, score: HeaderScore
) -> Table:
    with open_text() as stream:
        head = stream.read(64 * 1024)
        if kind := documents.document_kind(head):
            limits.check_size(size, limits.MAX_DOCUMENT_BYTES, "Split it, or save it as CSV.")
            report.unit = "record"
            names, rows, crs = records.read_records(head + stream.read(), kind)
            return Table(rows, names, crs=crs, text_bytes=size)
    if not head.strip():
        raise FileError("The file is empty.")
    if len(re.findall("[\x01-\x08\x0e-\x1a]", head)) > len(head) / 50:
        raise FileError(f"This is not a table. {_FORMATS}")
    separator = delimited.find_separator(head, options.separator)
    table = _with_header(lambda: delimited.read_rows(open_text, separator), score)
    table.is_csv, table.separator, table.text_bytes = True, separator, size
    return table


def _best_sheet(named_rows: dict[str, Rows], score: HeaderScore, report: ReadReport) -> Table:
    tables = {name: _with_header(rows, score) for name, rows in named_rows.items()}
    best = max(tables, key=lambda name: (score(tables[name].names), len(tables[name].names)))
    if any(score(table.names) > 1 for name, table in tables.items() if name != best):
        report.note(f"Only the sheet “{best}” was read. Choose another with --sheet.")
    return tables[best]


def _with_header(rows: Rows, score: HeaderScore) -> Table:
    """Find the header below any title rows: the row that names the most wanted columns."""
    with closing(rows()) as batches:
        filled = ((line, row) for batch in batches for line, row in batch if "".join(row).strip())
        top = list(islice(filled, _HEADER_SEARCH_ROWS))
    if not top:
        return Table(rows, [])
    limits.check_count(max(len(row) for _, row in top), limits.MAX_COLUMNS, "columns")
    line, row = max(top, key=lambda each: score(each[1]))
    if score(row) < 2:
        counts = Counter(_filled_cells(row) for _, row in top)
        usual = max(counts, key=lambda count: count * counts[count])
        line, row = next(each for each in top if _filled_cells(each[1]) > usual / 2)
        if any(re.search(r"\d[.,:]\d", cell) for cell in row):
            names = [str(number + 1) for number in range(max(len(row) for _, row in top))]
            return Table(rows, names, line - 1, has_header=False)
    return Table(rows, [" ".join(cell.split()) for cell in row], line)


def _filled_cells(row: Row) -> int:
    return sum(1 for cell in row if cell.strip())


def _open(source: Source) -> IO[bytes]:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    try:
        return Path(source).open("rb")
    except OSError as error:
        raise FileError(f"{source} cannot be opened: {error.strerror}.") from None


def _open_text(source: Source, encoding: str) -> IO[str]:
    return io.TextIOWrapper(_open(source), encoding, STRAY_BYTES, newline="")


def _unpacked(source: Source) -> Source:
    """The table inside a gzip or zip file or a pipe; any other source as it is."""
    with _open(source) as stream:
        if not stream.seekable():
            return _unpacked(b"".join(_blocks(stream)))
        signature = stream.read(4)
        stream.seek(0)
        if signature.startswith(b"\x1f\x8b"):
            return _gunzip(stream)
        if signature != documents.ZIP_SIGNATURE:
            return source
        with documents.open_zip(stream) as archive:
            if "[Content_Types].xml" in archive.namelist():
                return source
            members = documents.members_ending(archive, ".csv", ".tsv", "json", ".xlsx", ".kml")
            members = members or documents.members_ending(archive, ".txt")
            if len(members) != 1:
                raise FileError(f"The zip file holds {len(members)} tables, not one. {_FORMATS}")
            return documents.read_member(archive, members[0])


def _gunzip(stream: IO[bytes]) -> bytes:
    """Measured before it is kept, since gzip does not declare its size as zip does."""
    try:
        with gzip.GzipFile(fileobj=stream) as unpacked:
            size = sum(map(len, _blocks(unpacked)))
            unpacked.rewind()
            return unpacked.read(size)
    except (OSError, EOFError, zlib.error):
        raise FileError("The gzip file is damaged or cut short.") from None


def _blocks(stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    size = 0
    while block := stream.read(limits.MB):
        size += len(block)
        limits.check_size(size, limits.MAX_UNPACKED_BYTES, "Unpack it into a plain file first.")
        yield block
