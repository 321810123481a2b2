"""Rows in batches: small enough to bound memory, large enough to convert by the column."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

import numpy as np

Row = list[str]

BATCH_CELLS = 200_000


@dataclass
class Batch:
    lines: np.ndarray
    rows: list[Row]
    cut_off: bool = False  # the batch is a last line that breaks off

    def __iter__(self) -> Iterator[tuple[int, Row]]:
        return zip(self.lines.tolist(), self.rows, strict=True)

    def column(self, index: int | None) -> list[str]:
        return [""] * len(self.rows) if index is None else list(map(itemgetter(index), self.rows))

    def select(self, keep: np.ndarray) -> "Batch":
        return Batch(self.lines[keep], list(compress(self.rows, keep)), self.cut_off)

    def is_regular(self, width: int) -> bool:
        """Whether every row has this width and none can be blank."""
        return set(map(len, self.rows)) == {width} and all(map(str.strip, map(itemgetter(0), self.rows)))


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
