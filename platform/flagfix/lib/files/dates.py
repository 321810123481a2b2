"""Dates and times in any common spelling, as Unix seconds."""

import re
from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from flagfix.lib.files.numbers import parse_number, parse_numbers

CLOCK = re.compile(r"(?<![\d+:-])\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m\b)?", re.IGNORECASE)
DAY_AND_MONTH = re.compile(r"(?<![\d/.-])(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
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
_US_ZONES = {"EDT": 4, "EST": 5, "CDT": 5, "CST": 6, "MDT": 6, "MST": 7, "PDT": 7, "PST": 8}
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in [
        (r"\s+(at|um|à|о)\s+|\s+", " "),
        (r"(?<=\d)(st|nd|rd|th)\b| uhr$", ""),
        (r"\b([ap])\. ?m\.?", r"\1m"),
        (r"\b(\d\d?)h(\d\d)\b", r"\1:\2"),
        (r"\bsept\b", "Sep"),
        (r" CET$", " +0100"),
        (r" CEST$", " +0200"),
        *((rf"\b{zone}\b", f"-0{hours}00") for zone, hours in _US_ZONES.items()),
    ]
]
_FORMAT = re.compile(r"(?=.*%[Yy])(?=.*%[mbB])(?=.*%d)(%[a-zA-Z]|[T ,/.:-]|UTC|GMT)+")
_MAX_FORMATS = 30  # in one batch of one column
_NUMBER = "number"  # stands for a format
_MIDNIGHT = np.frombuffer(b"00:00:00", np.uint8)
_DAY = 86_400
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01, in days
_FIRST, _LAST = -2_208_988_800, 7_258_118_400  # 1900 to 2200; beyond lie placeholders such as 9999-12-31


def looks_like_date(cell: str) -> bool:
    return is_written_date(cell) or not np.isnan(_from_numbers([cell])[0][0])


def is_written_date(cell: str) -> bool:
    return bool(format_of(_respelled(cell), day_first=False))


def _respelled(cell: str) -> str:
    """Without the habits that strptime does not know: 3rd, 14h30, p. m., EST."""
    text = cell.strip()[:100]
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    return text


def format_of(text: str, day_first: bool) -> str | None:
    """The strptime format that a value is written in."""
    if len(text) > 60 or "%" in text:
        return None
    order = ("%d", "%m") if day_first else ("%m", "%d")
    text = DAY_AND_MONTH.sub(lambda m: m[2].join([*order, "%Y" if len(m[4]) == 4 else "%y"]), text, 1)
    text = CLOCK.sub(_clock_format, text, 1)
    for pattern, directive in _DIRECTIVES:
        text = pattern.sub(directive, text, 1)
    directives = re.findall("%.", text)
    return text if _FORMAT.fullmatch(text) and len(set(directives)) == len(directives) else None


def _clock_format(clock: re.Match[str]) -> str:
    seconds, fraction, half_day = clock.groups("")
    half_day = half_day and f"{half_day[:-2]}%p"
    return f"{'%I' if half_day else '%H'}:%M{seconds and ':%S'}{fraction and fraction[0] + '%f'}{half_day}"


def parse_times(cells: list[str], day_first: bool) -> tuple[np.ndarray, np.ndarray]:
    """Seconds (NaN if unreadable), and which of them had no offset."""
    seconds, local = _parse(cells, day_first)
    if unread := [index for index in np.flatnonzero(np.isnan(seconds)).tolist() if cells[index]]:
        seconds[unread], local[unread] = _parse([_respelled(cells[index]) for index in unread], day_first)
    return seconds, local


def _parse(cells: list[str], day_first: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each new spelling is worked out from its first value, then read for the whole column at once."""
    texts = np.fromiter(map(str.strip, cells), object, len(cells))
    seconds = np.full(len(texts), np.nan)
    local = np.zeros(len(texts), bool)
    pending = texts != ""
    tried: set[str] = set()
    for index in _while_pending(pending):
        form = format_of(texts[index], day_first) or (parse_number(texts[index]) > 0 and _NUMBER)
        if form and form not in tried and len(tried) < _MAX_FORMATS:
            tried.add(form)
            if form == _NUMBER:
                seconds[pending], local[pending] = _from_numbers(texts[pending].tolist())
            else:
                seconds[pending] = _from_format(texts[pending].tolist(), form)
                local[pending] = not re.search("%z|UTC|GMT", form)
            pending &= np.isnan(seconds)
        pending[index] = False
    return seconds, local & is_plausible(seconds)


def is_plausible(seconds: np.ndarray) -> np.ndarray:
    return (seconds > _FIRST + 2 * _DAY) & (seconds < _LAST)


def from_local(seconds: np.ndarray, zone: ZoneInfo) -> np.ndarray:
    """An hour that the clocks repeat is taken the first time; one that they skip moves forward."""
    clock = pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"))
    return _seconds(clock.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward"))


def _from_numbers(cells: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """From Unix time in seconds or milliseconds, a spreadsheet's count of days, or 20240131."""
    numbers = parse_numbers(cells)
    seconds = np.where(numbers > 3e11, numbers / 1000, numbers)
    seconds[(seconds < 3e8) | (seconds > _LAST)] = np.nan
    days = (numbers > 20_000) & (numbers < 80_000)
    seconds[days] = ((numbers[days] - _SPREADSHEET_EPOCH) * _DAY).round()
    if (packed := (numbers > 19_000_000) & (numbers < 22_000_000)).any():
        seconds[packed] = _from_format([f"{number:.0f}" for number in numbers[packed]], "%Y%m%d")
    return seconds, days | packed


def _from_format(texts: list[str], form: str) -> np.ndarray:
    codes, clock = np.arange(len(texts)), np.zeros(len(texts))
    if "%H:%M:%S" in form and "%f" not in form:
        texts, codes, clock = _days_and_clocks(texts) or (texts, codes, clock)
    return _seconds(pd.to_datetime(texts, format=form, errors="coerce", utc=True))[codes] + clock


def _days_and_clocks(texts: list[str]) -> tuple[list[str], np.ndarray, np.ndarray] | None:
    """The distinct midnights, which one each text has, and its seconds since then.

    Where a machine wrote every time alike, the clock is plain arithmetic and few days are left to parse.
    """
    joined, first = "".join(texts), re.search(r"\d\d:\d\d:\d\d", texts[0])
    if not first or not joined.isascii() or len(set(map(len, texts))) > 1:
        return None
    letters = np.frombuffer(bytearray(joined, "ascii"), np.uint8).reshape(len(texts), -1)
    digits = letters[:, slice(*first.span())] - _MIDNIGHT
    clock = digits @ np.array([36_000, 3600, 0, 600, 60, 0, 10, 1])
    if (digits.max(axis=0) > [2, 9, 0, 5, 9, 0, 5, 9]).any() or clock.max() >= _DAY:
        return None
    letters[:, slice(*first.span())] = _MIDNIGHT
    days, codes = np.unique(letters.view(f"S{letters.shape[1]}").ravel(), return_inverse=True)
    return days.astype(str).tolist(), codes, clock


def _while_pending(pending: np.ndarray) -> Iterator[int]:
    """The index of the first flag still set, until the caller has cleared them all."""
    index = 0
    while len(pending) and pending[index := index + int(pending[index:].argmax())]:
        yield index


def _seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return (times.tz_convert(None).as_unit("us").to_numpy() - np.datetime64(0, "us")) / np.timedelta64(1, "s")
