"""One outbox message as one Bot API call."""

import asyncio
from typing import Any

import telegram
from django.core.files.storage import default_storage
from telegram import Bot, InlineKeyboardButton, InlineKeyboardMarkup, KeyboardButton, ReplyKeyboardMarkup

from flagfix.core.outbox.compose import Content
from flagfix.core.outbox.models import Message, Priority

NO_PREVIEW = telegram.LinkPreviewOptions(is_disabled=True)
MOST_FILE_IDS = 2000

# Telegram's id for each photo that it already has, so that a wave uploads it once.
_file_ids: dict[tuple[str, str], str] = {}


async def deliver(bot: Bot, message: Message) -> int:
    """Returns Telegram's id of the message. It runs outside the sender's thread, so it makes no query."""
    chat_id, content, photo = message.chat_id, message.content, message.photo
    if "replaces" in content:
        await _edit(bot, chat_id, content, has_photo=bool(photo))
        return int(content["replaces"])
    if "location" in content:
        return (await bot.send_location(chat_id, *content["location"])).message_id
    options = _options(content)
    if message.priority == Priority.REPLY and chat_id > 0:
        # The location key stays until a message removes it, which one with buttons cannot do.
        options.setdefault("reply_markup", telegram.ReplyKeyboardRemove())
    if "document" in content:
        name, text = content["document"]
        sent = await bot.send_document(chat_id, text.encode(), content["text"], filename=name, **options)
        return sent.message_id
    known = _file_ids.pop((bot.token, photo), "")  # Put back only if Telegram still takes it.
    upload = await asyncio.to_thread(_read, photo) if photo and not known else b""
    if known or upload:
        sent = await bot.send_photo(chat_id, known or upload, content["text"], **options)
        if sent.photo:
            _remember((bot.token, photo), sent.photo[-1].file_id)
        return sent.message_id
    return (
        await bot.send_message(chat_id, content["text"], link_preview_options=NO_PREVIEW, **options)
    ).message_id


async def _edit(bot: Bot, chat_id: int, content: Content, has_photo: bool) -> None:
    target = {"chat_id": chat_id, "message_id": content["replaces"]}
    if "text" not in content:
        await bot.edit_message_reply_markup(**target)
    elif has_photo:
        await bot.edit_message_caption(caption=content["text"], **target, **_options(content))
    else:
        await bot.edit_message_text(
            content["text"], link_preview_options=NO_PREVIEW, **target, **_options(content)
        )


def _options(content: Content) -> dict[str, Any]:
    options: dict[str, Any] = {} if content.get("plain") else {"parse_mode": "HTML"}
    if "ask_location" in content:
        key = KeyboardButton(content["ask_location"], request_location=True)
        options["reply_markup"] = ReplyKeyboardMarkup([[key]], resize_keyboard=True, one_time_keyboard=True)
    elif "buttons" in content:
        options["reply_markup"] = InlineKeyboardMarkup(
            [list(map(_button, row)) for row in content["buttons"]]
        )
    return options


def _button(button: dict[str, str]) -> InlineKeyboardButton:
    app = telegram.WebAppInfo(button["app"]) if "app" in button else None
    return InlineKeyboardButton(button["text"], callback_data=button.get("data"), web_app=app)


def _read(photo: str) -> bytes:
    """Empty for a photo that has been deleted since: the words go without it."""
    try:
        with default_storage.open(photo) as file:
            return bytes(file.read())
    except FileNotFoundError:
        return b""


def _remember(key: tuple[str, str], file_id: str) -> None:
    _file_ids[key] = file_id
    if len(_file_ids) > MOST_FILE_IDS:
        del _file_ids[next(iter(_file_ids))]
