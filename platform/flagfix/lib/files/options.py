"""What goes into a reader besides the file, and what comes out besides the rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

MAX_LISTED_LINES = 10_000


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for whatever a reader would otherwise work out, or refuse to guess."""

    columns: Mapping[str, str] = field(default_factory=dict)  # field -> column name or number; "" for none
    crs: str | None = None
    swap: bool | None = None  # None: refuse positions that look swapped
    day_first: bool | None = None  # None: the file must show which
    time_zone: str = "UTC"  # of times that carry no offset
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None


class SkippedLine(NamedTuple):
    line: int
    reason: str


@dataclass
class ReadReport:
    """Filled in as a file is read."""

    unit: str = "line"  # what `line` counts: a file's lines, a sheet's rows, or JSON and XML records
    columns: dict[str, str] = field(default_factory=dict)  # field -> the column that it came from
    notes: list[str] = field(default_factory=list)  # what was assumed, and the option that changes it
    skipped: int = 0
    skipped_lines: list[SkippedLine] = field(default_factory=list)  # the first MAX_LISTED_LINES

    def skip(self, line: int, reason: str) -> None:
        self.skipped += 1
        if len(self.skipped_lines) < MAX_LISTED_LINES:
            self.skipped_lines.append(SkippedLine(int(line), reason))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
