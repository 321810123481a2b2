"""Takes a webhook apart. Each message and each failed status is stored once, as an update of its own."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from django.conf import settings

from bots.whatsapp.accounts import Ids, address_of
from bots.whatsapp.channel import WhatsApp


def digest(message_id: str) -> str:
    """WhatsApp's ids have the user's number inside them, and ours outlive an erasure."""
    return hashlib.sha256(message_id.encode(errors="replace")).hexdigest()[:40]


def store_webhook(body: dict[str, Any]) -> None:
    values = [
        change["value"]
        for entry in body["entry"]
        for change in entry["changes"]
        if change["field"] == "messages"
        # One app may serve other numbers too.
        and change["value"]["metadata"]["phone_number_id"] == settings.WHATSAPP_PHONE_NUMBER_ID
    ]
    updates = sorted((each for value in values for each in _updates_in(value)), key=_time_of)
    WhatsApp().store(
        (digest(each["id"] + each.get("status", "")), address_of(Ids(*each["ids"])), json.dumps(each))
        for each in updates
    )


def _updates_in(value: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each as WhatsApp sent it, with its user's `ids` and `name`. Only a failure among statuses matters."""
    failures = [status for status in value.get("statuses", []) if status.get("status") == "failed"]
    for each in [*value.get("messages", []), *failures]:
        if "group_id" in each:
            continue
        given = [each.get(key) for key in ("from_user_id", "from", "recipient_user_id", "recipient_id")]
        given.insert(0, each.get("system", {}).get("previous_user_id"))  # All that a change of id may give.
        contacts = value.get("contacts", [])
        theirs = [
            one for one in contacts if {one.get("user_id"), one.get("wa_id")} & set(filter(None, given))
        ]
        contact: dict[str, Any] = next(iter(theirs), contacts[0] if len(contacts) == 1 else {})
        ids = Ids.among(contact.get("user_id"), contact.get("wa_id"), *given)
        yield each | {"ids": ids, "name": contact.get("profile", {}).get("name", "")}


def _time_of(update: dict[str, Any]) -> int:
    time = str(update.get("timestamp"))
    return int(time) if time.isdecimal() else 0
