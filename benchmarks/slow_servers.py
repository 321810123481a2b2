"""Stand-ins on loopback for the servers that a site depends on, each of which can keep it waiting."""

import logging
import select
import socket
import threading
from collections.abc import Callable, Iterable
from typing import Any, Self

import httpx
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Response
from werkzeug.serving import make_server

from bots.sandbox.server import Sandbox


class SlowSandbox(Sandbox):
    """The download of the file at `slow_path` waits for `release`."""

    def __init__(self) -> None:
        super().__init__()
        self.slow_path = ""
        self.is_holding, self.release = threading.Event(), threading.Event()

    def _download(self, path: str) -> Response:
        if path == self.slow_path:
            self.is_holding.set()
            self.release.wait()
        return super()._download(path)


class PhotoStore:
    """An S3 server. After `hang`, it accepts each request and never answers."""

    def __init__(self) -> None:
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.unanswered = 0
        self._hangs = False
        self._s3 = DomainDispatcherApplication(create_backend_app)
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        self._endpoint = f"http://127.0.0.1:{self._server.port}"
        self.url = f"s3://key:secret@town?endpoint_url={self._endpoint}&region=us-east-1"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        httpx.put(f"{self._endpoint}/town", trust_env=False, timeout=60).raise_for_status()
        return self

    def __exit__(self, *error: object) -> None:
        self._server.shutdown()

    def hang(self) -> None:
        self._hangs = True

    def _answer(self, environ: dict[str, Any], start_response: Callable[..., object]) -> Iterable[bytes]:
        if self._hangs:
            self.unanswered += 1
            threading.Event().wait()  # Its thread ends with the process.
        return self._s3(environ, start_response)


class MailServer:
    """The system accepts connections for it, and it never greets them."""

    def __init__(self) -> None:
        self._socket = socket.create_server(("127.0.0.1", 0))
        self.url = f"smtp://127.0.0.1:{self._socket.getsockname()[1]}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._socket.close()

    @property
    def has_a_caller(self) -> bool:
        return bool(select.select([self._socket], [], [], 0)[0])
