"""What a chat app must do to carry the dialogue. `bots.telegram` is the example to follow."""

from abc import abstractmethod
from collections.abc import Iterable
from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from typing import Any, ClassVar, Protocol

from django.db.models import QuerySet

from bots.dialogue.incoming import Incoming, Press
from bots.dialogue.markup import render
from bots.dialogue.models import Update
from flagfix.core.outbox.channels import Connection, Content, TwoWayChannel
from flagfix.core.outbox.models import Notice, Priority
from flagfix.core.outbox.notices import queue
from flagfix.core.outbox.parcels import word
from flagfix.core.outbox.topics import LONGEST_QUOTE, LONGEST_QUOTE_WITH_PHOTO, Wording
from flagfix.lib import doorbell
from flagfix.lib.files.photos import PhotoError, ProcessedPhoto

# Why the doorbell is rung.
NOTICES, UPDATES = "notices", "updates"


class TooEarly(Exception):
    """The update is about something that has not been recorded yet. It is read again a little later."""


class ChatConnection(Connection, Protocol):
    def receive(self) -> None:
        """Called over and over by the bot. It polls and calls `Chat.store`, or waits while a webhook does."""

    def pause_after(self, error: Exception) -> float | None:
        """The seconds to wait after an error of the chat app's own. Raises `Refused` if it is hopeless."""

    def read(self, payload: str) -> Incoming | None:
        """Translates a stored update. None for one that needs nothing done. It may raise `TooEarly`."""

    def fetch_photo(self, attachment: Any) -> ProcessedPhoto | PhotoError:
        """Runs in a thread, and makes no query. It raises only what a later try may cure."""

    def acknowledge(self, press: Press, toast: str) -> None:
        """Tells the app that a press has been dealt with, without waiting for it."""


class Chat(TwoWayChannel):
    backoff = (1, 60)
    #: Whether the app can answer a button with a few words that are not a message.
    has_toasts: ClassVar[bool] = True
    has_live_locations: ClassVar[bool] = True
    #: For how long an update's id is kept, in case the app sends it again.
    repeats_within: ClassVar[timedelta] = timedelta(days=3)

    @abstractmethod
    def connect(self) -> AbstractContextManager[ChatConnection]: ...

    def word(self, wording: Wording) -> Content:
        quote_limit = LONGEST_QUOTE_WITH_PHOTO if wording.photo else LONGEST_QUOTE
        here = {"chat": self.label, "has_live_locations": self.has_live_locations, "quote_limit": quote_limit}
        return render(wording.template, here | wording.context)

    def note_handled(self, incoming: Incoming, toast: str) -> None:
        """Runs in the update's transaction, after the dialogue. A chat without toasts says this one here."""

    def wake_sender(self) -> None:
        doorbell.ring(NOTICES)

    def store(self, updates: Iterable[tuple[str, str, str]]) -> None:
        """Takes the id, the chat's address and the payload of each. An id that comes again is ignored."""
        rows = [
            Update(channel=self.name, update_id=update_id, address=address, payload=payload)
            for update_id, address, payload in updates
        ]
        if rows:
            Update.objects.bulk_create(rows, ignore_conflicts=True)
            doorbell.ring(UPDATES)

    def reply_to_nobody(self, address: str, template: str, **context: Any) -> None:
        """For a chat that is no person's, such as a group."""
        content = word(self, Wording(template, context), None)
        queue(Notice(channel=self.name, address=address, content=content, priority=Priority.REPLY))

    def unhandled(self, received_by: datetime) -> QuerySet[Update]:
        return Update.objects.filter(channel=self.name, handled=False, received_at__lte=received_by)

    def forget(self, address: str) -> None:
        Update.objects.filter(channel=self.name, address=address).update(**Update.HANDLED)
