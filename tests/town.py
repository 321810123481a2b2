"""A town for tests: people with phones, and the product run step by step until it is quiet."""

import functools
import importlib
from concurrent.futures import wait

from django.apps import apps
from django.core import mail
from django.db import connection
from django.test import TestCase

from bots.dialogue.handling import Handler
from bots.telegram.channel import Telegram
from bots.telegram.connection import TelegramConnection
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.outbox.jobs import send_notices
from flagfix.core.outbox.sender import Sender
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.problems.models import Problem
from flagfix.schedule import sweep

SQUARE = (40.7359, -73.9911)
ACTIONS = {"say", "edit", "move", "stop_live", "press", "press_data", "block", "unblock"}


def north(km, of=SQUARE):
    return of[0] + km / 111.195, of[1]


def send_emails():
    """Sends those that are due, and gives all that the test has sent."""
    send_notices(EMAIL)
    return list(mail.outbox)


def restore_first_rows():
    """A test with real transactions empties every table when it ends."""
    if not Campaign.objects.exists():
        importlib.import_module("flagfix.campaigns.migrations.0002_first_rows").add_first_rows(apps, None)


class Resident:
    """A sandbox phone whose every action is followed by all that it sets off. `.phone` does not wait."""

    def __init__(self, town, phone):
        self.town, self.phone = town, phone

    def __getattr__(self, name):
        found = getattr(self.phone, name)
        if name not in ACTIONS and not name.startswith("send_"):
            return found

        @functools.wraps(found)
        def act(*args, **kwargs):
            result = found(*args, **kwargs)
            self.town.settle()
            return result

        return act

    @property
    def person(self):
        return Person.objects.get(contacts__address=self.phone.user_id)

    @property
    def volunteer(self):
        return Volunteer.objects.get(person=self.person)

    @property
    def offers(self):
        return Offer.objects.filter(volunteer__person__contacts__address=self.phone.user_id)

    def heard(self, words):
        return any(words in message.text for message in self.messages)

    def flag(self, category="Litter", at=SQUARE, words=None, photo=False):
        self.say("/flag")
        self.send_location(*at)
        self.press(category)
        if self.last.button("New problem"):
            self.press("New problem")
        self.send_photo() if photo else self.press("Skip")
        self.say(words) if words else self.press("Skip")
        self.press("Send")
        return Problem.objects.latest("id")

    def verify(self, answer="It's there"):
        self.press("Accept")
        self.press(answer)

    def fix(self):
        self.press("Accept")
        self.press("Fixed")
        self.send_photo()


class Town:
    def __init__(self, sandbox, client, campaign, later):
        self.sandbox, self.client, self.campaign, self._later = sandbox, client, campaign, later
        self.connection = TelegramConnection(client)
        self.poller = self.connection.poller
        self.handler, self.sender = Handler(Telegram(), self.connection), Sender(Telegram(), self.connection)
        self.expects_errors = False

    def configure(self, **fields):
        for name, value in fields.items():
            setattr(self.campaign, name, value)
        self.campaign.save()

    def ask_nearest(self, k=1):
        self.configure(policy="fix-dist", options={"k": k})

    def citizen(self, **details):
        return Resident(self, self.sandbox.phone(**details))

    def volunteer(self, km=0.2, *, name="Volunteer", language="en", **fields):
        """Joins through the chat, so many km north of the square."""
        resident = self.citizen(name=name, language=language)
        resident.phone.say("/volunteer")
        self.settle()
        resident.phone.press_data("join")
        resident.send_location(*north(km))
        Volunteer.objects.filter(pk=resident.person.pk).update(**fields)
        return resident

    def later(self, **length):
        self._later(**length)
        self.settle()

    def receive(self):
        if self.sandbox.undelivered:
            while self.poller.poll(0):
                pass
        handled = self.committing(self.handler.handle_all)
        wait(self.connection.toasts)
        return handled

    def settle(self):
        self.receive()
        self.committing(sweep)
        while self.committing(self.sender.send_all):
            self.committing(sweep)
        send_emails()

    @staticmethod
    def committing(step):
        """Runs what waits for a commit, which never comes in a test that is rolled back."""
        if not connection.in_atomic_block:
            return step()
        with TestCase.captureOnCommitCallbacks(execute=True):
            return step()
