"""One thing that a person did in their chat with the bot, and the ways to answer it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import telegram
from django.utils.translation import gettext as _

from bots.telegram.models import EXPECTING_LASTS, Conversation
from flagfix import clock
from flagfix.core.dispatch.volunteers import move
from flagfix.core.outbox import messages
from flagfix.core.outbox.models import Message, Priority
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.problems.models import Photo
from flagfix.core.problems.photos import photo_refusal, store_photo
from flagfix.geo import coordinates, map_links
from flagfix.lib.errors import Refused
from flagfix.lib.files.photos import PhotoError, ProcessedPhoto
from flagfix.lib.text import clean_text

COMMAND = re.compile(r"/(?P<name>[A-Za-z0-9_]+)(?:@(?P<bot>\w+))?(?:\s+(?P<rest>.*))?", re.DOTALL)

#: A message's photo, or why it could not be had. None when it has none.
Fetched = ProcessedPhoto | BaseException | None


@dataclass(frozen=True)
class Pin:
    lat: float
    lon: float
    live: bool = False
    #: Sent from their own device as a location: not typed, forwarded or a venue.
    first_hand: bool = False


@dataclass
class Turn:
    person: Person
    message: telegram.Message | None = None
    fetched: Fetched = None
    #: The bot's message whose button was pressed, unless it is too old to edit.
    pressed: telegram.Message | None = None
    #: Shown briefly in answer to a button.
    toast: str = ""
    #: Said at the top of the dialogue's next step.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def conversation(self) -> Conversation:
        return Conversation.objects.get_or_create(person=self.person)[0]

    @cached_property
    def volunteer(self) -> Volunteer | None:
        volunteer = Volunteer.objects.filter(person=self.person).first()
        if volunteer:
            volunteer.person = self.person
        return volunteer

    def as_volunteer(self) -> Volunteer:
        if self.volunteer is None:
            raise Refused("not_a_volunteer", _("That is for volunteers. Send /volunteer to join."))
        return self.volunteer

    @cached_property
    def pin(self) -> Pin | None:
        message = self.message
        if message and (place := message.location):
            second_hand = message.forward_origin or message.via_bot or message.venue
            return Pin(place.latitude, place.longitude, bool(place.live_period), not second_hand)
        typed = coordinates.parse(self._place_text) if self._place_text else None
        return Pin(*typed) if typed else None

    @cached_property
    def _place_text(self) -> str:
        """The part of a typed message that is a place: all of it, or a map link among its words."""
        text = (self.message and self.message.text) or ""
        parts = [] if self.command else [text, *filter(map_links.is_link, text.split())]
        return next(filter(coordinates.parse, parts), "")

    @cached_property
    def command(self) -> str:
        """The name of the command that they typed, if they did."""
        typed = self._typed_command
        return typed["name"].lower() if typed else ""

    @cached_property
    def _typed_command(self) -> re.Match[str] | None:
        return COMMAND.fullmatch(clean_text((self.message and self.message.text) or ""))

    @cached_property
    def words(self) -> str:
        """The text or caption, without its command or the place that it gives."""
        if self.message is None:
            return ""
        if self.pin:
            return clean_text((self.message.text or "").replace(self._place_text, ""))
        if self._typed_command:
            return self._typed_command["rest"] or ""
        return clean_text(self.message.text or self.message.caption or "")

    @property
    def album(self) -> str:
        return (self.message and self.message.media_group_id) or ""

    @property
    def photo_trouble(self) -> str:
        if self.message and (self.message.video or self.message.video_note):
            return _("I cannot take a video. Please send a photo of it.")
        if isinstance(self.fetched, PhotoError):
            return str(photo_refusal(self.fetched))
        if isinstance(self.fetched, BaseException):
            return _("Telegram would not give me that photo. Please send it again.")
        return ""

    def store_photo(self) -> Photo | None:
        return store_photo(self.fetched, self.person) if isinstance(self.fetched, ProcessedPhoto) else None

    def move_to_pin(self, *, live: bool = False) -> None:
        """Makes the message's pin, if it has one, the volunteer's position."""
        if pin := self.pin:
            move(self.as_volunteer(), pin.lat, pin.lon, first_hand=pin.first_hand, live=live)

    @property
    def expecting(self) -> str:
        """The name that `expect` was last given, unless that was too long ago."""
        is_recent = clock.now() - self.conversation.expecting_since < EXPECTING_LASTS
        return self.conversation.expecting if is_recent else ""

    def expect(self, handler: str = "", **subject: Any) -> None:
        """Sends their next message to an `@expects` handler; with no name, back to the usual one."""
        conversation = self.conversation
        if handler or conversation.expecting:
            conversation.expecting, conversation.subject = handler, subject
            conversation.expecting_since = clock.now()
            conversation.save()

    def send_rest_of_album(self, handler: str, **subject: Any) -> None:
        """An album arrives as separate messages. The others go to an `@album` handler."""
        if self.album:
            self.conversation.album = self.album[:64]
            self.conversation.album_goes_to = {"handler": handler, "subject": subject}
            self.conversation.save()

    def reply(self, name: str, **context: Any) -> None:
        messages.reply(self.person, name, **context)

    def show(self, name: str, **context: Any) -> Message:
        """Puts the message in place of the one whose button was pressed, or else sends it."""
        message = messages.compose(self.person, name, priority=Priority.REPLY, **context)
        if self.pressed and self.pressed.text and not message.photo and "ask_location" not in message.content:
            message.content["replaces"] = self.pressed.message_id
        else:
            self.remove_buttons()
        message.save()
        return message

    def advance(self, name: str, *, notes: Sequence[str] = (), **context: Any) -> None:
        """Shows a dialogue's next step, so that only the newest step has buttons."""
        self.end_prompt()
        message = self.show(name, notes=[*self.notes, *notes], **context)
        if "buttons" in message.content:
            self.conversation.prompt = message
            self.conversation.save(update_fields=["prompt"])

    def end_prompt(self) -> None:
        """Takes the buttons off the last step, unless one of them was pressed: the handler sees to those."""
        if prompt := self.conversation.prompt:
            if not (self.pressed and self.pressed.message_id == prompt.telegram_id):
                messages.remove_buttons(prompt)
            self.conversation.prompt = None
            self.conversation.save(update_fields=["prompt"])

    def remove_buttons(self) -> None:
        if self.pressed:
            Message.objects.create(
                chat_id=self.person.telegram_id,
                person=self.person,
                content={"replaces": self.pressed.message_id},
                priority=Priority.REPLY,
            )
