"""The bot's process: threads that receive, handle and send, for as long as it holds the lease."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from datetime import timedelta

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from telegram.error import Conflict, InvalidToken, RetryAfter, TelegramError

from bots.telegram.client import Client
from bots.telegram.failures import seconds_asked_for
from bots.telegram.handling import Handler
from bots.telegram.inbox import Poller
from bots.telegram.introduction import introduce
from bots.telegram.sender import BEAT_SECONDS, Sender
from flagfix.lib.errors import Refused
from flagfix.lib.heartbeats.models import beat, hold_lease, release_lease
from flagfix.lib.heartbeats.uptime import LISTENING

log = logging.getLogger(__name__)

LEASE = timedelta(seconds=5)
IDLE_SECONDS = 0.05  # Other processes add messages and webhook updates, and cannot wake us.
PACED_SECONDS = 0.005
POLL_SECONDS = 25
BAD_TOKEN = "Telegram refused TELEGRAM_BOT_TOKEN. Ask @BotFather for the bot's token."


class Service:
    """A second one stands by, so that rates and order hold however many are started."""

    def __init__(self, client: Client) -> None:
        self.stopping = threading.Event()
        self._client = client
        self._holder = secrets.token_hex(8)
        self._leading = threading.Event()
        self._fatal: Refused | None = None
        self._handle_now, self._send_now = threading.Event(), threading.Event()
        self._poller = Poller(client)
        self._handler = Handler(client, self._handle_now.set)
        self._sender = Sender(client, self._send_now.set)
        self._introduced = False
        self._must_recover = True
        self._last_beat = 0.0

    def run(self) -> None:
        threading.Thread(target=self._repeat, args=[self._receive], daemon=True).start()
        threads = [threading.Thread(target=self._repeat, args=[step]) for step in (self._handle, self._send)]
        for thread in threads:
            thread.start()
        try:
            while not self.stopping.is_set():
                self._renew_lease()
                self.stopping.wait(1)
        finally:
            self.stopping.set()
            for thread in threads:
                thread.join()
            self._handler.close()
        self._sender.finish(3)
        release_lease("bot", self._holder)
        if self._fatal:
            raise self._fatal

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
            self._must_recover = True

    def _repeat(self, step: Callable[[], None]) -> None:
        while not self.stopping.is_set():
            try:
                if self._leading.wait(0.2):
                    step()
            except CancelledError:
                return
            except Exception as error:
                self.stopping.wait(self._pause_after(error))

    def _pause_after(self, error: Exception) -> float:
        if isinstance(error, InvalidToken) and not self._introduced:
            error = Refused("token", BAD_TOKEN)
        if isinstance(error, Refused):
            self._fatal = error
            self.stopping.set()
        elif isinstance(error, RetryAfter):
            return seconds_asked_for(error)
        elif isinstance(error, InvalidToken):  # It has been revoked. The outbox keeps until there is another.
            log.error(BAD_TOKEN)
            return 5
        elif isinstance(error, Conflict):
            log.error("Another program is using this bot's token. Stop it. Telegram said: %s", error)
            return 5
        elif isinstance(error, TelegramError | DatabaseError | InterfaceError):
            log.warning("Trying again after %s: %s", type(error).__name__, error)
        else:
            log.error("Trying again after a fault", exc_info=error)
        connection.close()
        return 1

    def _receive(self) -> None:
        if not self._introduced:
            introduce(self._client)
            self._introduced = True
            beat(LISTENING)
        if settings.TELEGRAM_WEBHOOK_SECRET:
            self.stopping.wait(POLL_SECONDS)
        elif self._poller.poll(POLL_SECONDS):
            self._handle_now.set()
        if time.monotonic() - self._last_beat > BEAT_SECONDS:
            self._last_beat = time.monotonic()
            beat(LISTENING)

    def _handle(self) -> None:
        self._handle_now.clear()
        if self._handler.handle_ready():
            self._send_now.set()
        else:
            self._handle_now.wait(IDLE_SECONDS)

    def _send(self) -> None:
        self._send_now.clear()
        if self._must_recover:
            self._sender.recover()
            self._must_recover = False
        if not self._sender.step():
            self._send_now.wait(PACED_SECONDS if self._sender.is_paced else IDLE_SECONDS)
