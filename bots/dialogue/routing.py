"""From an update to the handler that it is for. It runs inside the update's transaction.

Only a new message makes a person. A button, an edit or a live location's move may come after /forget, and
would store again what was just erased.
"""

from collections.abc import Callable

from django.conf import settings
from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext as _

from bots.dialogue import subjects
from bots.dialogue.chat import Chat
from bots.dialogue.handlers import ALBUMS, EXPECTED, read_button
from bots.dialogue.incoming import Aside, Author, Blocking, Incoming, Message, Press
from bots.dialogue.markup import location_key
from bots.dialogue.turn import Fetched, Turn, explain
from flagfix.core.dispatch.volunteers import regain_contact
from flagfix.core.joining.newcomers import find_or_add
from flagfix.core.outbox.notices import answering
from flagfix.core.outbox.settling import lose_address
from flagfix.core.people.contacts import lock_contact
from flagfix.core.people.models import Contact
from flagfix.core.problems.models import Photo
from flagfix.geo import map_links
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text

OPEN_TO_THE_BANNED = ("forget", "mydata")


def route(chat: Chat, incoming: Incoming, fetched: Fetched) -> str:
    """Returns the toast for a button press."""
    match incoming:
        case Aside(act):
            act()
        case Blocking(author, is_blocked=True):
            lose_address(chat.name, author.address, "They have blocked the bot.")
        case Blocking(author):
            _known_contact(chat, author)
        case Message(author, is_edit=True):
            if (contact := lock_contact(chat.name, author.address)) and not contact.person.banned:
                _take(Turn(chat, contact, incoming), subjects.on_edit)
        case Message(author):
            _take(Turn(chat, _contact(chat, author), incoming, fetched), _on_message)
        case Press():
            return _on_press(chat, incoming)
    return ""


def apologise(chat: Chat, incoming: Incoming) -> None:
    if isinstance(incoming, Message) and not incoming.is_edit:
        turn = Turn(chat, _contact(chat, incoming.author), incoming)
        turn.reply("basics.fault", words=turn.words)
    elif isinstance(incoming, Press) and (contact := _known_contact(chat, incoming.author)):
        Turn(chat, contact).reply("basics.fault")


def _on_press(chat: Chat, press: Press) -> str:
    contact = _known_contact(chat, press.author)
    if contact is None:
        with translation.override(_language_of(press.author)):
            return _("Nothing is stored about this chat, so that button does nothing. Send /start to begin.")
    turn = Turn(chat, contact, pressed=press.on if chat.can_edit else None)
    _take(turn, lambda turn: _on_button(turn, press.data))
    return turn.toast


def _take(turn: Turn, handler: Callable[[Turn], None]) -> None:
    with translation.override(turn.person.language), answering(turn.contact):
        try:
            with transaction.atomic():
                handler(turn)
        except Refused as refusal:
            if isinstance(turn.fetched, Photo):
                turn.fetched.pk = None  # If it was saved, that has been rolled back.
            turn.toast = explain(refusal)
            is_edit = turn.message is not None and turn.message.is_edit
            # A double tap deserves no more than a toast.
            if not is_edit and (turn.message or refusal.code not in ("stale", "not_yours")):
                turn.refuse(refusal)


def _on_message(turn: Turn) -> None:
    assert turn.message
    conversation = turn.conversation
    if turn.person.banned and turn.command not in OPEN_TO_THE_BANNED:
        turn.reply("basics.banned")
    elif turn.command:
        subjects.on_command(turn, turn.command)
    elif turn.words == location_key():  # An app that cannot locate them sends the key's label.
        turn.reply("basics.cannot_locate")
    elif not turn.fetched and map_links.MAP_LINK.fullmatch(turn.words):  # One that is read has no words.
        turn.reply("basics.refused", reason=map_links.why_unread(turn.words))
    elif turn.album and turn.album[:64] == conversation.album:
        ALBUMS[conversation.album_goes_to["handler"]](turn, **conversation.album_goes_to["subject"])
    elif turn.expecting and EXPECTED[turn.expecting].is_wanted(turn, **conversation.subject):
        EXPECTED[turn.expecting].handler(turn, **conversation.subject)
    else:
        turn.expect()
        subjects.on_unprompted(turn)


def _on_button(turn: Turn, data: str) -> None:
    if turn.person.banned and data.partition(":")[0] not in OPEN_TO_THE_BANNED:
        turn.reply("basics.banned")
        return
    handler, values = read_button(data)
    handler(turn, *values)


def _contact(chat: Chat, author: Author) -> Contact:
    if contact := _known_contact(chat, author):
        return contact
    at_first = {"name": _name_of(author), "language": _language_of(author)}
    return find_or_add(chat.name, author.address, confirmed=True, **at_first)


def _known_contact(chat: Chat, author: Author) -> Contact | None:
    """Whatever they do in the chat shows that the contact works."""
    contact = lock_contact(chat.name, author.address)
    if contact is None:
        return None
    person = contact.person
    if not person.name_is_chosen and _name_of(author) not in (person.name, ""):
        person.name = _name_of(author)
        person.save(update_fields=["name"])
    if not (contact.is_usable and person.reachable):
        regain_contact(contact)
    return contact


def _name_of(author: Author) -> str:
    return " ".join(clean_text(author.name).split())[:130]


def _language_of(author: Author) -> str:
    language = author.language.lower().partition("-")[0]
    return language if language in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
