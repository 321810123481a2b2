"""Reads a whole list of Open311 requests. A short reply is never taken for the end of it."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import count

from flagfix import clock
from flagfix.lib.files.errors import FileError
from flagfix.transfer.downloads import DownloadError
from flagfix.transfer.georeport import Record, Server

PAGE_SIZE = 500
LONGEST_WINDOW = timedelta(days=90)  # The standard's limit.
MOST_REQUESTS = 100_000
MOST_SECONDS = 3600
MOST_SAME_REPLIES = 2

Bound = datetime | None


class Listing:
    """`records` holds each request once. Reading stops at the limits, and `cut_short` then says so."""

    def __init__(
        self,
        server: Server,
        *,
        most: int = MOST_REQUESTS,
        seconds: float = MOST_SECONDS,
        progress: Callable[[int], object] = lambda new: None,
    ) -> None:
        self.records: dict[str, Record] = {}
        self.cut_short = False
        self._server = server
        self._most = most
        self._stop_at = time.monotonic() + seconds
        self._progress = progress
        self._has_pages = "page" not in server.query
        self._longest_reply = 0
        self._replies: Counter[int] = Counter()

    def read(self, start: Bound = None, end: Bound = None, **query: str) -> "Listing":
        """With no dates, the address's own count, or else the server's default."""
        start, end = start or self._given("start_date"), end or self._given("end_date")
        windows = list(_windows(start, end))
        while windows and self._has_room():
            windows += self._read_window(*windows.pop(), query)
        return self

    def _read_window(self, start: Bound, end: Bound, query: dict[str, str]) -> list[tuple[Bound, Bound]]:
        """Gives the halves of a window that may hold more than the server would say at once."""
        # A second's margin, since servers differ on whether the end is included.
        bounds = {"start_date": start, "end_date": end and end + timedelta(seconds=1)}
        query = query | {name: stamp(moment) for name, moment in bounds.items() if moment}
        first = self._page(query, 1)
        self._add(first)
        if not first or "page" in self._server.query or self._read_later_pages(query, first):
            return []
        self._longest_reply = max(self._longest_reply, len(first))
        moments = sorted(filter(None, (read_moment(each.get("requested_datetime", "")) for each in first)))
        inside = [each for each in moments if (not start or start < each) and (not end or each < end)]
        # A server that ignores dates, as a saved reply does, says the same to every window.
        reply = hash(frozenset(map(_identity, first)))
        self._replies[reply] += 1
        if len(first) < self._longest_reply or not inside or self._replies[reply] > MOST_SAME_REPLIES:
            return []
        middle = inside[len(inside) // 2]
        return [(start, middle), (middle, end)]

    def _read_later_pages(self, query: dict[str, str], first: list[Record]) -> bool:
        """False if the server turns out to have no pages."""
        seen = set(map(_identity, first))
        for number in count(2):
            if not (self._has_pages and self._has_room()):
                break
            try:
                page = self._page(query, number)
            except DownloadError as error:
                if error.status not in (400, 404):  # Either may mean "past the last page".
                    raise
                return number > 2
            self._add(page)
            if seen >= (ids := set(map(_identity, page))):
                self._has_pages = number > 2 or not page
                break
            seen |= ids
        return self._has_pages

    def _page(self, query: dict[str, str], number: int) -> list[Record]:
        paging = {"page_size": str(PAGE_SIZE)} if "page_size" not in self._server.query else {}
        if number > 1:
            paging["page"] = str(number)
        return self._server.get(self._server.requests_method, **query, **paging)

    def _add(self, page: list[Record]) -> None:
        before = len(self.records)
        self.records |= {_identity(record): record for record in page}
        self._progress(len(self.records) - before)

    def _has_room(self) -> bool:
        self.cut_short = len(self.records) >= self._most or time.monotonic() > self._stop_at
        return not self.cut_short

    def _given(self, name: str) -> Bound:
        text = self._server.query.get(name)
        if text and not read_moment(text):
            raise FileError(f"{name} must look like 2026-03-01 or 2026-03-01T09:30:00Z.")
        return read_moment(text or "")


def as_file(records: Iterable[Record]) -> bytes:
    """For the reader of problems, whose options then apply as they do to any file."""
    return json.dumps(list(records), ensure_ascii=False).encode()


def read_moment(text: str) -> datetime | None:
    """UTC unless it has an offset. In a query, an offset's + may have become a space."""
    for reading in (text, "+".join(text.rsplit(" ", 1))):
        with suppress(ValueError):
            moment = datetime.fromisoformat(reading)
            if 1900 <= moment.year <= 9000:
                return moment.replace(tzinfo=moment.tzinfo or UTC, microsecond=0).astimezone(UTC)
    return None


def stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")


def _identity(record: Record) -> str:
    return record.get("service_request_id") or json.dumps(record, sort_keys=True)


def _windows(start: Bound, end: Bound) -> Iterator[tuple[Bound, Bound]]:
    if start is None:
        yield None, end
        return
    end, step = end or clock.now() + timedelta(days=1), LONGEST_WINDOW - timedelta(seconds=1)
    while start <= end:
        yield start, min(start + step, end)
        start += step
