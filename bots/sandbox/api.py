"""The Bot API's methods."""

import io
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PIL import Image

from bots.sandbox import markup, pictures, rules
from bots.sandbox.chats import BOT_USER, Chat, Message, Press
from bots.sandbox.errors import Refusal, Violation
from bots.sandbox.files import File, Files
from bots.sandbox.rates import Rates
from bots.sandbox.rules import Upload
from bots.sandbox.updates import Updates

Params = dict[str, Any]
NOT_MODIFIED = (
    "message is not modified: specified new message content and reply markup are exactly the same as a "
    "current content and reply markup of the message"
)


class BotApi:
    """Telegram's state, and one Python method for each method in `rules.METHODS`."""

    def __init__(self, rates: bool, clock: Callable[[], float], local_folder: Path | None = None) -> None:
        self.changed = threading.Condition()  # guards everything here
        self.clock = clock
        self.chats: dict[int, Chat] = {}
        self.presses: dict[str, Press] = {}
        self.files = Files()
        self.updates = Updates(self.changed)
        self.commands: dict[tuple[str, str], list[dict[str, str]]] = {}  # by scope and language
        self._local_folder = local_folder
        self._rates = Rates() if rates else None

    def call(self, method: str, params: Params) -> Any:
        name = re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), method)
        return getattr(self, name)(params)

    def get_me(self, params: Params) -> Params:
        return BOT_USER | {"can_join_groups": True, "can_read_all_group_messages": False}

    def get_updates(self, params: Params) -> list[Params]:
        limit = min(max(params.get("limit", 100), 1), 100)
        offset, timeout = params.get("offset", 0), params.get("timeout", 0)
        return self.updates.poll(offset, limit, timeout, params.get("allowed_updates"))

    def set_webhook(self, params: Params) -> bool:
        self.updates.set_webhook(params)
        return True

    delete_webhook = set_webhook

    def get_webhook_info(self, params: Params) -> Params:
        return self.updates.webhook_info()

    def send_message(self, params: Params) -> Params:
        return self._send(params, {}, "text")

    def send_photo(self, params: Params) -> Params:
        photo = params["photo"]
        file = self._uploaded_photo(photo) if isinstance(photo, Upload) else self._known_file(photo)
        if not file.is_photo:
            raise Violation("type of file mismatch")
        return self._send(params, {"photo": [file.as_json()]}, "caption", file)

    def send_document(self, params: Params) -> Params:
        document = params["document"]
        if isinstance(document, Upload):
            _check_size(document, rules.DOCUMENT_BYTES)
            file = self.files.add_document(document.data, document.name)
        elif (file := self._known_file(document)).is_photo:
            raise Violation("type of file mismatch")
        return self._send(params, {"document": file.as_json()}, "caption", file)

    def send_location(self, params: Params) -> Params:
        return self._send(params, {"location": _location(params)})

    def edit_message_text(self, params: Params) -> Params:
        return self._edit(params, "text")

    def edit_message_caption(self, params: Params) -> Params:
        return self._edit(params, "caption")

    def edit_message_reply_markup(self, params: Params) -> Params:
        return self._edit(params, None)

    def answer_callback_query(self, params: Params) -> bool:
        if markup.utf16_length(params.get("text", "")) > rules.TOAST_LIMIT:
            raise Violation("MESSAGE_TOO_LONG")
        press = self.presses.pop(params["callback_query_id"], None)
        if press is None:
            raise Refusal("query is too old and response timeout expired or query ID is invalid")
        press.toasts.append(params.get("text", ""))
        press.chat.version += 1
        return True

    def get_file(self, params: Params) -> Params:
        file = self.files.by_id.get(params["file_id"])
        if file is None:
            raise Violation("invalid file_id")
        described = {key: value for key, value in file.as_json().items() if key not in file.details}
        if self._local_folder:
            return described | {"file_path": str(file.save_under(self._local_folder))}
        if len(file.data) > rules.DOWNLOAD_BYTES:
            raise Refusal("file is too big")
        return described | {"file_path": file.path}

    def get_forum_topic_icon_stickers(self, params: Params) -> list[Params]:
        return [self.files.add_icon(pictures.sample("tidy")).as_json()]

    def set_my_commands(self, params: Params) -> bool:
        scope, language = params.get("scope", {}).get("type", "default"), params.get("language_code", "")
        rules.check_commands(params["commands"], language)
        self.commands[scope, language] = params["commands"]
        return True

    def _open_chat(self, params: Params) -> Chat:
        chat = self.chats.get(params.get("chat_id", 0))
        if chat is None:
            raise Violation("chat not found")
        if chat.moved_to:
            moved = {"migrate_to_chat_id": chat.moved_to}
            raise Refusal("group chat was upgraded to a supergroup chat", 400, moved)
        if chat.closed:
            kicked = f"bot was kicked from the {chat.details['type']} chat"
            raise Refusal("bot was blocked by the user" if chat.private else kicked, 403)
        if not chat.started:
            raise Violation("bot can't initiate conversation with a user", 403)
        return chat

    def _send(
        self, params: Params, content: Params, words: str | None = None, file: File | None = None
    ) -> Params:
        chat = self._open_chat(params)
        formatted = _formatted(params, words) if words else markup.Formatted()
        keyboard = params.get("reply_markup", {})
        if keyboard:
            rules.check_markup(keyboard, private=chat.private, editing=False)
        self._spend(chat)
        if "keyboard" in keyboard or "remove_keyboard" in keyboard:
            chat.keyboard = keyboard if "keyboard" in keyboard else {}
            chat.keyboard_is_folded = False
        content = content | _words(words, formatted) | _inline(keyboard)
        message = chat.add(BOT_USER, int(self.clock()), content)
        message.html, message.shown, message.file = params.get(words or "", ""), formatted.shown, file
        message.is_editable = not keyboard or "inline_keyboard" in keyboard
        return message.payload

    def _edit(self, params: Params, words: str | None) -> Params:
        chat = self._open_chat(params)
        message = _editable(chat, params.get("message_id", 0), words)
        keyboard = params.get("reply_markup", {})
        if keyboard:
            rules.check_markup(keyboard, private=chat.private, editing=True)
        formatted = _formatted(params, words) if words else markup.Formatted()
        # An edit that names no keyboard removes the one that was there.
        replaced = {"reply_markup", words, "entities", "caption_entities"} if words else {"reply_markup"}
        kept = {key: value for key, value in message.payload.items() if key not in replaced}
        payload = kept | _words(words, formatted) | _inline(keyboard)
        if payload == message.payload:
            raise Refusal(NOT_MODIFIED)
        self._spend(chat)
        message.payload = payload | {"edit_date": int(self.clock())}
        if words:
            message.html, message.shown = params.get(words, ""), formatted.shown
        message.edits += 1
        chat.version += 1
        return message.payload

    def _spend(self, chat: Chat) -> None:
        if self._rates:
            self._rates.spend(chat.id, time.monotonic())

    def _known_file(self, file_id: str) -> File:
        if file_id not in self.files.by_id:  # the sandbox fetches no URL
            raise Violation("wrong file identifier/HTTP URL specified")
        return self.files.by_id[file_id]

    def _uploaded_photo(self, upload: Upload) -> File:
        _check_size(upload, rules.PHOTO_BYTES)
        try:
            width, height = Image.open(io.BytesIO(upload.data)).size
        except (OSError, Image.DecompressionBombError):
            raise Violation("IMAGE_PROCESS_FAILED") from None
        if width + height > 10_000 or max(width, height) > 20 * min(width, height):
            raise Violation("PHOTO_INVALID_DIMENSIONS")
        return self.files.add_photo(upload.data, width, height)


def _check_size(upload: Upload, limit: int) -> None:
    if not upload.data:
        raise Violation("file must be non-empty")
    if len(upload.data) > limit:
        raise Violation("file is too big")


def _editable(chat: Chat, message_id: int, words: str | None) -> Message:
    message = chat.messages.get(message_id)
    if message is None:
        raise Violation("message to edit not found")
    if not message.is_editable:
        raise Violation("message can't be edited")
    if (words == "text" and "text" not in message.payload) or (words == "caption" and not message.file):
        raise Violation(f"there is no {words} in the message to edit")
    return message


def _formatted(params: Params, words: str) -> markup.Formatted:
    formatted = markup.parse(params.get(words, ""), params.get("parse_mode"))
    length = markup.utf16_length(formatted.text)
    if words == "text" and not formatted.text.strip():
        raise Violation("message text is empty")
    if length > (rules.TEXT_LIMIT if words == "text" else rules.CAPTION_LIMIT):
        raise Violation("message is too long" if words == "text" else "message caption is too long")
    return formatted


def _words(words: str | None, formatted: markup.Formatted) -> Params:
    entities = "entities" if words == "text" else "caption_entities"
    return {
        key: value
        for key, value in [(words, formatted.text), (entities, formatted.entities)]
        if key and value
    }


def _inline(keyboard: Params) -> Params:
    return {"reply_markup": keyboard} if any(keyboard.get("inline_keyboard", [])) else {}


def _location(params: Params) -> Params:
    rules.check_place(params["latitude"], params["longitude"])
    return {"latitude": params["latitude"], "longitude": params["longitude"]}
