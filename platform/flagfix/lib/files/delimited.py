"""CSV and its relatives, streamed, with each row's line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import accumulate, chain, islice, pairwise
from typing import IO

import numpy as np

from flagfix.lib.files import limits
from flagfix.lib.files.batches import Batch, Grid, Row
from flagfix.lib.files.errors import FileError

_SEPARATORS = "\t;|,"  # on a tie the comma loses, since it also occurs in numbers and text
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}
_BLOCK_CHARACTERS = limits.MB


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


def read_rows(open_text: Callable[[], IO[str]], separator: str) -> Generator[Batch, None, None]:
    with open_text() as stream:
        done = 0
        while block := stream.read(_BLOCK_CHARACTERS):
            block += _read_line(stream)
            if not block.strip("\r\n"):
                done += block.count("\n") + block.count("\r") - block.count("\r\n")
            elif grid := _split_plain(block, separator):
                yield Batch(np.arange(done + 1, done + len(grid) + 1), grid)
                done += len(grid)
            else:
                done = yield from _parse(block, stream, separator, done)


def _read_line(stream: IO[str]) -> str:
    """Refuses one endless line before it fills memory."""
    line = stream.readline(limits.MAX_LINE_BYTES)
    limits.check_count(len(line) + 1, limits.MAX_LINE_BYTES, "characters on one line")
    return line


def _split_plain(block: str, separator: str) -> Grid | None:
    """Most large files have no quotes and rows of one width, and then one split finds every cell."""
    if '"' in block or separator == " ":
        return None
    if "\r" in block:
        block = block.replace("\r\n", "\n").replace("\r", "\n")
    cells = block.replace("\n", f"{separator}\n{separator}").split(separator)
    if cells[-2:] != ["\n", ""]:
        return None
    width, height = cells.index("\n"), block.count("\n")
    if len(cells) - 1 != (width + 1) * height or cells[width :: width + 1].count("\n") != height:
        return None
    return Grid([cells[column : -1 : width + 1] for column in range(width)])


def _parse(block: str, stream: IO[str], separator: str, done: int) -> Generator[Batch, None, int]:
    """The rows that start in the block; the last may run on into the stream. Returns the lines done."""
    lines = io.StringIO(block, newline="").readlines()
    starts = [done + 1]

    def further_lines() -> Iterator[str]:
        yield from iter(lambda: _read_line(stream), "")
        raise _open_quote(starts[-1])

    reader = csv.reader(chain(lines, further_lines()), delimiter=separator, skipinitialspace=True)
    cells: list[str] = []
    widths = []
    try:
        while reader.line_num < len(lines):
            row = next(reader)
            cells += row
            widths.append(len(row))
            starts.append(done + reader.line_num + 1)
    except csv.Error:
        raise _open_quote(starts[-1]) from None
    numbers, rows = np.array(starts[:-1]), _as_rows(cells, widths)
    if not block.endswith(("\n", "\r")) and _last_is_short(widths):
        yield Batch(numbers[:-1], rows[:-1])
        yield Batch(numbers[-1:], rows[-1:], cut_off=True)
    else:
        yield Batch(numbers, rows)
    return starts[-1] - 1


def _as_rows(cells: list[str], widths: list[int]) -> Sequence[Row]:
    if cells and len(set(widths)) == 1:
        return Grid([cells[column :: widths[0]] for column in range(widths[0])])
    return [cells[start:end] for start, end in pairwise(accumulate(widths, initial=0))]


def _last_is_short(widths: list[int]) -> bool:
    """Where other rows leave out their last cells too, a short last row is no sign of damage."""
    return len(widths) > 1 and widths[-1] < widths[-2] and not any(1 < w < widths[-2] for w in widths[-6:-2])


def _open_quote(line: int) -> FileError:
    return FileError(
        f"A cell on line {line} never ends: a quotation mark is left open, "
        f"or the cell is longer than {csv.field_size_limit():,} characters."
    )
