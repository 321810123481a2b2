"""A loopback HTTP server for Werkzeug requests. Werkzeug's own closes the connection after every answer."""

import contextlib
import io
import select
import socket
import sys
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import unquote

from werkzeug import Request, Response
from werkzeug.exceptions import HTTPException

BODY_BYTES = 60 * 2**20


class Silence(Exception):
    """Answer nothing: hold the connection for `seconds` or until the client gives up, then drop it."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class Listener(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, port: int, answer: Callable[[Request], Response]) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.answer = answer
        self.connections: set[socket.socket] = set()

    def start(self) -> None:
        threading.Thread(target=self.serve_forever, args=(0.02,), name="sandbox", daemon=True).start()

    def stop(self) -> None:
        with contextlib.suppress(OSError):  # On Linux this wakes the loop, so we need not wait for its poll.
            self.socket.shutdown(socket.SHUT_RDWR)
        self.shutdown()
        self.server_close()
        for connection in list(self.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # clients are killed on purpose
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1  # one packet for headers and body
    server: Listener

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        try:
            super().handle()
        finally:
            self.server.connections.discard(self.connection)

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if "Transfer-Encoding" in self.headers or not length.isdecimal():
            return self.send_error(411)
        if int(length) > BODY_BYTES:
            return self.send_error(413)
        if len(body := self.rfile.read(int(length))) < int(length):  # The client was killed halfway.
            self.close_connection = True
            return None
        try:
            with self._request(body) as request:
                response = self.server.answer(request)
        except HTTPException as error:
            response = Response(error.description, error.code)
        except Silence as silence:
            select.select([self.connection], [], [], silence.seconds)
            self.close_connection = True
            return None
        return self._reply(response)

    do_GET = do_POST

    def _request(self, body: bytes) -> Request:
        path, _, query = self.path.partition("?")
        environ = {f"HTTP_{name.upper().replace('-', '_')}": value for name, value in self.headers.items()}
        request = Request(
            environ
            | {
                "REQUEST_METHOD": self.command,
                "PATH_INFO": unquote(path, "latin-1"),
                "QUERY_STRING": query,
                "CONTENT_TYPE": self.headers.get("Content-Type", ""),
                "CONTENT_LENGTH": str(len(body)),
                "wsgi.input": io.BytesIO(body),
            }
        )
        request.max_form_memory_size = BODY_BYTES
        return request

    def _reply(self, response: Response) -> None:
        body = response.get_data()
        response.headers["Content-Length"] = len(body)
        self.send_response(response.status_code)
        for name, value in response.headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Logs nothing: every path holds the token."""
