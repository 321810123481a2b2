"""A browser for the real web process, whose user tries again when the site does not answer."""

import itertools
import time
from urllib.parse import urlsplit

import httpx

from tests.web.reading import Browser

PATIENCE_SECONDS = 90
_transport = httpx.HTTPTransport()
_visitors = itertools.count(1)


class PatientBrowser(Browser):
    def __init__(self, site_url, meanwhile):
        """`meanwhile` is called between tries."""
        headers = {"X-Forwarded-For": f"2001:db8:{next(_visitors):x}::1"}
        super().__init__(self)
        self._http = httpx.Client(
            base_url=site_url, headers=headers, transport=_transport, follow_redirects=True, timeout=30
        )
        self._meanwhile = meanwhile

    def get(self, path):
        return self._http.get(path)

    def post(self, path, fields):
        files = {name: ("photo.jpg", value) for name, value in fields.items() if isinstance(value, bytes)}
        words = {name: value for name, value in fields.items() if name not in files}
        return self._http.post(path, data=words, files=files or None)

    def _arrive(self, method, path, *data):
        give_up_at = time.monotonic() + PATIENCE_SECONDS
        while (page := _answer_to(method, path, *data)) is None:
            assert time.monotonic() < give_up_at, f"The site does not answer at {path}"
            self._meanwhile()
            time.sleep(0.1)
        assert page.status_code < 500, f"The site failed at {path}"
        self.page, self.path = page, urlsplit(str(page.url)).path
        return self


def _answer_to(method, *arguments):
    try:
        page = method(*arguments)
    except httpx.TransportError:
        return None
    return None if page.status_code == 503 else page
