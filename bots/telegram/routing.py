"""From an update to the handler that it is for. It runs inside the update's transaction.

Only a new message makes a person. A button, an edit or a live location's move may come after /forget, and
would store again what was just erased.
"""

from collections.abc import Callable

import telegram
from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from bots.telegram import chat
from bots.telegram.groups import on_group_message
from bots.telegram.handlers import ALBUMS, EXPECTED, read_button
from bots.telegram.turn import Fetched, Turn
from flagfix.core.dispatch.volunteers import set_reachable
from flagfix.core.outbox import messages
from flagfix.core.outbox.compose import location_key
from flagfix.core.people.models import Person
from flagfix.core.privacy.bans import restore_ban
from flagfix.geo import map_links
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text

OPEN_TO_THE_BANNED = ("forget", "mydata")


def route(update: telegram.Update, fetched: Fetched) -> str:
    """Returns the toast for a button press."""
    user, place = update.effective_user, update.effective_chat
    if place and place.type != "private":
        if update.message:
            on_group_message(update.message)
    elif user is None or user.is_bot:
        pass
    elif update.my_chat_member:
        for person in _locked(user):
            set_reachable(person, update.my_chat_member.new_chat_member.status != "kicked")
    elif update.edited_message:
        for person in _locked(user).filter(banned=False):
            _take(Turn(person, update.edited_message), chat.on_edit)
    elif update.message and _is_written(update.message):
        _take(Turn(_person(user), update.message, fetched), _on_message)
    elif query := update.callback_query:
        return _on_press(user, query)
    return ""


def apologise(update: telegram.Update) -> None:
    user, place = update.effective_user, update.effective_chat
    if (update.message or update.callback_query) and user and place and place.type == "private":
        person = _person(user) if update.message else _known_person(user)
        if person:
            messages.reply(person, "basics.fault", words=Turn(person, update.message).words)


def _on_press(user: telegram.User, query: telegram.CallbackQuery) -> str:
    person = _known_person(user)
    if person is None:
        with translation.override(_language_of(user)):
            return _("Nothing is stored about you, so that button does nothing. Send /start to begin.")
    turn = Turn(person, pressed=_pressed(query))
    _take(turn, lambda turn: _on_button(turn, query.data or ""))
    return turn.toast


def _take(turn: Turn, handler: Callable[[Turn], None]) -> None:
    with translation.override(turn.person.language):
        try:
            with transaction.atomic():
                handler(turn)
        except Refused as refusal:
            turn.toast = str(refusal)
            is_edit = turn.message is not None and turn.message.edit_date is not None
            # A double tap deserves no more than a toast.
            if not is_edit and (turn.message or refusal.code not in ("stale", "not_yours")):
                turn.reply("basics.refused", reason=str(refusal))


def _on_message(turn: Turn) -> None:
    assert turn.message
    conversation = turn.conversation
    if turn.person.banned and turn.command not in OPEN_TO_THE_BANNED:
        turn.reply("basics.banned")
    elif turn.command:
        chat.on_command(turn, turn.command)
    elif turn.words == location_key():  # What Telegram on the web sends for that key.
        turn.reply("basics.cannot_locate")
    elif not turn.fetched and map_links.MAP_LINK.fullmatch(turn.words):  # One that is read has no words.
        turn.reply("basics.refused", reason=map_links.why_unread(turn.words))
    elif turn.album and turn.album[:64] == conversation.album:
        ALBUMS[conversation.album_goes_to["handler"]](turn, **conversation.album_goes_to["subject"])
    elif turn.expecting and EXPECTED[turn.expecting].is_wanted(turn, **conversation.subject):
        EXPECTED[turn.expecting].handler(turn, **conversation.subject)
    else:
        turn.expect()
        chat.on_unprompted(turn)


def _on_button(turn: Turn, data: str) -> None:
    if turn.person.banned and data.partition(":")[0] not in OPEN_TO_THE_BANNED:
        turn.reply("basics.banned")
        return
    handler, values = read_button(data)
    handler(turn, *values)


def _is_written(message: telegram.Message) -> bool:
    """Telegram also reports a new wallpaper or a pinned message. `api_kwargs` has kinds that PTB lacks."""
    return bool(message.text or message.effective_attachment or message.checklist or message.api_kwargs)


def _pressed(query: telegram.CallbackQuery) -> telegram.Message | None:
    """A message that is too old to reach comes without its buttons, as does one that has lost them."""
    message = query.message
    return message if isinstance(message, telegram.Message) and message.reply_markup else None


def _locked(user: telegram.User) -> QuerySet[Person]:
    return Person.objects.select_for_update(no_key=True).filter(telegram_id=user.id)


def _person(user: telegram.User) -> Person:
    if person := _known_person(user):
        return person
    at_first = {"name": _name_of(user), "language": _language_of(user)}
    person = _locked(user).get_or_create(telegram_id=user.id, defaults=at_first)[0]
    restore_ban(person)
    return person


def _known_person(user: telegram.User) -> Person | None:
    person = _locked(user).first()
    if person is None:
        return None
    if person.name != _name_of(user):
        person.name = _name_of(user)
        person.save(update_fields=["name"])
    if not person.reachable:
        set_reachable(person, True)
    return person


def _name_of(user: telegram.User) -> str:
    return " ".join(clean_text(user.first_name).split())[:130]


def _language_of(user: telegram.User) -> str:
    language = (user.language_code or "").lower().partition("-")[0]
    return language if language in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
