"""The web server, on a real socket, in front of a site that does as each test says."""

import socket
import threading
from contextlib import ExitStack, suppress

import pytest

from flagfix.lib.disk import is_disk_full
from flagfix.ops.server import connections, lanes, serving

PATIENCE = 60
GET = b"GET / HTTP/1.1\r\n\r\n"


def post(body, path="/flag/", sender="10.0.0.1"):
    head = f"POST {path} HTTP/1.1\r\nX-Forwarded-For: {sender}\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


class Site:
    """Holds every body with `wait` in it until `may_go_on`, as a photo waits for its turn."""

    def __init__(self, stack):
        self.may_go_on, self.is_waiting, self.bodies = threading.Event(), threading.Event(), []
        self._stack = stack
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def __call__(self, environ, start_response):
        try:
            body = environ["wsgi.input"].read()
        except Exception as error:
            body = f"full: {is_disk_full(error)}".encode()
        if b"wait" in body:
            self.is_waiting.set()
            self.may_go_on.wait(PATIENCE)
        self.bodies.append(body)
        reply = bytes(8 * 2**20) if environ["PATH_INFO"] == "/large" else body[:99]
        start_response("200 OK", [("Content-Length", str(len(reply)))])
        return [reply]

    def send(self, data, source="127.0.0.1"):
        client = self._stack.enter_context(socket.socket())
        client.settimeout(PATIENCE)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.bind((source, 0))
        client.connect(("127.0.0.1", self.port))
        client.sendall(data)
        return client

    def status(self, data):
        return status_of(self.send(data))


def status_of(client):
    return int(client.recv(4096).split()[1])


def until_closed(client):
    """Times out if the server keeps the connection."""
    received = bytearray()
    with suppress(ConnectionResetError):
        while piece := client.recv(2**16):
            received += piece
    return received


@pytest.fixture
def site(monkeypatch, settings):
    settings.PROXIES = 1
    monkeypatch.setattr(serving, "MOST_CONNECTIONS", 20)
    with ExitStack() as stack:
        site = Site(stack)
        server = serving.Server(site, "127.0.0.1", site.port, threads=2)
        thread = threading.Thread(target=server.run)
        thread.start()
        yield site
        site.may_go_on.set()
        server.stop()
        thread.join()


@pytest.mark.parametrize("start", [b"", b"GET / HT", post(bytes(99_999))[:50_000]], ids=len)
def test_stalled_clients_past_the_limit_lose_their_place_and_pages_answer(site, start):
    stalled = [site.send(start) for _ in range(150)]
    assert site.status(GET) == 200
    assert until_closed(stalled[0]) == b""


def test_a_slow_upload_outlasts_another_addresses_flood(site):
    request = post(b"slow")
    try:
        slow = site.send(request[:-2], source="127.0.0.2")
    except OSError:
        pytest.skip("needs a second loopback address")
    flood = [site.send(b"POST") for _ in range(60)]
    until_closed(flood[0])
    slow.sendall(request[-2:])
    assert status_of(slow) == 200


def test_a_silent_client_is_dropped_though_there_is_room(site, monkeypatch):
    monkeypatch.setattr(connections, "LONGEST_SILENCE", 0)
    assert until_closed(site.send(b"GET / HT")) == b""


def test_replies_that_nobody_reads_hold_no_thread_and_are_dropped_past_their_limit(site):
    readers = []
    for _ in range(12):
        readers.append(site.send(b"GET /large HTTP/1.1\r\n\r\n"))
        assert status_of(readers[-1]) == 200
    assert site.status(GET) == 200
    assert len(until_closed(readers[0])) < 7 * 2**20


def test_unfinished_uploads_are_dropped_past_their_share_of_the_disk(site, monkeypatch):
    monkeypatch.setattr(connections, "MOST_UPLOADED_BYTES", 100_000)
    first, _second = (site.send(post(bytes(99_999))[:70_000]) for _ in range(2))
    assert until_closed(first) == b""


def test_the_answer_to_head_has_no_body(site):
    reply = until_closed(site.send(b"HEAD /large HTTP/1.1\r\nConnection: close\r\n\r\n"))
    assert b"Content-Length: 8388608" in reply
    assert reply.endswith(b"\r\n\r\n")


def test_a_client_that_asks_ahead_gets_one_reply_and_is_told_to_ask_again(site):
    replies = until_closed(site.send(GET * 50))
    assert (replies.count(b"200 OK"), b"Connection: close" in replies) == (1, True)


@pytest.mark.parametrize(
    "request_",
    [
        b"GET / HTTP/1.1\r\n" + b"A: b\r\n" * 200 + b"\r\n",
        b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n" + b"0" * 5000,
    ],
    ids=["headers", "chunk"],
)
def test_what_would_gather_in_memory_is_refused(site, request_):
    assert site.status(request_) == 400


@pytest.mark.parametrize(
    "upload",
    [
        post(b'name="photo"; filename="a.png" wait'),
        post(b'{"photo": "wait"}', "/api/v1/problems/"),
        post(b"wait" * 10_000),
    ],
    ids=["file", "base64", "large"],
)
def test_waiting_photos_hold_up_no_page_and_no_form(site, upload):
    waiting = [site.send(upload) for _ in range(6)]
    site.is_waiting.wait(PATIENCE)
    others = [GET, post(b'name="photo"; filename=""'), post(b'filename="a.csv"', "/admin/transfer/")]
    assert [site.status(each) for each in others] == [200] * 3
    assert len(site.bodies) == 3
    site.may_go_on.set()
    assert [status_of(each) for each in waiting] == [200] * 6


def test_addresses_take_turns_to_upload_and_one_with_too_many_waiting_is_told_so(site, monkeypatch):
    monkeypatch.setattr(lanes, "MOST_WAITING_FROM_ONE_ADDRESS", 3)
    flood = [site.send(post(b"filename wait"))]
    site.is_waiting.wait(PATIENCE)
    flood += [site.send(post(b"filename flood")) for _ in range(3)]
    site.send(post(b"filename other", sender="10.0.0.2"))
    assert b"Retry-After" in until_closed(site.send(post(b"filename flood")))
    site.may_go_on.set()
    assert [status_of(each) for each in flood] == [200] * 4
    assert [body.split()[1] for body in site.bodies] == [b"wait", b"flood", b"other", b"flood", b"flood"]


def test_a_body_that_the_disk_will_not_take_reaches_the_site_as_a_full_disk(site, monkeypatch):
    try:
        full = open("/dev/full", "w+b")  # noqa: SIM115, PTH123
    except OSError:
        pytest.skip("needs /dev/full")
    monkeypatch.setattr("waitress.buffers.TempfileBasedBuffer.newfile", lambda self: full)
    assert site.status(post(bytes(500_000))) == 200
    assert site.bodies == [b"full: True"]
