"""Listens, and runs the loop that reads requests and sends replies."""

import logging
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from typing import Any

from django.conf import settings
from waitress import wasyncore
from waitress.server import BaseWSGIServer, create_server

from flagfix.lib.files.limits import MB
from flagfix.lib.files.memory import map_large_blocks
from flagfix.ops.server.connections import MOST_CONNECTIONS, Connection, shed
from flagfix.ops.server.lanes import SMALL_BODY, Lanes

LARGEST_REQUEST = 256 * MB  # Room for the largest upload that the admin takes.
LARGEST_HEADERS = 32 * 1024
SHED_EVERY = 0.05  # seconds
SPARE_FILES = 200  # For the database, templates and the like.
FILES_PER_CONNECTION = 2  # Its socket, and a body or a reply on disk.


class Server:
    def __init__(self, application: Any, host: str, port: int, threads: int) -> None:
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        with suppress(FileNotFoundError):
            tempfile.gettempdir()  # Python settles on one by writing to it, which a disk that fills prevents.
        map_large_blocks()
        self._most_connections = _room_for_connections()
        self._sockets: dict[int, Any] = {}
        self._is_stopping = False
        self._lanes = Lanes(threads)
        self._waitress = create_server(
            partial(_without_body_for_head, application),
            self._sockets,
            _dispatcher=self._lanes,
            host=host,
            port=port,
            ident="flagfix",
            url_scheme="https" if settings.IS_HTTPS else "http",  # Unless the proxy says otherwise.
            clear_untrusted_proxy_headers=False,  # FLAGFIX_PROXIES says how far they are believed.
            max_request_body_size=LARGEST_REQUEST,
            max_request_header_size=LARGEST_HEADERS,
            connection_limit=self._most_connections + 50,  # Reached only while every one is being served.
            recv_bytes=64 * 1024,
            inbuf_overflow=SMALL_BODY,
            # A reply never needs the disk. An export waits for its reader instead.
            outbuf_overflow=sys.maxsize,
            outbuf_high_watermark=MB,
        )
        self._listeners = [each for each in self._sockets.values() if isinstance(each, BaseWSGIServer)]
        for listener in self._listeners:
            listener.channel_class = Connection

    def run(self) -> None:
        self._waitress.print_listen("Serving on http://{}:{}")
        next_look = 0.0
        with suppress(SystemExit, KeyboardInterrupt):
            while not self._is_stopping:
                wasyncore.loop(timeout=1, use_poll=True, map=self._sockets, count=1)
                if time.monotonic() >= next_look or len(self._sockets) > self._most_connections + 20:
                    next_look = time.monotonic() + SHED_EVERY
                    for listener in self._listeners:
                        shed(
                            listener.active_channels.values(), self._most_connections // len(self._listeners)
                        )
        self._lanes.shutdown()
        wasyncore.close_all(self._sockets)

    def stop(self) -> None:
        """For another thread. Ctrl-C does the same."""
        with suppress(OSError):  # The loop may have seen this, and closed, before the trigger is pulled.
            self._listeners[0].trigger.pull_trigger(partial(setattr, self, "_is_stopping", True))


def _without_body_for_head(application: Any, environ: dict[str, Any], start_response: Any) -> Any:
    """Neither Django nor waitress drops it, and a client would take it for the start of the next reply."""
    body = application(environ, start_response)
    if environ["REQUEST_METHOD"] != "HEAD":
        return body
    if hasattr(body, "close"):
        body.close()
    return []


def _room_for_connections() -> int:
    """Many systems start a process with room for only 1,024 open files, and let it ask for more."""
    if sys.platform == "win32":
        return 400  # Its select() takes 512 sockets.
    import resource

    wanted = MOST_CONNECTIONS * FILES_PER_CONNECTION + SPARE_FILES
    allowed, most = (
        wanted if n == resource.RLIM_INFINITY else n for n in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    if allowed < wanted:
        allowed = min(wanted, most)
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    return max(min(MOST_CONNECTIONS, (allowed - SPARE_FILES) // FILES_PER_CONNECTION), 20)
