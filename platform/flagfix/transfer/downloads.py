"""HTTP to other people's servers: bounded in time and size, with every redirect checked."""

import socket
import ssl
import threading
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import httpx
from django.conf import settings

from flagfix.lib.files.errors import FileError
from flagfix.lib.files.limits import MB

SECONDS_TO_CONNECT = 10
SECONDS_IN_ALL = 45
MOST_REDIRECTS = 5


class DownloadError(FileError):
    """`status` is the reply's, if one came. `lasting` says that trying again would not help."""

    def __init__(self, message: str, status: int = 0, *, lasting: bool = False) -> None:
        super().__init__(message)
        self.status = status
        self.lasting = lasting


class NotSent(DownloadError):
    """No connection was made, so the server cannot have acted."""


class Reply(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes


def web_address(text: str) -> httpx.URL:
    """Check a host on this very object, so that no second parser can read the address differently."""
    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(text.strip())
        if url.scheme in ("http", "https") and url.host and 0 <= (url.port or 0) < 2**16:
            return url
    raise DownloadError("That is not an http:// or https:// address.", lasting=True)


def shown(url: httpx.URL) -> str:
    """Without the query and login, which may hold a key."""
    return f"{url.scheme}://{url.netloc.decode()}{url.path}"[:200]


def get(url: httpx.URL, limit: int, may_visit: Callable[[httpx.URL], bool]) -> Reply:
    for _ in range(MOST_REDIRECTS + 1):
        if not may_visit(url):
            raise DownloadError(f"{shown(url)} is on a host that is not allowed here.", lasting=True)
        reply = _exchange("GET", url, limit)
        if reply.status not in (301, 302, 303, 307, 308) or "Location" not in reply.headers:
            return reply
        url = web_address(str(url.join(reply.headers["Location"])))
    raise DownloadError(f"{shown(url)} redirects more than {MOST_REDIRECTS} times.", lasting=True)


def post(url: httpx.URL, limit: int, form: Mapping[str, str], headers: Mapping[str, str]) -> Reply:
    """Never redirected, since the form carries a key."""
    # Without the charset, some servers read a form as Latin-1.
    kind = {"Content-Type": "application/x-www-form-urlencoded; charset=utf-8"}
    return _exchange("POST", url, limit, data=form, headers={**kind, **headers})


def _exchange(method: str, url: httpx.URL, limit: int, **request: Any) -> Reply:
    client = httpx.Client(
        verify=_certificates(),
        timeout=httpx.Timeout(SECONDS_IN_ALL, connect=SECONDS_TO_CONNECT),
        headers={b"User-Agent": f"flagfix (+{settings.SITE_URL})".encode(), b"Accept-Encoding": b"gzip"},
    )
    too_slow = DownloadError(f"{shown(url)} took more than {SECONDS_IN_ALL} seconds.")
    with client, _deadline() as (watch, passed):
        try:
            with client.stream(method, url, extensions={"trace": watch}, **request) as response:
                reply = Reply(response.status_code, response.headers, _body(response, limit))
        except (httpx.ConnectError, httpx.ConnectTimeout, UnicodeError) as error:
            raise NotSent(f"Cannot connect to {shown(url)}: {error}") from None
        except (httpx.HTTPError, httpx.InvalidURL, zlib.error) as error:
            if passed.is_set() or isinstance(error, httpx.TimeoutException):
                raise too_slow from None
            raise DownloadError(f"The reply from {shown(url)} is broken: {error}") from None
        if passed.is_set():  # A reply of no stated length looks whole when it is cut off.
            raise too_slow
    return reply


def _body(response: httpx.Response, limit: int) -> bytes:
    """Unpacked here, since httpx would unpack a chunk to any size."""
    is_packed = response.headers.get("Content-Encoding", "").lower() == "gzip"
    unpacker, body, received = zlib.decompressobj(zlib.MAX_WBITS | 16), bytearray(), 0
    for chunk in response.iter_raw():
        received += len(chunk)
        body += unpacker.decompress(chunk, limit + 1 - len(body)) if is_packed else chunk
        if max(len(body), received) > limit:
            raise DownloadError(f"{shown(response.url)} sent more than {limit / MB:g} MB.", lasting=True)
    return bytes(body)


@contextmanager
def _deadline() -> Iterator[tuple[Callable[[str, Any], None], threading.Event]]:
    """Hangs up when the time is over. httpx times each read, so a server could drip for ever."""
    passed = threading.Event()
    sockets: list[socket.socket] = []

    def watch(event: str, info: Any) -> None:
        if event == "connection.connect_tcp.complete":
            sockets.append(info["return_value"].get_extra_info("socket").dup())  # TLS detaches the original.
            if passed.is_set():
                hang_up()

    def hang_up() -> None:
        passed.set()
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    timer = threading.Timer(SECONDS_IN_ALL, hang_up)
    timer.daemon = True
    timer.start()
    try:
        yield watch, passed
    finally:
        timer.cancel()
        for each in sockets:
            each.close()


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()
