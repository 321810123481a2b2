"""What the Bot API accepts: the parameters of each method that the bot uses, keyboards and commands."""

import json
import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from bots.sandbox.errors import Violation

TEXT_LIMIT = 4096
CAPTION_LIMIT = 1024
TOAST_LIMIT = 200
CALLBACK_DATA_BYTES = 64
BUTTONS_IN_A_ROW = 8
BUTTONS_IN_A_KEYBOARD = 100
PHOTO_BYTES = 10 * 2**20
DOCUMENT_BYTES = 50 * 2**20
DOWNLOAD_BYTES = 20 * 2**20

_SEND = (
    "chat_id! business_connection_id message_thread_id direct_messages_topic_id disable_notification "
    "protect_content allow_paid_broadcast message_effect_id suggested_post_parameters reply_parameters "
    "reply_markup"
)
_EDIT = "business_connection_id chat_id message_id inline_message_id reply_markup"
_CAPTION = "caption parse_mode caption_entities"
# A "!" marks a required parameter.
_SIGNATURES = {
    "getMe": "",
    "getForumTopicIconStickers": "",
    "getUpdates": "offset limit timeout allowed_updates",
    "setWebhook": "url! certificate ip_address max_connections allowed_updates drop_pending_updates "
    "secret_token",
    "deleteWebhook": "drop_pending_updates",
    "getWebhookInfo": "",
    "sendMessage": f"{_SEND} text! parse_mode entities link_preview_options",
    "sendPhoto": f"{_SEND} photo! {_CAPTION} show_caption_above_media has_spoiler",
    "sendDocument": f"{_SEND} document! {_CAPTION} thumbnail disable_content_type_detection",
    "sendLocation": f"{_SEND} latitude! longitude! horizontal_accuracy live_period heading "
    "proximity_alert_radius",
    "editMessageText": f"{_EDIT} text parse_mode entities link_preview_options rich_message",
    "editMessageCaption": f"{_EDIT} {_CAPTION} show_caption_above_media",
    "editMessageReplyMarkup": _EDIT,
    "answerCallbackQuery": "callback_query_id! text show_alert url cache_time",
    "getFile": "file_id!",
    "setMyCommands": "commands! scope language_code",
}
# method: {parameter: whether it is required}
METHODS = {
    method: {word.rstrip("!"): word.endswith("!") for word in signature.split()}
    for method, signature in _SIGNATURES.items()
}


def _words(text: str) -> set[str]:
    return set(text.split())


INTEGERS = _words(
    "offset limit timeout max_connections chat_id message_id message_thread_id direct_messages_topic_id "
    "live_period heading proximity_alert_radius cache_time"
)
FLOATS = _words("latitude longitude horizontal_accuracy")
BOOLEANS = _words(
    "drop_pending_updates disable_notification protect_content allow_paid_broadcast has_spoiler show_alert "
    "show_caption_above_media disable_content_type_detection"
)
LISTS = _words("allowed_updates entities caption_entities commands")
OBJECTS = _words(
    "link_preview_options suggested_post_parameters reply_parameters reply_markup rich_message scope"
)
BUTTON_LOOKS = _words("text icon_custom_emoji_id style")
INLINE_BUTTON_ACTIONS = _words(
    "url callback_data web_app login_url switch_inline_query switch_inline_query_current_chat "
    "switch_inline_query_chosen_chat copy_text callback_game pay"
)
KEYBOARD_BUTTON_ACTIONS = _words(
    "request_users request_chat request_managed_bot request_contact request_location request_poll web_app"
)
# the field that names a kind of reply markup: the other fields it may have
MARKUPS = {
    "inline_keyboard": set(),
    "keyboard": _words("is_persistent resize_keyboard one_time_keyboard input_field_placeholder selective"),
    "remove_keyboard": {"selective"},
    "force_reply": {"input_field_placeholder", "selective"},
}


@dataclass(frozen=True, repr=False)
class Upload:
    data: bytes
    name: str

    def __repr__(self) -> str:
        return f"<{self.name}, {len(self.data)} bytes>"


def read_parameters(method: str, raw: dict[str, Any]) -> dict[str, Any]:
    """Checks a call's parameters and gives each its type, whether they came as a form or as JSON."""
    known = METHODS[method]
    given = {name: value for name, value in raw.items() if value is not None}
    for name, value in list(given.items()):
        if name in ("photo", "document", "thumbnail") and str(value).startswith("attach://"):
            given[name] = given.pop(value.removeprefix("attach://"), "")
    # Telegram ignores an unknown parameter, which hides a misspelt one.
    if unknown := sorted(given.keys() - known.keys()):
        raise Violation(f'unknown parameter "{unknown[0]}"')
    for name, required in known.items():
        if required and given.get(name, "") == "":
            raise Violation("message text is empty" if name == "text" else f"{name} is empty")
    return {name: _typed(name, value) for name, value in given.items()}


def _typed(name: str, value: Any) -> Any:
    try:
        if name in INTEGERS:
            return int(str(value))
        if name in FLOATS:
            return float(value)
        if name in BOOLEANS:
            return {"true": True, "1": True, "false": False, "0": False}[str(value).lower()]
        if name in LISTS or name in OBJECTS:
            value = json.loads(value) if isinstance(value, str) else value
            if not isinstance(value, list if name in LISTS else dict):
                raise TypeError
            return value
    except (ValueError, TypeError, KeyError):
        reason = "chat not found" if name == "chat_id" else f"can't parse {name.replace('_', ' ')}"
        raise Violation(reason) from None
    if isinstance(value, Upload):
        return value
    if re.search("[\ud800-\udfff]", str(value)):
        raise Violation("strings must be encoded in UTF-8")
    return str(value)


def check_markup(markup: dict[str, Any], *, private: bool, editing: bool) -> None:
    kind = next((kind for kind in MARKUPS if kind in markup), None)
    if kind is None or markup.keys() - {kind} - MARKUPS[kind]:
        raise Violation("can't parse reply keyboard markup JSON object")
    if editing and kind != "inline_keyboard":
        raise Violation("inline keyboard expected")
    if len(markup.get("input_field_placeholder", "")) > 64:
        raise Violation("input field placeholder is too long")
    if kind == "inline_keyboard":
        for button in _buttons(markup[kind], kind):
            _check_inline_button(button, private)
    elif kind == "keyboard":
        for button in _buttons(markup[kind], kind):
            _check_keyboard_button({"text": button} if isinstance(button, str) else button, private)


def _buttons(rows: Any, kind: str) -> list[Any]:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise Violation(f'field "{kind}" must be an Array of Arrays')
    buttons = [button for row in rows for button in row]
    if len(buttons) > BUTTONS_IN_A_KEYBOARD or any(len(row) > BUTTONS_IN_A_ROW for row in rows):
        raise Violation("reply markup is too long")
    return buttons


def _check_button(button: Any, actions: set[str], what: str) -> None:
    if not isinstance(button, dict) or not isinstance(button.get("text"), str) or not button["text"].strip():
        raise Violation(f"can't parse {what}: Can't find field \"text\"")
    if unknown := sorted(button.keys() - BUTTON_LOOKS - actions):
        raise Violation(f'can\'t parse {what}: unknown field "{unknown[0]}"')
    if len(button.keys() & actions) > 1:
        raise Violation(f"can't parse {what}: a button has one action")
    if "web_app" in button:
        _check_web_app(button["web_app"], what)


def _check_web_app(web_app: Any, what: str) -> None:
    url = web_app.get("url", "") if isinstance(web_app, dict) else ""
    if not url.startswith("https://"):
        raise Violation(f"{what} Web App URL '{url}' is invalid: Only HTTPS links are allowed")


def _check_inline_button(button: Any, private: bool) -> None:
    _check_button(button, INLINE_BUTTON_ACTIONS, "inline keyboard button")
    if not button.keys() & INLINE_BUTTON_ACTIONS:
        raise Violation(
            "can't parse inline keyboard button: Text buttons are unallowed in the inline keyboard"
        )
    if "callback_data" in button:
        data = button["callback_data"]
        if not isinstance(data, str) or not 1 <= len(data.encode()) <= CALLBACK_DATA_BYTES:
            raise Violation("BUTTON_DATA_INVALID")
    if "web_app" in button and not private:
        raise Violation("BUTTON_TYPE_INVALID")
    if "url" in button:
        url = urlsplit(button["url"])
        if url.scheme != "tg" and (url.scheme not in ("http", "https") or "." not in (url.hostname or "")):
            raise Violation(f"inline keyboard button URL '{button['url']}' is invalid: Wrong HTTP URL")


def _check_keyboard_button(button: Any, private: bool) -> None:
    _check_button(button, KEYBOARD_BUTTON_ACTIONS, "keyboard button")
    if button.get("request_location") and not private:
        raise Violation("location can be requested in private chats only")


def check_commands(commands: list[Any], language: str) -> None:
    if not re.fullmatch("([a-z]{2})?", language):
        raise Violation("invalid language code specified")
    if len(commands) > 100:
        raise Violation("BOT_COMMANDS_TOO_MUCH")
    for command in commands:
        if not isinstance(command, dict) or not re.fullmatch("[a-z0-9_]{1,32}", command.get("command", "")):
            raise Violation("BOT_COMMAND_INVALID")
        if not 1 <= len(command.get("description", "").strip()) <= 256:
            raise Violation("BOT_COMMAND_DESCRIPTION_INVALID")


def check_place(lat: float, lon: float) -> None:
    if not (-90 <= lat <= 90 and -180 <= lon <= 180):
        raise Violation("invalid location specified")
