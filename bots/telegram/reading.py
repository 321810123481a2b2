"""Translates Telegram's updates into the dialogue's terms."""

import json
from functools import partial

import telegram

from bots.dialogue.incoming import Aside, Author, Blocking, Incoming, Message, Pin, Press, Pressed
from bots.telegram.downloads import attachment_of
from bots.telegram.groups import on_group_update


def read_update(payload: str) -> Incoming | None:
    update = telegram.Update.de_json(json.loads(payload), None)
    user, chat = update.effective_user, update.effective_chat
    if chat and chat.type != "private":
        return Aside(partial(on_group_update, update))
    if user is None or user.is_bot:
        return None
    author = Author(str(user.id), user.first_name, user.language_code or "")
    if update.my_chat_member:
        return Blocking(author, is_blocked=update.my_chat_member.new_chat_member.status == "kicked")
    if update.edited_message:
        return _message(author, update.edited_message, is_edit=True)
    if update.message and _is_written(update.message):
        return _message(author, update.message, is_edit=False)
    if query := update.callback_query:
        return Press(author, query.id, query.data or "", _pressed(query))
    return None


def _message(author: Author, message: telegram.Message, *, is_edit: bool) -> Message:
    return Message(
        author,
        message.id,
        sent_at=int((message.edit_date or message.date).timestamp()),
        text=message.text or "",
        caption=message.caption or "",
        pin=_pin(message),
        attachment=None if is_edit else attachment_of(message),
        is_video=bool(message.video or message.video_note),
        album=message.media_group_id or "",
        is_edit=is_edit,
    )


def _pin(message: telegram.Message) -> Pin | None:
    if (location := message.location) is None:
        return None
    is_second_hand = message.forward_origin or message.via_bot or message.venue
    return Pin(location.latitude, location.longitude, bool(location.live_period), not is_second_hand)


def _is_written(message: telegram.Message) -> bool:
    """Telegram also reports a new wallpaper or a pinned message. `api_kwargs` has kinds that PTB lacks."""
    return bool(message.text or message.effective_attachment or message.checklist or message.api_kwargs)


def _pressed(query: telegram.CallbackQuery) -> Pressed | None:
    """A message that is too old to reach comes without its buttons, as does one that has lost them."""
    message = query.message
    if not isinstance(message, telegram.Message) or message.reply_markup is None:
        return None
    return Pressed(str(message.id), bool(message.text), len(message.reply_markup.inline_keyboard))
