"""What connections may hold while the server waits for their clients, and which are closed past that.

waitress alone stops listening at its limit, so whoever opens that many and says nothing has the site.
"""

import io
import time
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser, ParsingError
from waitress.utilities import BadRequest

from flagfix.lib.files.limits import MB
from flagfix.lib.files.memory import LARGE_FILE, release_memory

MOST_CONNECTIONS = 1000
MOST_UNREAD_BYTES = 32 * MB  # of replies, in memory
MOST_UPLOADED_BYTES = 2048 * MB  # of requests, on disk
LONGEST_SILENCE = 120  # seconds
MOST_HEADERS = 100
LONGEST_CHUNK_LINE = 4096


class BodyNotKept(Exception):
    """Not an OSError, which Django would take for a client that hung up."""


class _LostBody(io.RawIOBase):
    def __init__(self, cause: OSError) -> None:
        self._cause = cause

    def readinto(self, buffer: Any) -> int:
        raise BodyNotKept from self._cause


class Body(OverflowableBuffer):
    """If the disk will not take a request's body, the rest is received and dropped.

    Reading it then fails with the cause, so the site answers as it does to any write on a full disk.
    """

    size = 0
    _failure: OSError | None = None

    def __len__(self) -> int:
        return self.size

    def append(self, data: bytes) -> None:
        self.size += len(data)
        if not self._failure:
            try:
                super().append(data)
            except OSError as error:
                self._failure = error.with_traceback(None)
                self.close()

    def get(self, numbytes: int = -1, skip: bool = False) -> bytes:
        return b"" if self._failure else super().get(numbytes, skip)

    def getfile(self) -> Any:
        return _LostBody(self._failure) if self._failure else super().getfile()

    def close(self) -> None:
        with suppress(OSError):  # Closing tries once more to write.
            super().close()


class Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        if header_plus.count(b"\n") > MOST_HEADERS:
            raise ParsingError(f"A request may have up to {MOST_HEADERS} headers.")
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = Body(self.adj.inbuf_overflow)

    def received(self, data: bytes) -> int:
        consumed: int = super().received(data)
        # waitress would gather either of these in memory, up to the size of a whole body.
        if self.chunked and len(self.body_rcv.control_line + self.body_rcv.trailer) > LONGEST_CHUNK_LINE:
            self.error, self.completed = BadRequest("A chunk's size line or trailer is too long."), True
        return consumed


class Connection(HTTPChannel):
    parser_class = Parser

    def received(self, data: bytes) -> bool:
        """A client that asks ahead could pile up replies unread. It gets one, and HTTP has it ask again."""
        is_open: bool = super().received(data)
        with self.requests_lock:
            del self.requests[2:]  # The second stays, to tell `service`.
        return is_open

    def service(self) -> None:
        with self.requests_lock:
            if len(self.requests) > 1:
                self.requests[0].headers["CONNECTION"] = "close"
        is_large = self.requests[0].body_bytes_received > LARGE_FILE
        super().service()
        if is_large:
            release_memory()

    def write_soon(self, data: Any) -> int:
        self.last_activity = time.time()  # The time that the site took is not the client's silence.
        written: int = super().write_soon(data)
        return written

    def handle_close(self) -> None:
        if self.request is not None:
            self.request.close()
        super().handle_close()

    @property
    def waits_for_client(self) -> bool:
        return not self.requests or bool(self.total_outbufs_len)

    def unread_bytes(self) -> int:
        """A file is sent from the disk, and does not count."""
        return sum(len(each) for each in list(self.outbufs) if isinstance(each, OverflowableBuffer))

    def uploaded_bytes(self) -> int:
        return sum(each.body_bytes_received for each in (self.request, *self.requests) if each)


def shed(connections: Collection[Connection], most: int) -> None:
    """Closes those that have been silent for too long, then as many as it takes to be within the limits."""
    long_ago = time.time() - LONGEST_SILENCE
    for each in list(connections):
        if each.waits_for_client and each.last_activity < long_ago:
            each.handle_close()
    _keep_within(connections, most, lambda connection: 1)
    _keep_within(connections, MOST_UNREAD_BYTES, Connection.unread_bytes)
    _keep_within(connections, MOST_UPLOADED_BYTES, Connection.uploaded_bytes)


def _keep_within(connections: Collection[Connection], limit: int, held: Callable[[Connection], int]) -> None:
    """The address that holds the most loses first, and its longest silent connection before its others."""
    holders = {each: amount for each in connections if (amount := held(each))}
    excess = sum(holders.values()) - limit
    if excess <= 0 or len(holders) == 1:  # One large reply alone is let through.
        return
    by_address: Counter[str] = Counter()
    for each, amount in holders.items():
        by_address[each.addr[0]] += amount
    for each in sorted(holders, key=lambda each: (-by_address[each.addr[0]], each.last_activity)):
        if excess > 0 and each.waits_for_client:
            excess -= holders[each]
            each.handle_close()
