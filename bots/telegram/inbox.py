"""Updates are stored before Telegram is told that they arrived, and each id is stored once."""

import json
from typing import TYPE_CHECKING, Any

from django.conf import settings

from bots.telegram.channel import Telegram

if TYPE_CHECKING:  # The webhook needs no PTB, so the site does not load it.
    from bots.telegram.client import Client

UPDATE_KINDS = ["message", "edited_message", "callback_query", "my_chat_member"]
LARGEST_ID = 2**63 - 1


class NotAnUpdate(ValueError):
    pass


def webhook_url() -> str:
    return f"{settings.SITE_URL}/telegram/webhook/"


def store_updates(updates: list[Any]) -> None:
    Telegram().store([(str(_id_of(each)), _chat_of(each), json.dumps(each)) for each in updates])


class Poller:
    def __init__(self, client: "Client") -> None:
        self._client = client
        self._confirm: dict[str, int] = {}

    def poll(self, seconds: int) -> int:
        """Stores what is waiting, confirms what the last call stored, and says how many came."""
        parameters = {"timeout": seconds, "allowed_updates": UPDATE_KINDS, **self._confirm}
        updates = self._client.call(
            self._client.bot.do_api_request("getUpdates", parameters, read_timeout=seconds + 10)
        )
        store_updates(updates)
        # The offset is used once: after a quiet week Telegram's ids start anew, perhaps lower.
        self._confirm = {"offset": max(each["update_id"] for each in updates) + 1} if updates else {}
        return len(updates)


def _id_of(update: Any) -> int:
    update_id = update.get("update_id") if isinstance(update, dict) else None
    if type(update_id) is not int or abs(update_id) > LARGEST_ID:
        raise NotAnUpdate("An update is a JSON object with a whole number as its update_id.")
    return update_id


def _chat_of(update: dict[str, Any]) -> str:
    """Empty for an update that we cannot make out. It is stored all the same, so that it gets confirmed."""
    try:
        content = next(update[kind] for kind in UPDATE_KINDS if kind in update)
        chat_id = int(content.get("chat", content.get("from"))["id"])
    except (StopIteration, AttributeError, KeyError, TypeError, ValueError, OverflowError):
        return ""
    return str(chat_id) if abs(chat_id) <= LARGEST_ID else ""
