"""The phones, mailboxes and browsers of `0.1-midway/`, as release 0.1 left them."""

import base64
import json
import time
from datetime import datetime
from itertools import count
from pathlib import Path

from django.test import Client

from bots.sandbox.chats import BOT_USER
from tests.town import Resident
from tests.web.helpers import link_in

FOLDER = Path(__file__).parent / "0.1-midway"
OUTSIDE = json.loads((FOLDER / "outside.json").read_text())
STOPPED_AT = datetime.fromisoformat(OUTSIDE["stopped_at"])


class Midway:
    """`midway["taker"]` is the resident whom `make.py` calls so. Nothing runs until the town settles."""

    def __init__(self, town, mailbox):
        self.town, self._mailbox = town, mailbox
        api = town.sandbox.api
        api.clock, api.updates.ids = time.time, count(OUTSIDE["last_update_id"] + 1)
        self._files = {
            file_id: api.files.add_photo(base64.b64decode(photo["data"]), photo["width"], photo["height"])
            for file_id, photo in OUTSIDE["photos"].items()
        }
        self._residents = {
            name: Resident(town, self._phone(name, chat)) for name, chat in OUTSIDE["chats"].items()
        }
        self._old_messages = {name: resident.messages for name, resident in self._residents.items()}

    def __getitem__(self, name):
        return self._residents[name]

    def old_message(self, name):
        """The last that 0.1 delivered to them. An edit changes it in place."""
        return self._old_messages[name][-1]

    def new_messages(self, name):
        return self[name].messages[len(self._old_messages[name]) :]

    def new_emails(self, name):
        return [email for email in self._mailbox if email.to == [f"{name}@example.org"]]

    def old_link(self, name, part, about):
        """From the newest email about that problem which 0.1 delivered with such a link."""
        email = next(
            email
            for email in reversed(OUTSIDE["emails"])
            if email["to"] == f"{name}@example.org"
            and email["subject"].partition("#")[2].split(":")[0] == str(OUTSIDE["problems"][about])
            and part in email["body"]
        )
        return link_in(email["body"], part)

    def browser(self, name):
        browser = Client()
        browser.cookies.load(OUTSIDE["cookies"][name])
        return browser

    def _phone(self, name, chat):
        sandbox = self.town.sandbox
        phone = (
            sandbox.phone(chat["id"], name, chat["language"]) if chat["id"] > 0 else sandbox.group(chat["id"])
        )
        phone.chat.started, phone.chat.closed = True, chat["blocked"]
        for old in chat["messages"]:
            sender = BOT_USER if old["from_bot"] else phone.user
            message = phone.chat.add(sender, int(STOPPED_AT.timestamp()), old["content"])
            message.is_editable = old["is_editable"]
            if "photo" in old["content"]:
                message.file = self._files[old["content"]["photo"][-1]["file_id"]]
        return phone
