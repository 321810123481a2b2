"""When each row happened, in Unix seconds, however its file spells dates."""

import re
from collections.abc import Iterator
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from flagfix.files.batches import Batch
from flagfix.files.columns import Columns
from flagfix.files.errors import FileError
from flagfix.files.numbers import is_blank, parse_number
from flagfix.files.options import ReadReport
from flagfix.files.positions import Positions

CLOCK_FIELD = {
    "clock": (".*(time|hour|zeit|heure|hora|час)",)
}  # the time of day, where it has its own column

_CLOCK = re.compile(r"(?<![\d+:-])\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m\b)?", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(?<![\d/.-])(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DIRECTIVES = [
    (re.compile(pattern, re.IGNORECASE), directive)
    for pattern, directive in [
        (r"(?<=%[MSfp])( ?)(z\b|[+-]\d\d(:?\d\d)?)", r"\1%z"),
        (r"\d{4}([/.-])\d\d?\1\d\d?", r"%Y\1%m\1%d"),
        (r"\b(mon|tue|wed|thu|fri|sat|sun)\b", "%a"),
        (r"\b[a-z]{3,6}day\b", "%A"),
        (rf"\b({_MONTHS})\b", "%b"),
        (rf"\b({_MONTHS})[a-z]+", "%B"),
        (r"\b\d{4}\b", "%Y"),
        (r"(?<=%b-)\d\d\b", "%y"),
        (r"\b\d\d?\b", "%d"),
    ]
]
_FORMAT = re.compile(r"(?=.*%[Yy])(?=.*%[mbB])(?=.*%d)(%[a-zA-Z]|[T ,/.:-]|UTC|GMT)+")
_MAX_FORMATS = 30  # in one batch of one column
_DAY = 86_400
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01, in days
_FIRST, _LAST = -2_208_988_800, 7_258_118_400  # 1900 to 2200; beyond lie placeholders such as 9999-12-31


def looks_like_date(cell: str) -> bool:
    return bool(_format_of(cell.strip(), day_first=False)) or _from_number(cell) is not None


def _format_of(text: str, day_first: bool) -> str | None:
    """The strptime format that a value is written in."""
    if len(text) > 60 or "%" in text:
        return None
    order = ("%d", "%m") if day_first else ("%m", "%d")
    text = _DAY_AND_MONTH.sub(lambda m: m[2].join([*order, "%Y" if len(m[4]) == 4 else "%y"]), text, 1)
    text = _CLOCK.sub(_clock_format, text, 1)
    for pattern, directive in _DIRECTIVES:
        text = pattern.sub(directive, text, 1)
    directives = re.findall("%.", text)
    return text if _FORMAT.fullmatch(text) and len(set(directives)) == len(directives) else None


def _clock_format(clock: re.Match[str]) -> str:
    seconds, fraction, half_day = clock.groups("")
    half_day = half_day and f"{half_day[:-2]}%p"
    return f"{'%I' if half_day else '%H'}:%M{seconds and ':%S'}{fraction and fraction[0] + '%f'}{half_day}"


def _from_number(cell: str) -> tuple[float, bool] | None:
    """Seconds, and whether they are local, from Unix time, a spreadsheet's day count or 20240131."""
    number = parse_number(cell)
    if 20_000 < number < 80_000:
        return round((number - _SPREADSHEET_EPOCH) * _DAY), True
    if 19_000_000 < number < 22_000_000:
        day = pd.to_datetime(cell.strip(), format="%Y%m%d", errors="coerce")
        return None if pd.isna(day) else (day.timestamp(), True)
    for per_second in (1, 1000):
        if 3e8 < number / per_second < _LAST:
            return number / per_second, False
    return None


class Times:
    """Reads a table's date columns. The first field takes its time of day from a `clock` column, if any."""

    def __init__(self, columns: Columns, positions: Positions, *fields: str) -> None:
        self._table = columns.table
        self._report = columns.report
        self._zone = _zone(columns.options.time_zone)
        self._columns = {field: self._find(columns, field, field == fields[0]) for field in fields}
        self._clock = {fields[0]: self._find_clock(columns, self._columns[fields[0]])}
        chosen = columns.options.day_first
        self._day_first = self._find_order(positions) if chosen is None else chosen

    def read(self, batch: Batch, field: str) -> tuple[np.ndarray, dict[int, str]]:
        """Seconds (NaN if unknown), and by row the reason why a cell that is not blank cannot be read."""
        column = self._columns[field]
        if column is None:
            return np.full(len(batch.rows), np.nan), {}
        cells = batch.column(column)
        if (clock := self._clock.get(field)) is not None:
            cells = [
                day and f"{day.strip()} {time}" for day, time in zip(cells, batch.column(clock), strict=True)
            ]
        in_utc = re.search("utc|gmt", self._table.names[column], re.IGNORECASE)
        seconds = self._parse(np.array(list(map(str.strip, cells)), object), None if in_utc else self._zone)
        unread = [index for index in np.flatnonzero(np.isnan(seconds)).tolist() if not is_blank(cells[index])]
        seconds[(seconds <= _FIRST + 2 * _DAY) | (seconds > _LAST)] = np.nan
        return seconds, {index: f"“{cells[index][:40]}” is not a date" for index in unread}

    def _parse(self, texts: np.ndarray, zone: ZoneInfo | None) -> np.ndarray:
        """Each new spelling is worked out from its first value, then read for the whole column at once."""
        seconds = np.full(len(texts), np.nan)
        local = np.zeros(len(texts), bool)
        pending = texts != ""
        tried: set[str] = set()
        for index in _while_pending(pending):
            if number := _from_number(texts[index]):
                seconds[index], local[index] = number
            elif (form := _format_of(texts[index], self._day_first)) and form not in tried:
                if len(tried) == _MAX_FORMATS:
                    break
                tried.add(form)
                seconds[pending] = _seconds(
                    pd.to_datetime(texts[pending], format=form, errors="coerce", utc=True)
                )
                local[pending] = not re.search("%z|UTC|GMT", form)
                pending &= np.isnan(seconds)
            pending[index] = False
        local &= (seconds > _FIRST) & (seconds < _LAST)
        if zone and local.any():
            self._report.note(
                f"Times with no offset were read as {zone.key}. If they are not, set --time-zone."
            )
            seconds[local] = _from_local(seconds[local], zone)
        return seconds

    def _find(self, columns: Columns, field: str, is_main: bool) -> int | None:
        if not self._table.has_header:
            return (
                columns.infer(field, lambda cell: _format_of(cell, False)) if is_main else columns.find(field)
            )
        column = columns.find(field, looks_like_date)
        if column is None and is_main and field not in columns.options.columns:
            for index in columns.named(field)[:1]:
                if examples := [c for c in self._table.examples(index) if not _CLOCK.fullmatch(c)]:
                    raise FileError(
                        f"The dates in “{self._table.names[index]}”, such as “{examples[0][:40]}”, cannot "
                        "be read. Write them as 2024-01-31 14:30, or choose a column with "
                        f"--column {field}=NAME (or none, with --column {field}=)."
                    )
        return column

    def _find_clock(self, columns: Columns, dates: int | None) -> int | None:
        if dates is None or not all(
            _format_of(c, False) and ":" not in c for c in self._table.examples(dates)[:20]
        ):
            return None
        return columns.infer("clock", _CLOCK.fullmatch)

    def _find_order(self, positions: Positions) -> bool:
        """Whether days come before months. The first date that can only be read one way decides."""
        columns = [column for column in self._columns.values() if column is not None]
        if not any(
            _DAY_AND_MONTH.search(cell) for column in columns for cell in self._table.examples(column)
        ):
            return False
        doubtful = None
        for batch in self._table.batches(ReadReport()):
            for line, row in batch:
                for date in filter(None, (_DAY_AND_MONTH.search(row[column]) for column in columns)):
                    first, second = int(date[1]), int(date[3])
                    if (first > 12) != (second > 12):
                        return first > 12
                    doubtful = doubtful or (first != second and (line, date)) or None
        return self._customary_order(*doubtful, positions) if doubtful else False

    def _customary_order(self, line: int, date: re.Match[str], positions: Positions) -> bool:
        if date[2] == ".":
            return True
        if re.search("[ap]m", date.string, re.IGNORECASE) and positions.look_american():
            self._report.note("Dates were read month first, as usual in the US. If not, use --day-first.")
            return False
        raise FileError(
            f"The date “{date[0]}” ({self._report.unit} {line}) could be day first or month first, and no "
            "date in the file shows which. Use --day-first or --month-first."
        )


def _while_pending(pending: np.ndarray) -> Iterator[int]:
    """The index of the first flag still set, until the caller has cleared them all."""
    index = 0
    while len(pending) and pending[index := index + int(pending[index:].argmax())]:
        yield index


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise FileError(
            f"“{name}” is not a time zone. Write it as in --time-zone America/New_York."
        ) from None


def _seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return (times.tz_convert(None).as_unit("us").to_numpy() - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def _from_local(seconds: np.ndarray, zone: ZoneInfo) -> np.ndarray:
    """An hour that the clocks repeat is taken the first time; one that they skip moves forward."""
    clock = pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"))
    return _seconds(clock.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward"))
