"""Talks to an Open311 GeoReport v2 server, as such servers really behave."""

import re
import time
from collections.abc import Mapping
from urllib.parse import quote

import httpx

from flagfix.lib.files.decoding import decode
from flagfix.lib.files.documents import document_kind
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.limits import MB
from flagfix.lib.files.records import read_records
from flagfix.lib.text import clean_text
from flagfix.transfer import downloads
from flagfix.transfer.downloads import DownloadError, Reply, shown

Record = dict[str, str]

LARGEST_REPLY = 20 * MB
IDEMPOTENCY_KEY = "Idempotency-Key"
#: A server sends this header to say that it takes a request once, however often its key is sent.
HONOURS_KEYS = "Accept-Idempotency-Key"
MOST_WAITS = 3
USUAL_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 10, 60
_METHOD_AND_FORMAT = re.compile(r"/([^/]+)\.(json|xml)$")


class Server:
    """`address` is the API's root, or any method's address with its format and query."""

    def __init__(self, address: str) -> None:
        url = downloads.web_address(address)
        method = _METHOD_AND_FORMAT.search(url.path)
        root = url.path[: method.start()] if method else url.path.rstrip("/")
        self.root = url.copy_with(path=quote(f"{root}/"), query=None, fragment=None)
        self.query = dict(url.params)
        self.requests_method = method[1] if method and method[1] != "discovery" else "requests"
        self.honours_keys = False
        self._format = method[2] if method else ""

    @property
    def name(self) -> str:
        """Whose ids these are, however the address was written."""
        place = self.query.get("jurisdiction_id")
        return self.root.netloc.decode() + self.root.path.rstrip("/") + (f"?{place}" if place else "")

    def get(self, method: str, **query: str) -> list[Record]:
        """Asks in JSON, and failing that in XML, which every server must offer. Keeps to what worked."""
        if self._format:
            return self._get(method, self._format, query)
        try:
            records, self._format = self._get(method, "json", query), "json"
        except DownloadError as error:
            if error.status in (0, 429):
                raise
            records, self._format = self._get(method, "xml", query), "xml"
        return records

    def post(self, method: str, form: Mapping[str, str], key: str) -> list[Record]:
        url = self._url(method, self._format or "xml", {})
        reply = downloads.post(url, LARGEST_REPLY, {**self.query, **form}, {IDEMPOTENCY_KEY: key})
        return _records(url, reply)

    def _get(self, method: str, suffix: str, query: Mapping[str, str]) -> list[Record]:
        url = self._url(method, suffix, query)
        for waits in range(MOST_WAITS + 1):
            reply = downloads.get(url, LARGEST_REPLY, lambda target: target.host == self.root.host)
            if waits == MOST_WAITS or (seconds := _wait_asked_for(reply)) is None:
                break
            time.sleep(seconds)
        self.honours_keys = HONOURS_KEYS in reply.headers
        return _records(url, reply)

    def _url(self, method: str, suffix: str, query: Mapping[str, str]) -> httpx.URL:
        return self.root.join(f"./{method}.{suffix}").copy_merge_params({**self.query, **query})


def _wait_asked_for(reply: Reply) -> int | None:
    """A list that is longer than a server's rate limit could otherwise never be read to its end."""
    asked = reply.headers.get("Retry-After", "")
    if reply.status != 429 and not (reply.status == 503 and asked):
        return None
    seconds = int(asked) if re.fullmatch("[0-9]{1,9}", asked) else USUAL_WAIT_SECONDS
    return seconds if seconds <= LONGEST_WAIT_SECONDS else None


def _records(url: httpx.URL, reply: Reply) -> list[Record]:
    succeeded = 200 <= reply.status < 300
    try:
        records = _parse(reply.body)
    except FileError as error:
        said = f"something other than Open311. {error}" if succeeded else f"status {reply.status}."
        raise DownloadError(f"{shown(url)} answered with {said}", reply.status) from None
    errors = [each.get("description", "") for each in records if each.keys() == {"code", "description"}]
    if errors or not succeeded:
        said = " ".join(errors)[:300]
        raise DownloadError(f"{shown(url)} answered with status {reply.status}. {said}".strip(), reply.status)
    return records


def _parse(body: bytes) -> list[Record]:
    text = decode(body)
    kind = document_kind(text)
    if kind is None:
        raise FileError("It is neither JSON nor XML.")
    names, batches, _crs = read_records(text, kind)
    # Some servers wrap an error, or a lone service, in an object of its name.
    names = [re.sub(r"^((errors?|services?|service_requests|request)\.)+", "", name) for name in names]
    return [dict(zip(names, map(clean_text, row), strict=True)) for batch in batches() for row in batch.rows]
