"""Gives each stored update its effect: once, and in its chat's order."""

import json
import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from datetime import timedelta

import telegram
from django.db import InterfaceError, OperationalError, transaction
from telegram.constants import CallbackQueryLimit

from bots.telegram.client import Client
from bots.telegram.downloads import attachment_of, fetch_photo
from bots.telegram.routing import apologise, route
from bots.telegram.turn import Fetched
from flagfix import clock
from flagfix.core.outbox.compose import shorten
from flagfix.core.outbox.models import Update

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 3
MOST_DOWNLOAD_ATTEMPTS = 6  # About half a minute.
LOOK_AHEAD = 200
LONGEST_TOAST = CallbackQueryLimit.ANSWER_CALLBACK_QUERY_TEXT_LENGTH


class Handler:
    def __init__(self, client: Client, on_progress: Callable[[], object] = lambda: None) -> None:
        """`on_progress` is called from another thread when a download ends."""
        self._client = client
        self._on_progress = on_progress
        self._pool = ThreadPoolExecutor(3, "photos")
        self._downloads: dict[int, Future[Fetched]] = {}
        self._toasts: list[Future[bool]] = []

    def handle_ready(self) -> int:
        """Handles what can be handled without waiting, and says how many updates that was."""
        held_up: set[int] = set()
        handled = 0
        rows = list(Update.objects.filter(handled=False).order_by("id")[:LOOK_AHEAD])
        self._downloads = {row.pk: self._downloads[row.pk] for row in rows if row.pk in self._downloads}
        for row in rows:
            if row.chat_id not in held_up and row.due_at <= clock.now() and self._try(row):
                handled += 1
            else:
                held_up.add(row.chat_id)
        self._toasts = [toast for toast in self._toasts if not toast.done()]
        return handled

    def handle_all(self) -> int:
        """Also waits for downloads, and for the answers to button presses to arrive."""
        handled = self.handle_ready()
        while self._downloads:
            wait(self._downloads.values())
            handled += self.handle_ready()
        wait(self._toasts)
        return handled

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _try(self, row: Update) -> bool:
        try:
            update = telegram.Update.de_json(json.loads(row.payload), None)
        except Exception as error:
            log.warning("Update %s cannot be read, and is dropped: %s", row.update_id, type(error).__name__)
            return _mark_handled(row)
        photo: Fetched = None
        if attachment := attachment_of(update.message):
            if row.pk not in self._downloads:
                self._downloads[row.pk] = self._pool.submit(fetch_photo, self._client, attachment)
                self._downloads[row.pk].add_done_callback(lambda _: self._on_progress())
            if not self._downloads[row.pk].done():
                return False
            download = self._downloads.pop(row.pk)
            if download.exception() and row.attempts + 1 < MOST_DOWNLOAD_ATTEMPTS:
                return _put_off(row)
            photo = download.exception() or download.result()
        return self._apply(row, update, photo)

    def _apply(self, row: Update, update: telegram.Update, photo: Fetched) -> bool:
        toast = ""
        try:
            with transaction.atomic():
                if _mark_handled(row):
                    toast = shorten(route(update, photo), LONGEST_TOAST)
        except (OperationalError, InterfaceError):
            raise  # The database's fault, not the update's: it is tried until it goes through.
        except Exception:
            log.exception("Update %s failed", row.update_id)
            if row.attempts + 1 < MOST_ATTEMPTS:
                return _put_off(row)
            self._give_up(row, update)
        if update.callback_query:
            answer = self._client.bot.answer_callback_query(update.callback_query.id, toast or None)
            self._toasts.append(self._client.start(answer))
        return True

    def _give_up(self, row: Update, update: telegram.Update) -> None:
        _mark_handled(row)
        try:
            with transaction.atomic():
                apologise(update)
        except Exception:
            log.exception("Nor could its sender be told")


def _mark_handled(row: Update) -> bool:
    return bool(Update.objects.filter(pk=row.pk, handled=False).update(handled=True, payload="", chat_id=0))


def _put_off(row: Update) -> bool:
    again_at = clock.now() + timedelta(seconds=2**row.attempts)
    Update.objects.filter(pk=row.pk).update(attempts=row.attempts + 1, due_at=again_at)
    return False
