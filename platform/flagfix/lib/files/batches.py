"""Rows in batches: small enough to bound memory, large enough to convert by the column."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

Row = list[str]

BATCH_CELLS = 200_000


class Batch:
    def __init__(self, lines: np.ndarray, rows: Sequence[Row], cut_off: bool = False) -> None:
        self.lines = lines
        self.rows = rows
        self.cut_off = cut_off  # the batch is a last line that breaks off

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[tuple[int, Row]]:
        return zip(self.lines.tolist(), self.rows, strict=True)

    def column(self, index: int | None) -> list[str]:
        if index is None:
            return [""] * len(self)
        if isinstance(self.rows, Grid):
            return self.rows.columns[index]
        return list(map(itemgetter(index), self.rows))

    def select(self, keep: np.ndarray) -> "Batch":
        flags = keep.tolist()
        if isinstance(self.rows, Grid):
            return Batch(self.lines[keep], Grid([list(compress(each, flags)) for each in self.rows.columns]))
        return Batch(self.lines[keep], list(compress(self.rows, flags)), self.cut_off)

    def is_regular(self, width: int) -> bool:
        """Whether every row has this width and none can be blank."""
        widths = {len(self.rows.columns)} if isinstance(self.rows, Grid) else set(map(len, self.rows))
        return widths == {width} and all(map(str.strip, self.column(0)))


class Grid(Sequence[Row]):
    """Rows of one width, held by column. A list for each row would cost more than all the parsing."""

    def __init__(self, columns: list[list[str]]) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(self.columns[0])

    def __getitem__(self, index: Any) -> Any:
        cells = [column[index] for column in self.columns]
        return Grid(cells) if isinstance(index, slice) else cells

    def __iter__(self) -> Iterator[Row]:
        return map(list, zip(*self.columns, strict=True))


Rows = Callable[[], Generator[Batch, None, None]]  # starts again from the top at each call


def in_batches(rows: Iterable[Row]) -> Generator[Batch, None, None]:
    """Number rows from 1 and group them."""
    held: list[Row] = []
    first, cells = 1, 0
    for row in rows:
        held.append(row)
        cells += len(row) + 1
        if cells >= BATCH_CELLS:
            yield Batch(np.arange(first, first + len(held)), held)
            first, held, cells = first + len(held), [], 0
    if held:
        yield Batch(np.arange(first, first + len(held)), held)
