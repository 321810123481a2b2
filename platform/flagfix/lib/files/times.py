"""When each row happened, in Unix seconds, however its file spells dates."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from flagfix.lib.files.batches import Batch
from flagfix.lib.files.columns import Columns
from flagfix.lib.files.dates import (
    CLOCK,
    DAY_AND_MONTH,
    format_of,
    from_local,
    is_plausible,
    is_written_date,
    looks_like_date,
    parse_times,
)
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.numbers import is_blank
from flagfix.lib.files.options import ReadReport
from flagfix.lib.files.positions import Positions

# The time of day, where it has its own column.
CLOCK_FIELD = {"clock": (".*(time|hour|zeit|heure|hora|час)",)}


class Times:
    """Reads a table's date columns. The first field takes its time of day from a `clock` column, if any."""

    def __init__(self, columns: Columns, positions: Positions, *fields: str) -> None:
        self._table = columns.table
        self._report = columns.report
        self._zone = _zone(columns.options.time_zone)
        self._columns = {field: self._find(columns, field, field == fields[0]) for field in fields}
        if self._columns[fields[0]] is None and fields[0] not in columns.options.columns:
            self._columns[fields[0]] = self._first_dates(columns, fields[0])
        self._clock = {fields[0]: self._find_clock(columns, self._columns[fields[0]])}
        chosen = columns.options.day_first
        self._day_first = self._find_order(positions) if chosen is None else chosen

    def read(self, batch: Batch, field: str) -> tuple[np.ndarray, dict[int, str]]:
        """Seconds (NaN if unknown), and by row the reason why a cell that is not blank cannot be read."""
        column = self._columns[field]
        if column is None:
            return np.full(len(batch), np.nan), {}
        cells = batch.column(column)
        if (clock := self._clock.get(field)) is not None:
            cells = [
                day and f"{day.strip()} {time}" for day, time in zip(cells, batch.column(clock), strict=True)
            ]
        in_utc = re.search("utc|gmt", self._table.names[column], re.IGNORECASE)
        seconds, local = parse_times(cells, self._day_first)
        if local.any() and not in_utc:
            self._report.note(
                f"Times with no offset were read as {self._zone}. If they are not, set --time-zone."
            )
            seconds[local] = from_local(seconds[local], self._zone)
        unread = [index for index in np.flatnonzero(np.isnan(seconds)).tolist() if not is_blank(cells[index])]
        seconds[~is_plausible(seconds)] = np.nan
        return seconds, {index: f"“{cells[index][:40]}” is not a date" for index in unread}

    def _find(self, columns: Columns, field: str, is_main: bool) -> int | None:
        if not self._table.has_header:
            return columns.infer(field, is_written_date) if is_main else columns.find(field)
        column = columns.find(field, looks_like_date)
        if column is None and is_main and field not in columns.options.columns:
            for index in columns.named(field)[:1]:
                if examples := [c for c in self._table.examples(index) if not CLOCK.fullmatch(c)]:
                    raise FileError(
                        f"The dates in “{self._table.names[index]}”, such as “{examples[0][:40]}”, cannot "
                        "be read. Write them as 2024-01-31 14:30, or choose a column with "
                        f"--column {field}=NAME (or none, with --column {field}=)."
                    )
        return column

    def _first_dates(self, columns: Columns, field: str) -> int | None:
        """With no telling name, the first column of dates."""
        column = columns.take_first(field, columns.free(), is_written_date)
        if column is not None:
            name = self._table.names[column]
            self._report.note(f"Rows were dated by “{name}”. Choose another with --column {field}=NAME.")
        return column

    def _find_clock(self, columns: Columns, dates: int | None) -> int | None:
        if dates is None or not all(
            format_of(c, False) and ":" not in c for c in self._table.examples(dates)[:20]
        ):
            return None
        return columns.infer("clock", CLOCK.fullmatch)

    def _find_order(self, positions: Positions) -> bool:
        """Whether days come before months. The first date that can only be read one way decides."""
        columns = [column for column in self._columns.values() if column is not None]
        if not any(DAY_AND_MONTH.search(cell) for column in columns for cell in self._table.examples(column)):
            return False
        doubtful = None
        for batch in self._table.batches(ReadReport()):
            for line, row in batch:
                for date in filter(None, (DAY_AND_MONTH.search(row[column]) for column in columns)):
                    first, second = int(date[1]), int(date[3])
                    if (first > 12) != (second > 12):
                        return first > 12
                    doubtful = doubtful or (first != second and (line, date)) or None
        return self._customary_order(*doubtful, positions) if doubtful else False

    def _customary_order(self, line: int, date: re.Match[str], positions: Positions) -> bool:
        if date[2] == ".":
            return True
        if re.search(r"[ap]\.? ?m", date.string, re.IGNORECASE) and positions.look_american():
            self._report.note("Dates were read month first, as usual in the US. If not, use --day-first.")
            return False
        raise FileError(
            f"The date “{date[0]}” ({self._report.unit} {line}) could be day first or month first, and no "
            "date in the file shows which. Use --day-first or --month-first."
        )


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise FileError(
            f"“{name}” is not a time zone. Write it as in --time-zone America/New_York."
        ) from None
