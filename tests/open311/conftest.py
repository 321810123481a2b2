import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from flagfix.open311.keys import issue_key
from flagfix.open311.models import Endpoint, Key
from tests.open311.city import City
from tests.system.conftest import flagfix, migrated, port, site  # noqa: F401


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, form = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        call = SimpleNamespace(
            method=self.command, path=url.path, given=dict(parse_qsl(f"{url.query}&{form}")), handler=self
        )
        self.server.calls.append(call)
        with suppress(ConnectionError):
            if reply := self.server.answer(call):
                self._reply(*reply)

    do_POST = do_GET

    def _reply(self, status, content, headers=None):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def serve():
    """Starts a loopback server. `answer(call)` gives a status, a body and headers, or None to hang up."""
    servers = []

    def start(answer):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answer, server.calls, server.host = answer, [], f"127.0.0.1:{server.server_port}"
        server.url = f"http://{server.host}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def city(serve):
    city = City()
    city.server = serve(city.answer)
    city.url = f"{city.server.url}/v2/"
    return city


@pytest.fixture
def endpoint(campaign, city, later):
    return Endpoint.objects.create(
        campaign=campaign,
        url=city.url,
        pulls=True,
        hands_over=True,
        api_key="city-key",
        services="pothole=R12",
    )


@pytest.fixture
def api_key(campaign):
    return issue_key(Key(name="The city", speaks_for_city=True))
