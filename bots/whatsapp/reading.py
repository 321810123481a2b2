"""Translates the updates that `inbox` has stored into the dialogue's terms."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from bots.dialogue.incoming import Aside, Incoming, Message, Pin, Press
from bots.whatsapp import keywords
from bots.whatsapp.accounts import Ids, Writer, account_at, address_of, change_ids
from bots.whatsapp.inbox import digest
from bots.whatsapp.statuses import read_failure

# WhatsApp does not say which photos were sent together. These come one after another, this close in time.
ALBUM_GAP = timedelta(seconds=10)


class Attachment(NamedTuple):
    media_id: str
    is_video: bool


def read_update(payload: str) -> Incoming | None:
    update = json.loads(payload)
    ids, at = Ids(*update["ids"]), datetime.fromtimestamp(int(update["timestamp"]), UTC)
    if not (address := address_of(ids)):
        raise ValueError("The update names no user.")
    if "status" in update:
        return read_failure(update, address, at)
    if keywords.came_before_stop(address, at):
        return None
    kind, writer = update["type"], Writer(address, update["name"], ids=ids, wrote_at=at)
    content = update.get(kind, {})
    message = Message(writer, digest(update["id"]), int(at.timestamp()))
    match kind:
        case "text":
            return _written(message, content["body"])
        case "button":  # On a template.
            return Press(writer, update["id"], content.get("payload", ""))
        case "interactive":
            return Press(writer, update["id"], content[content["type"]].get("id", ""))
        case "location":
            return replace(message, pin=_pin(content, update.get("context", {})))
        case "image" | "document" | "video":
            return replace(
                message,
                caption=content.get("caption", ""),
                attachment=Attachment(content["id"], kind == "video"),
                is_video=kind == "video",
                album=(_album_under_way(writer) or str(message.id)) if kind == "image" else "",
            )
        case "system":
            new = Ids.among(content.get("user_id"), content.get("wa_id"), content.get("new_wa_id"))
            return Aside(partial(change_ids, address, new)) if "_changed_" in content["type"] else None
        case "reaction":
            return None
    return message  # Such as a voice note. The dialogue says what it can read.


def _written(message: Message, text: str) -> Incoming:
    if (keyword := keywords.keyword_in(text)) is None:
        return replace(message, text=text)
    if keyword.command == keywords.STOP:
        wrote_at = datetime.fromtimestamp(message.sent_at, UTC)
        return Aside(partial(keywords.stop, message.author.address, keyword.language, wrote_at))
    return replace(message, text=keyword.command, author=replace(message.author, language=keyword.language))


def _pin(location: dict[str, Any], context: dict[str, Any]) -> Pin:
    is_forwarded = context.get("forwarded") or context.get("frequently_forwarded")
    is_second_hand = is_forwarded or location.get("name") or location.get("address")
    return Pin(float(location["latitude"]), float(location["longitude"]), first_hand=not is_second_hand)


def _album_under_way(writer: Writer) -> str:
    account = account_at(writer.address)
    if account is None or account.wrote_at is None or abs(writer.wrote_at - account.wrote_at) > ALBUM_GAP:
        return ""
    return account.album
