"""Gives each stored update its effect: once, in its chat's order, and without waiting for any other chat.

Only the first waiting update of each chat is looked at. A photo is fetched, cleaned and stored in another
thread, and its chat alone waits for that.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Count, Min
from django.utils.crypto import salted_hmac

from bots.dialogue.chat import Chat, ChatConnection, TooEarly
from bots.dialogue.incoming import Incoming, Message, Press
from bots.dialogue.models import Update
from bots.dialogue.routing import apologise, route
from bots.dialogue.turn import Fetched
from flagfix import clock
from flagfix.core.problems.models import Photo
from flagfix.core.problems.photos import write_files
from flagfix.lib.files.photos import PhotoError
from flagfix.lib.storage import delete_files, deleting_in
from flagfix.lib.threads import Pool

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 3
MOST_DOWNLOAD_ATTEMPTS = 6  # About half a minute.
MOST_DOWNLOADS = 8
MOST_EARLY_READS = 5  # About half a minute.
LOOK_AGAIN_SECONDS = 0.2  # A long round is cut short, so that a newcomer is not left until its end.

_downloading, _deleting = Pool(2 * MOST_DOWNLOADS), Pool(2)


class Download(NamedTuple):
    photo: Future[Photo | PhotoError]
    message: Message


class Handler:
    def __init__(
        self, chat: Chat, connection: ChatConnection, on_progress: Callable[[], object] = lambda: None
    ) -> None:
        """`on_progress` is called from another thread when a download ends."""
        self._chat = chat
        self._connection = connection
        self._on_progress = on_progress
        self._waiting = Update.objects.filter(channel=chat.name, handled=False)
        self._downloads: dict[int, Download] = {}

    def handle_ready(self) -> int:
        """Gives each chat a turn, unless it would have to wait. Says how many updates were handled."""
        # Chats with the fewest waiting go first, so a flood slows only the chat that it comes from.
        by_chat = self._waiting.values("address").annotate(first=Min("pk"), waiting=Count("pk"))
        firsts = list(by_chat.order_by("waiting", "first").values_list("first", flat=True))
        until, handled = time.monotonic() + LOOK_AGAIN_SECONDS, 0
        with deleting_in(_deleting):
            self._drop_downloads(except_for=firsts)
            for row in self._rows(firsts):
                handled += row.due_at <= clock.now() and self._try(row)
                if handled and time.monotonic() > until:
                    break
        return handled

    def handle_all(self) -> int:
        """Handles all that is due, waiting for downloads too."""
        total = 0
        while (handled := self.handle_ready()) or self._downloads:
            total += handled
            wait([download.photo for download in self._downloads.values()])
        return total

    def _rows(self, ids: list[int]) -> list[Update]:
        """In that order, without those whose photos are on their way."""
        ready = [pk for pk in ids if pk not in self._downloads or self._downloads[pk].photo.done()]
        rows = self._waiting.in_bulk(ready)
        return [rows[pk] for pk in ready if pk in rows]

    def _try(self, row: Update) -> bool:
        if download := self._downloads.pop(row.pk, None):
            error = download.photo.exception()
            if error and row.attempts + 1 < MOST_DOWNLOAD_ATTEMPTS:
                log.warning("The photo of update %s will be tried again: %s", row.update_id, error)
                return _put_off(row)
            return self._apply(row, download.message, error or download.photo.result())
        try:
            incoming = self._connection.read(row.payload)
        except (OperationalError, InterfaceError):
            raise
        except TooEarly:
            return _put_off(row) if row.attempts < MOST_EARLY_READS else _mark_handled(row)
        except Exception as error:
            log.warning("Update %s cannot be read, and is dropped: %s", row.update_id, type(error).__name__)
            incoming = None
        if incoming is None:
            return _mark_handled(row)
        if isinstance(incoming, Message) and incoming.attachment:
            self._start_download(row, incoming)
            return False
        return self._apply(row, incoming, None)

    def _start_download(self, row: Update, message: Message) -> None:
        if sum(not download.photo.done() for download in self._downloads.values()) < MOST_DOWNLOADS:
            photo = _downloading.submit(self._fetch, row, message)
            self._downloads[row.pk] = Download(photo, message)
            photo.add_done_callback(lambda _: self._on_progress())

    def _fetch(self, row: Update, message: Message) -> Photo | PhotoError:
        """The photo's files are stored, and its row is left for the dialogue to save if it wants it."""
        processed = self._connection.fetch_photo(message.attachment)
        if isinstance(processed, PhotoError):
            return processed
        # The same update always gives the same key, so a try that was cut off leaves no files behind.
        key = salted_hmac("bots.dialogue.photo", f"{row.pk} {row.received_at.timestamp()}").digest()
        photo = Photo(key=UUID(bytes=key[:16], version=4))
        delete_files(photo.file_name, photo.thumbnail_name)
        write_files(photo, processed)
        return photo

    def _drop_downloads(self, except_for: list[int]) -> None:
        """For updates that were erased with their sender meanwhile."""
        for pk in self._downloads.keys() - except_for:
            if (photo := self._downloads[pk].photo).done():
                del self._downloads[pk]
                _delete_if_unused(photo.exception() or photo.result())

    def _apply(self, row: Update, incoming: Incoming, photo: Fetched) -> bool:
        toast = ""
        try:
            with transaction.atomic():
                if _mark_handled(row):
                    toast = route(self._chat, incoming, photo)
                    self._chat.note_handled(incoming, toast)
        except (OperationalError, InterfaceError):
            raise  # The database's fault, not the update's: it is tried until it goes through.
        except Exception:
            log.exception("Update %s failed", row.update_id)
            if row.attempts + 1 < MOST_ATTEMPTS:
                return _put_off(row)
            self._give_up(row, incoming)
            if isinstance(photo, Photo):
                photo.pk = None  # If it was saved, that has been rolled back.
        _delete_if_unused(photo)
        if isinstance(incoming, Press):
            self._connection.acknowledge(incoming, toast)
        return True

    def _give_up(self, row: Update, incoming: Incoming) -> None:
        _mark_handled(row)
        try:
            with transaction.atomic():
                apologise(self._chat, incoming)
        except Exception:
            log.exception("Nor could its sender be told")


def _delete_if_unused(photo: Fetched) -> None:
    """The query is for a photo that another bot saved, while it held the lease for a moment."""
    if isinstance(photo, Photo) and photo.pk is None and not Photo.objects.filter(key=photo.key).exists():
        delete_files(photo.file_name, photo.thumbnail_name)


def _mark_handled(row: Update) -> bool:
    return bool(Update.objects.filter(pk=row.pk, handled=False).update(**Update.HANDLED))


def _put_off(row: Update) -> bool:
    again_at = clock.now() + timedelta(seconds=2**row.attempts)
    Update.objects.filter(pk=row.pk).update(attempts=row.attempts + 1, due_at=again_at)
    return False
