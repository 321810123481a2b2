"""What one contact reaches on its stand-in. All five show their messages in one form."""

import itertools
import re
from typing import NamedTuple

from bots.whatsapp.client import Client
from bots.whatsapp.inbox import digest
from bots.whatsapp.registration import standings
from flagfix.core.dispatch.subscriptions import read_subscription, subscribe
from flagfix.core.outbox.push.keys import public_key
from flagfix.core.people.contacts import add_contact, put_in_order, update_contact
from flagfix.core.people.models import Person, Volunteer
from tests.web.reading import text_of

_serial = itertools.count(1)


class Shown(NamedTuple):
    text: str
    #: What ties it to its notice. Mail has nothing that does.
    receipt: str = ""

    @property
    def link(self):
        return found[0] if (found := re.search(r"https?://\S+", self.text)) else ""


class Device:
    def __init__(self):
        #: Whether it has ever stopped taking messages, through `cut_off` or its like.
        self.was_cut_off = False

    def give_to(self, person):
        update_contact(add_contact(person, self.channel, self.address), confirmed=True)

    def cut_off(self):
        """Nothing more reaches it, and the site finds that out as this channel tells it."""
        self.was_cut_off = True
        self._end()

    def come_back(self):
        """If it is cut off, and its channel has a way back."""

    def heard(self, words):
        return any(words in each.text for each in self.shown)


class TelegramPhone(Device):
    channel = "telegram"

    def __init__(self, stand_ins):
        super().__init__()
        self.phone = stand_ins.telegram.phone()
        self.phone.chat.started = True
        self.address = str(self.phone.id)

    @property
    def shown(self):
        return [Shown(each.text, str(each.id)) for each in self.phone.messages]

    def come_back(self):
        if self.phone.chat.closed:
            self.phone.unblock()

    def _end(self):
        self.phone.block(notify=False)


class WhatsAppPhone(Device):
    channel = "whatsapp"

    def __init__(self, stand_ins):
        super().__init__()
        self.phone = stand_ins.whatsapp.phone()
        self.address = f"wa:{self.phone.user_id}"

    @property
    def shown(self):
        return [Shown(each.text, digest(each.id)) for each in self.phone.messages]

    def come_back(self):
        if self.phone.fails_with:
            self.phone.fails_with = None
            self.phone.say("/help")

    def _end(self):
        self.phone.fails_with = 131026


class Inbox(Device):
    channel = "email"

    def __init__(self, stand_ins):
        super().__init__()
        self.address = f"resident{next(_serial)}@example.org"
        self._server, self._looked_at, self._shown = stand_ins.email, 0, []

    @property
    def shown(self):
        """Parsing is slow, so each message is read once."""
        new = self._server.received[self._looked_at :]
        self._looked_at += len(new)
        self._shown += [Shown(text_of(each)) for each in new if ("To", self.address) in each.raw_items()]
        return self._shown

    def _end(self):
        self._server.refusals[self.address] = "550 5.1.1 No such mailbox"


class PushBrowser(Device):
    channel = "push"

    def __init__(self, stand_ins):
        super().__init__()
        self._device = stand_ins.push.device(public_key())

    def give_to(self, person):
        earlier = list(person.contacts.all())
        contact = subscribe(person, read_subscription(**self._device.subscription))
        put_in_order([*earlier, contact])
        self.address = contact.address

    @property
    def shown(self):
        pushes = [each.data for each in self._device.messages]
        return [Shown("{title}\n{body}\n{link}".format(**each), each["tag"]) for each in pushes]

    def _end(self):
        self._device.unsubscribe()


class BasicPhone(Device):
    channel = "sms"

    def __init__(self, stand_ins):
        super().__init__()
        self.address = f"+447400{next(_serial):06}"
        self.phone = stand_ins.sms.phone(self.address)

    @property
    def shown(self):
        return [Shown(each.body, each.sid) for each in self.phone.messages]

    def come_back(self):
        self.phone.undelivered_with = 0
        if self.phone.has_opted_out:
            self.phone.say("START")

    def _end(self):
        self.phone.say("STOP")


DEVICES = {kind.channel: kind for kind in (TelegramPhone, WhatsAppPhone, Inbox, PushBrowser, BasicPhone)}


def person_with(stand_ins, *channels):
    """Gives the person, and a device for each of their contacts in their order of choice."""
    person, devices = Person.objects.create(), [DEVICES[name](stand_ins) for name in channels]
    for device in devices:
        device.give_to(person)
    return person, devices


def volunteer_with(stand_ins, place, *channels, **fields):
    person, devices = person_with(stand_ins, *channels)
    lat, lon = place
    at = {"lat": lat, "lon": lon, "home_lat": lat, "home_lon": lon}
    return Volunteer.objects.create(person=person, **at | fields), devices


def approve_templates(stand_ins):
    with Client() as client:
        standings(client, register=True)
    stand_ins.whatsapp.templates.review("APPROVED")
