"""CSV and its relatives, streamed, with each row's line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from itertools import chain, islice
from typing import IO

import numpy as np

from flagfix.files import limits
from flagfix.files.batches import Batch, Row
from flagfix.files.errors import FileError

_SEPARATORS = "\t;|,"  # on a tie the comma loses, since it also occurs in numbers and text
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}
_LINE_END = re.compile(r"\r\n|\r|\n")


def find_separator(head: str, chosen: str | None) -> str:
    """The separator that gives the most rows the same number of cells."""
    if chosen:
        separator = _NAMED_SEPARATORS.get(chosen, chosen)
        if len(separator) != 1 or separator in '"\r\n':
            raise FileError("--separator takes one character, or the word tab or space.")
        return separator
    if hint := re.match(r'"?sep=([^"\r\n])', head):
        return hint[1]
    best = max(_SEPARATORS, key=lambda separator: _regularity(head, separator))
    return best if best in head or " " not in head else " "


def _regularity(head: str, separator: str) -> tuple[int, int]:
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)
    widths = Counter(len(row) for row in islice(reader, 200) if len(row) > 1)
    rows, width = max(((rows, width) for width, rows in widths.items()), default=(0, 0))
    return rows, min(width, 3)


class _Lines:
    """A file's lines, read in blocks so that one endless line is refused before it fills memory."""

    def __init__(self, stream: IO[str]) -> None:
        self.stream = stream
        self.count = 0
        self.ended = False
        self.last_line_is_whole = True

    def blocks(self) -> Iterator[list[str]]:
        while block := self.stream.read(limits.MB // 2):
            rest = self.stream.readline(limits.MAX_LINE_BYTES)
            limits.check_count(len(rest) + 1, limits.MAX_LINE_BYTES, "characters on one line")
            lines = io.StringIO(block + rest, newline="").readlines()
            self.count += len(lines)
            self.last_line_is_whole = lines[-1].endswith(("\n", "\r"))
            yield lines
        self.ended = True


def read_rows(open_text: Callable[[], IO[str]], separator: str) -> Generator[Batch, None, None]:
    with open_text() as stream:
        lines = _Lines(stream)
        reader = csv.reader(chain.from_iterable(lines.blocks()), delimiter=separator, skipinitialspace=True)
        start, width = 0, 0
        while rows := _next_block(reader, lines, start):
            numbers = _line_numbers(rows, start, reader.line_num)
            if lines.ended and numbers[-1] < reader.line_num:  # the reader ran out of text inside a cell
                raise _open_quote(numbers[-1])
            width = len(rows[-2]) if len(rows) > 1 else width
            if not lines.last_line_is_whole and reader.line_num == lines.count and len(rows[-1]) < width:
                yield from _with_last_cut_off(numbers, rows)
                return
            yield Batch(numbers, rows)
            start = reader.line_num


def _next_block(reader: Iterator[Row], lines: _Lines, start: int) -> list[Row]:
    """About one block of text's worth of rows, from the line after `start`."""
    rows: list[Row] = []
    try:
        rows.extend(islice(reader, 1))  # reads the next block, if this one is used up
        rows.extend(islice(reader, max(0, lines.count - start - 1)))
    except csv.Error:
        raise _open_quote(start + sum(map(_lines_spanned, rows)) + 1) from None
    return rows


def _with_last_cut_off(numbers: np.ndarray, rows: list[Row]) -> Iterator[Batch]:
    if len(rows) > 1:
        yield Batch(numbers[:-1], rows[:-1])
    # Where other rows leave out their last cells too, a short last row is no sign of damage.
    ragged = any(1 < len(row) < len(rows[-2]) for row in rows[-6:-2])
    yield Batch(numbers[-1:], rows[-1:], cut_off=not ragged)


def _open_quote(line: int) -> FileError:
    return FileError(
        f"A cell on line {line} never ends: a quotation mark is left open, "
        f"or the cell is longer than {csv.field_size_limit():,} characters."
    )


def _line_numbers(rows: list[Row], start: int, end: int) -> np.ndarray:
    if end - start == len(rows):
        return np.arange(start + 1, end + 1)
    return start + 1 + np.cumsum([0, *map(_lines_spanned, rows[:-1])])


def _lines_spanned(row: Row) -> int:
    return 1 + len(_LINE_END.findall(" ".join(row)))
