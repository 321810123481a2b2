"""One thing that a person did in their chat with the bot, and the ways to answer it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from bots.dialogue.chat import Chat
from bots.dialogue.incoming import Message, Pin, Pressed
from bots.dialogue.models import EXPECTING_LASTS, Conversation
from flagfix import clock
from flagfix.core.dispatch.volunteers import move
from flagfix.core.outbox.channels import Content
from flagfix.core.outbox.models import Notice, Priority
from flagfix.core.outbox.notices import edit_of, notice_to, queue
from flagfix.core.outbox.parcels import word
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Contact, Person, Volunteer
from flagfix.core.problems.models import Photo
from flagfix.core.problems.photos import count_photo, photo_refusal
from flagfix.geo import coordinates, map_links
from flagfix.lib.errors import Listing, Refused
from flagfix.lib.files.photos import PhotoError
from flagfix.lib.text import clean_text

COMMAND = re.compile(r"/(?P<name>[A-Za-z0-9_]+)(?:@(?P<bot>\w+))?(?:\s+(?P<rest>.*))?", re.DOTALL)

WHERE_TO_SEE: dict[Listing | None, StrOrPromise] = {
    "tasks": gettext_lazy("See /tasks."),
    "nearby": gettext_lazy("See what is /nearby."),
    "round": gettext_lazy("Send /round to see the rest of your route."),
    "flags": gettext_lazy("See /mine."),
    "tokens": gettext_lazy("See /token."),
}

#: A message's photo, with its files stored and its row unsaved, or why it could not be had, or None.
Fetched = Photo | BaseException | None


def explain(refusal: Refused) -> str:
    """Its words, and the command that shows how things stand."""
    return f"{refusal} {WHERE_TO_SEE.get(refusal.see, '')}".strip()


@dataclass
class Turn:
    chat: Chat
    contact: Contact
    message: Message | None = None
    fetched: Fetched = None
    pressed: Pressed | None = None
    #: Shown briefly in answer to a button.
    toast: str = ""
    #: Said at the top of the dialogue's next step.
    notes: list[str] = field(default_factory=list)

    @property
    def person(self) -> Person:
        return self.contact.person

    @cached_property
    def conversation(self) -> Conversation:
        return Conversation.objects.get_or_create(person=self.person)[0]

    @cached_property
    def volunteer(self) -> Volunteer | None:
        try:
            return self.person.volunteer
        except Volunteer.DoesNotExist:
            return None

    def as_volunteer(self) -> Volunteer:
        if self.volunteer is None:
            raise Refused("not_a_volunteer", _("That is for volunteers. Send /volunteer to join."))
        return self.volunteer

    @cached_property
    def pin(self) -> Pin | None:
        if self.message and self.message.pin:
            return self.message.pin
        typed = coordinates.parse(self._position_text) if self._position_text else None
        return Pin(*typed) if typed else None

    @cached_property
    def _position_text(self) -> str:
        """The part of a typed message that is a position: all of it, or a map link among its words."""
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
        """The text or caption, without its command or the position that it gives."""
        if self.message is None:
            return ""
        if self.pin:
            return clean_text(self.message.text.replace(self._position_text, ""))
        if self._typed_command:
            return self._typed_command["rest"] or ""
        return clean_text(self.message.text or self.message.caption)

    @property
    def album(self) -> str:
        return (self.message and self.message.album) or ""

    @property
    def photo_trouble(self) -> str:
        if self.message and self.message.is_video:
            return _("I cannot take a video. Please send a photo of it.")
        if isinstance(self.fetched, PhotoError):
            return str(photo_refusal(self.fetched))
        if isinstance(self.fetched, BaseException):
            return _("I could not get or keep that photo. Please send it again.")
        return ""

    def store_photo(self) -> Photo | None:
        """A photo that no handler stores is deleted."""
        if not isinstance(photo := self.fetched, Photo):
            return None
        count_photo(self.person)
        photo.sender = self.person
        photo.save()
        return photo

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

    def compose(self, name: str, *, photo: str = "", **context: Any) -> Notice:
        """An unsaved reply, in their language."""
        return self._as_reply(word(self.chat, Wording(name, context, photo), self.person), photo)

    def reply(self, name: str, **context: Any) -> None:
        queue(self.compose(name, **context))

    def refuse(self, refusal: Refused) -> None:
        self.reply("basics.refused", reason=explain(refusal))
        if not self.chat.has_toasts:
            self.toast = ""  # It would come as a second message with the same words.

    def show(self, name: str, **context: Any) -> Notice:
        """Puts the message in place of the one whose button was pressed, or else sends it."""
        reply = self.compose(name, **context)
        if self.pressed and self.pressed.is_text and not reply.photo and "ask_location" not in reply.content:
            reply.content["replaces"] = self.pressed.receipt
        else:
            self.remove_buttons()
        return queue(reply)[0]

    def advance(self, name: str, *, notes: Sequence[str] = (), **context: Any) -> None:
        """Shows a dialogue's next step, so that only the newest step has buttons."""
        self.end_prompt()
        reply = self.show(name, notes=[*self.notes, *notes], **context)
        if "buttons" in reply.content and self.chat.can_edit:
            self.conversation.prompt = reply
            self.conversation.save(update_fields=["prompt"])

    def end_prompt(self) -> None:
        """Takes the buttons off the last step, unless one of them was pressed: the handler sees to those."""
        if prompt := self.conversation.prompt:
            if not (self.pressed and self.pressed.receipt == prompt.receipt):
                queue(edit_of(prompt, priority=Priority.REPLY))
            self.conversation.prompt = None
            self.conversation.save(update_fields=["prompt"])

    def remove_buttons(self) -> None:
        if self.pressed:
            queue(self._as_reply({"replaces": self.pressed.receipt}))

    def _as_reply(self, content: Content, photo: str = "") -> Notice:
        return notice_to(self.contact, content=content, photo=photo, priority=Priority.REPLY)
