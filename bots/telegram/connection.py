"""The running bot's line to Telegram."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from django.conf import settings
from telegram.constants import CallbackQueryLimit
from telegram.error import Conflict, InvalidToken, RetryAfter, TelegramError

from bots.dialogue.incoming import Incoming, Press
from bots.telegram.channel import LISTENING
from bots.telegram.client import Client
from bots.telegram.delivery import Courier, seconds_asked_for
from bots.telegram.downloads import Attachment, fetch_photo
from bots.telegram.inbox import Poller
from bots.telegram.introduction import introduce
from bots.telegram.reading import read_update
from flagfix.core.outbox.channels import Parcel, Sent
from flagfix.lib.errors import Refused
from flagfix.lib.files.photos import PhotoError, ProcessedPhoto
from flagfix.lib.heartbeats.models import beat
from flagfix.lib.text import shorten

log = logging.getLogger(__name__)

POLL_SECONDS = 25
BEAT_SECONDS = 5
LONGEST_TOAST = CallbackQueryLimit.ANSWER_CALLBACK_QUERY_TEXT_LENGTH
BAD_TOKEN = "Telegram refused TELEGRAM_BOT_TOKEN. Ask @BotFather for the bot's token."


class TelegramConnection:
    def __init__(self, client: Client) -> None:
        self.poller = Poller(client)
        #: The acknowledgements that are on their way.
        self.toasts: list[Future[bool]] = []
        self._client = client
        self._courier = Courier(client)
        self._introduced = False
        self._last_beat = 0.0

    def send(self, parcel: Parcel) -> Sent:
        return self._courier.send(parcel)

    def receive(self) -> None:
        if not self._introduced:
            introduce(self._client)
            self._introduced = True
            beat(LISTENING)
        if settings.TELEGRAM_WEBHOOK_SECRET:
            time.sleep(POLL_SECONDS)
        else:
            self.poller.poll(POLL_SECONDS)
        if time.monotonic() - self._last_beat > BEAT_SECONDS:
            self._last_beat = time.monotonic()
            beat(LISTENING)

    def pause_after(self, error: Exception) -> float | None:
        if isinstance(error, Refused):
            raise error
        if isinstance(error, InvalidToken) and not self._introduced:
            raise Refused("token", BAD_TOKEN)
        if isinstance(error, RetryAfter):
            return seconds_asked_for(error)
        if isinstance(error, InvalidToken):  # It has been revoked. The outbox keeps until there is another.
            log.error(BAD_TOKEN)
            return 5
        if isinstance(error, Conflict):
            log.error("Another program is using this bot's token. Stop it. Telegram said: %s", error)
            return 5
        if isinstance(error, TelegramError):
            log.warning("Trying again after %s: %s", type(error).__name__, error)
            return 1
        return None

    def read(self, payload: str) -> Incoming | None:
        return read_update(payload)

    def fetch_photo(self, attachment: Attachment) -> ProcessedPhoto | PhotoError:
        return fetch_photo(self._client, attachment)

    def acknowledge(self, press: Press, toast: str) -> None:
        answer = self._client.bot.answer_callback_query(press.id, shorten(toast, LONGEST_TOAST) or None)
        self.toasts = [*(each for each in self.toasts if not each.done()), self._client.start(answer)]


@contextmanager
def connect() -> Iterator[TelegramConnection]:
    with Client() as client:
        yield TelegramConnection(client)
