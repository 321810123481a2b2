"""Signs webhooks, and delivers each until it is confirmed."""

import hmac
import json
import threading
from collections.abc import Callable
from typing import Any

import httpx

RETRY_SECONDS = 0.2
#: Takes a body and its headers, and gives the answer's status.
Post = Callable[[bytes, dict[str, str]], int]


class Webhooks:
    """With a `url`, a thread posts them there. Without one, they wait for `deliver`."""

    def __init__(self, app_secret: str) -> None:
        self.url = ""
        #: Each is delivered twice.
        self.repeating = False
        #: New ones are kept back until `release`.
        self.holding = False
        self.waiting: list[bytes] = []
        self.confirmed: list[bytes] = []
        self._held: list[bytes] = []
        self._app_secret = app_secret
        self._lock = threading.Lock()
        self._news, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_posting, name="webhooks", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._news.set()
        self._thread.join()

    def push(self, payload: dict[str, Any]) -> None:
        with self._lock:
            queue = self._held if self.holding else self.waiting
            queue.extend([json.dumps(payload).encode()] * (2 if self.repeating else 1))
        self._news.set()

    def release(self, *, backwards: bool = False) -> None:
        """Those that were kept back come late, and perhaps out of order."""
        with self._lock:
            self.waiting += self._held[::-1] if backwards else self._held
            self._held, self.holding = [], False
        self._news.set()

    def repeat_all(self) -> None:
        """All that were ever confirmed come again."""
        self.repeat(self.confirmed)

    def repeat(self, bodies: list[bytes]) -> None:
        with self._lock:
            self.waiting += bodies
        self._news.set()

    def headers(self, body: bytes) -> dict[str, str]:
        signature = hmac.new(self._app_secret.encode(), body, "sha256").hexdigest()
        return {"Content-Type": "application/json", "X-Hub-Signature-256": f"sha256={signature}"}

    def deliver(self, post: Post) -> int:
        """Tries each that waits once, in order, and says how many were confirmed."""
        before = len(self.confirmed)
        for body in list(self.waiting):
            if post(body, self.headers(body)) == 200:
                with self._lock:
                    self.waiting.remove(body)
                    self.confirmed.append(body)
        return len(self.confirmed) - before

    def _keep_posting(self) -> None:
        with httpx.Client(trust_env=False, timeout=20) as client:

            def post(body: bytes, headers: dict[str, str]) -> int:
                return client.post(self.url, content=body, headers=headers).status_code

            while not self._stopping.is_set():
                self._news.wait(RETRY_SECONDS)
                self._news.clear()
                try:
                    if self.url:
                        self.deliver(post)
                except httpx.HTTPError:
                    self._stopping.wait(RETRY_SECONDS)
