"""Sends a worded notice through the Bot API, and sorts Telegram's errors into the three failures."""

import html
import logging
import re
import threading
from dataclasses import replace
from datetime import timedelta
from functools import lru_cache
from typing import Any

import telegram
from telegram import InlineKeyboardButton, InlineKeyboardMarkup, KeyboardButton, ReplyKeyboardMarkup
from telegram.error import BadRequest, ChatMigrated, Forbidden, RetryAfter, TelegramError

from bots.telegram.channel import is_group
from bots.telegram.client import Client
from flagfix.core.outbox.channels import Content, GoneForGood, NotAccepted, Parcel, Sent, TryLater
from flagfix.core.outbox.photos import read_photo

log = logging.getLogger(__name__)

NO_PREVIEW = telegram.LinkPreviewOptions(is_disabled=True)
MOST_FILE_IDS = 2000


class Upload:
    """Telegram's id for a photo, once it has it. Whoever holds the lock is uploading."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.file_id = ""


class Courier:
    def __init__(self, client: Client) -> None:
        self._client, self._bot = client, client.bot
        self._upload_of = lru_cache(MOST_FILE_IDS)(lambda photo: Upload())
        self._finding_upload = threading.Lock()

    def send(self, parcel: Parcel) -> Sent:
        # BadRequest is a kind of NetworkError to PTB, so the order of these matters.
        try:
            return self._edit(parcel) if parcel.replaces else self._send_new(parcel)
        except RetryAfter as error:
            # Telegram does not say which limit it was, and pressing on risks a ban.
            raise TryLater(error, seconds_asked_for(error), for_all=not is_group(parcel.address)) from error
        except ChatMigrated as error:
            raise TryLater(error, 0, moved_to=str(error.new_chat_id)) from error
        except Forbidden as error:
            raise GoneForGood(error) from error
        except BadRequest as error:
            if parcel.replaces and "not modified" in error.message.lower():
                return Sent(parcel.replaces, bool(parcel.photo))
            return self.send(_simpler(parcel, error))
        except TelegramError as error:
            raise TryLater(error) from error

    def _send_new(self, parcel: Parcel) -> Sent:
        chat_id, content = int(parcel.address), parcel.content
        options = _options(content)
        if parcel.is_reply and not is_group(parcel.address):
            # The location key stays until a message removes it, which one with buttons cannot do.
            options.setdefault("reply_markup", telegram.ReplyKeyboardRemove())
        if "location" in content:
            call = self._bot.send_location(chat_id, *content["location"])
        elif "document" in content:
            name, text = content["document"]
            call = self._bot.send_document(chat_id, text.encode(), content["text"], filename=name, **options)
        elif parcel.photo and (message := self._send_photo(parcel, options)):
            return Sent(str(message.id), has_photo=True)
        else:
            call = self._bot.send_message(
                chat_id, content["text"], link_preview_options=NO_PREVIEW, **options
            )
        return Sent(str(self._client.call(call).id))

    def _send_photo(self, parcel: Parcel, options: dict[str, Any]) -> telegram.Message | None:
        """None if there is no photo to be had. A wave uploads it once: the others wait, and send its id."""

        def send(photo: bytes | str) -> telegram.Message:
            return self._client.call(
                self._bot.send_photo(int(parcel.address), photo, parcel.content["text"], **options)
            )

        with self._finding_upload:
            upload = self._upload_of(parcel.photo)
        if not (file_id := upload.file_id):
            if not (data := read_photo(parcel.photo)):
                return None
            with upload.lock:
                if not (file_id := upload.file_id):
                    message = send(data)
                    upload.file_id = message.photo[-1].file_id if message.photo else ""
                    return message
        try:
            return send(file_id)
        except BadRequest as error:
            if "file" in error.message.lower():
                upload.file_id = ""  # Telegram no longer knows it, so the next send uploads it again.
            raise

    def _edit(self, parcel: Parcel) -> Sent:
        content = parcel.content
        target: dict[str, Any] = {"chat_id": int(parcel.address), "message_id": int(parcel.replaces)}
        if "text" not in content:
            call = self._bot.edit_message_reply_markup(**target)
        elif parcel.photo:
            call = self._bot.edit_message_caption(caption=content["text"], **target, **_options(content))
        else:
            options: dict[str, Any] = _options(content) | {"link_preview_options": NO_PREVIEW}
            call = self._bot.edit_message_text(content["text"], **target, **options)
        self._client.call(call)
        return Sent(parcel.replaces, bool(parcel.photo))


def seconds_asked_for(error: RetryAfter) -> float:
    wait = error.retry_after
    return wait.total_seconds() if isinstance(wait, timedelta) else wait


def _simpler(parcel: Parcel, error: BadRequest) -> Parcel:
    """What may go in place of a parcel that Telegram has refused. Raises a failure if nothing will."""
    said, content = error.message.lower(), parcel.content
    if "chat not found" in said:
        raise GoneForGood(error) from error
    if "parse entities" in said and not content.get("plain"):
        log.error("A message has bad markup, and goes as plain text: %s", error)
        text = html.unescape(re.sub(r"<[^>]+>", "", content["text"]))
        return replace(parcel, content=content | {"text": text, "plain": True})
    if parcel.photo and (not parcel.replaces or "no caption" in said) and "too long" not in said:
        return replace(parcel, photo="")
    if parcel.replaces and "text" in content and parcel.is_reply:
        return replace(parcel, replaces="", photo="")  # They are waiting for it, so it is sent anew.
    raise NotAccepted(error) from error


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
