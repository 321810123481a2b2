"""Each kind of request has threads of its own. A request that waits for one holds no thread."""

import re
from collections import deque
from typing import Any

from waitress.task import ThreadedTaskDispatcher
from waitress.utilities import Error

from flagfix.lib.limits.addresses import address_behind

#: A larger body waits on disk, and only the lane that takes one request at a time reads it.
SMALL_BODY = 32 * 1024
MOST_WAITING_UPLOADS = 300
MOST_WAITING_FROM_ONE_ADDRESS = 100
STAFF_PATHS = ("/admin/", "/api/v1/staff/problems.")  # Imports and exports take minutes.
#: A file in a form, or the API's field for one in base64. A photo of 40 bytes can take seconds to decode.
_FILE = re.compile(rb'filename(?!="")', re.IGNORECASE)
_API_PHOTO = re.compile(rb'photo["=]')


class Busy(Error):
    code = 503
    reason = "Service Unavailable"

    def to_response(self, ident: str | None = None) -> Any:
        status, headers, body = super().to_response(ident)
        return status, [*headers, ("Retry-After", "30")], body


class Turns:
    """A queue of connections in which addresses take turns, so that one's flood delays another by one."""

    def __init__(self) -> None:
        self._waiting: dict[str, deque[Any]] = {}

    def __len__(self) -> int:
        return sum(map(len, self._waiting.values()))

    def is_full_for(self, channel: Any) -> bool:
        own = self._waiting.get(_address(channel), ())
        return len(own) >= MOST_WAITING_FROM_ONE_ADDRESS or len(self) >= MOST_WAITING_UPLOADS

    def append(self, channel: Any) -> None:
        self._waiting.setdefault(_address(channel), deque()).append(channel)

    def popleft(self) -> Any:
        address = next(iter(self._waiting))
        own = self._waiting.pop(address)
        channel = own.popleft()
        if own:
            self._waiting[address] = own
        return channel


class Lanes:
    """Stands in for waitress's one pool of threads."""

    def __init__(self, threads: int) -> None:
        half = max(threads // 2, 1)
        self._pages, self._forms, self._staff = _pool(threads), _pool(half), _pool(half)
        self._turns = Turns()
        self._uploads = _pool(1, self._turns)  # Photos are decoded one at a time in any case.

    def add_task(self, channel: Any) -> None:
        request = channel.requests[0]
        lane = self._lane_for(request)
        if lane is self._uploads:
            with lane.lock:
                is_full = self._turns.is_full_for(channel)
            if is_full:
                request.error, lane = (
                    Busy("Too many uploads are waiting. Try again in a minute."),
                    self._pages,
                )
        lane.add_task(channel)

    def shutdown(self) -> None:
        lanes = (self._pages, self._forms, self._staff, self._uploads)
        for lane in lanes:
            lane.set_thread_count(0)
        for lane in lanes:
            lane.shutdown()

    def _lane_for(self, request: Any) -> ThreadedTaskDispatcher:
        if request.error:
            return self._pages
        if request.path.startswith(STAFF_PATHS):
            return self._staff
        if request.body_rcv is None:
            return self._pages
        return self._uploads if _is_upload(request) else self._forms


def _is_upload(request: Any) -> bool:
    if len(request.body_rcv) >= SMALL_BODY:
        return True
    body = request.body_rcv.getbuf().get()
    return bool(_FILE.search(body) or (request.path.startswith("/api/") and _API_PHOTO.search(body)))


def _address(channel: Any) -> str:
    return address_behind(channel.addr[0], channel.requests[0].headers.get("X_FORWARDED_FOR", ""))


def _pool(threads: int, queue: Turns | None = None) -> ThreadedTaskDispatcher:
    pool = ThreadedTaskDispatcher()
    if queue is not None:
        pool.queue = queue
    pool.set_thread_count(threads)
    return pool
