"""The bot's process: for each chat app, threads that receive, handle and send while it holds the lease."""

import logging
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from datetime import timedelta

from django.db import DatabaseError, InterfaceError, connection

from bots.dialogue.chat import NOTICES, UPDATES, Chat, ChatConnection
from bots.dialogue.handling import Handler
from flagfix.core.outbox.sender import Sender
from flagfix.lib import doorbell
from flagfix.lib.errors import Refused
from flagfix.lib.heartbeats.models import hold_lease, release_lease

log = logging.getLogger(__name__)

LEASE = timedelta(seconds=5)
REFUSED_SECONDS = 30
IDLE_SECONDS = 1  # New work rings the doorbell. This is for retries, and for a ring that was lost.


class Line:
    """One chat app's handler and sender, each of which sleeps until it is woken."""

    def __init__(self, chat: Chat, chat_connection: ChatConnection) -> None:
        self.connection = chat_connection
        self.must_recover = True
        #: Why its app will not let it receive. It still tries to send, so that notices find another way.
        self.refusal: Refused | None = None
        self._handle_now, self._send_now = threading.Event(), threading.Event()
        self._handler = Handler(chat, chat_connection, self._handle_now.set)
        self.sender = Sender(chat, chat_connection, self._send_now.set)

    def wake(self, reason: str) -> None:
        (self._handle_now if reason == UPDATES else self._send_now).set()

    def receive(self) -> None:
        self.connection.receive()
        self.refusal = None

    def handle(self) -> None:
        self._handle_now.clear()
        if not self._handler.handle_ready():
            self._handle_now.wait(IDLE_SECONDS)

    def send(self) -> None:
        self._send_now.clear()
        if self.must_recover:
            self.sender.recover()
        self.must_recover = True  # A step that fails may leave notices claimed.
        steps = self.sender.step()
        self.must_recover = False
        if not steps:
            self._send_now.wait(min(self.sender.pacer.seconds_until_free(), IDLE_SECONDS))


class Service:
    """A second one stands by, so that rates and order hold however many are started."""

    def __init__(self, lines: list[Line]) -> None:
        self.stopping = threading.Event()
        self._lines = lines
        self._holder = secrets.token_hex(8)
        self._leading = threading.Event()
        self._fatal: Refused | None = None

    def run(self) -> None:
        threads = [self._start(self._listen)]
        for line in self._lines:
            self._start(line.receive, line, daemon=True)  # It may be in a long poll at the end.
            threads += [self._start(line.handle, line), self._start(line.send, line)]
        try:
            while not self.stopping.is_set():
                self._renew_lease()
                self.stopping.wait(1)
        finally:
            self.stopping.set()
            self._wake(UPDATES)
            self._wake(NOTICES)
            for thread in threads:
                thread.join()
        for line in self._lines:
            line.sender.finish(3)
        release_lease("bot", self._holder)
        if self._fatal:
            raise self._fatal

    def _start(
        self, step: Callable[[], None], line: Line | None = None, daemon: bool = False
    ) -> threading.Thread:
        thread = threading.Thread(target=self._repeat, args=[step, line], daemon=daemon)
        thread.start()
        return thread

    def _listen(self) -> None:
        doorbell.listen(self._wake, lambda: self._leading.is_set() and not self.stopping.is_set())

    def _wake(self, reason: str) -> None:
        for line in self._lines:
            line.wake(reason)

    def _renew_lease(self) -> None:
        try:
            leading = hold_lease("bot", self._holder, LEASE)
        except (DatabaseError, InterfaceError) as error:
            log.warning("The database does not answer: %s", error)
            connection.close()
            leading = False
        if leading:
            self._leading.set()
        else:
            self._leading.clear()
            for line in self._lines:
                line.must_recover = True

    def _repeat(self, step: Callable[[], None], line: Line | None) -> None:
        while not self.stopping.is_set():
            try:
                if self._leading.wait(0.2):
                    step()
            except CancelledError:
                return
            except Exception as error:
                self.stopping.wait(self._pause_after(error, line))

    def _pause_after(self, error: Exception, line: Line | None) -> float:
        try:
            if line and (seconds := line.connection.pause_after(error)) is not None:
                return seconds
        except Refused as refusal:
            assert line
            self._note_refusal(line, refusal)
            return REFUSED_SECONDS
        if isinstance(error, DatabaseError | InterfaceError | OSError):
            log.warning("Trying again after %s: %s", type(error).__name__, error)
        else:
            log.error("Trying again after a fault", exc_info=error)
        connection.close()
        return 1

    def _note_refusal(self, line: Line, refusal: Refused) -> None:
        """The process goes on for as long as any line works."""
        line.refusal = refusal
        if all(each.refusal for each in self._lines):
            self._fatal = refusal
            self.stopping.set()
        else:
            log.error("%s", refusal)
