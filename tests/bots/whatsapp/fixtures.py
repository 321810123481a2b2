"""WhatsApp for tests. Import the `whatsapp` fixture, and use it as `town` is used, alone or beside it."""

from pathlib import Path

import pytest
from django.test import Client as Browser

from bots.dialogue.handling import Handler
from bots.sandbox.whatsapp.server import WhatsAppSandbox
from bots.whatsapp.channel import WhatsApp
from bots.whatsapp.client import Client
from bots.whatsapp.connection import WhatsAppConnection
from bots.whatsapp.registration import standings
from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.sender import Sender
from flagfix.core.people.models import Person
from tests.town import Resident, Town

SPEC = Path(__file__).resolve().parents[4] / "shared" / "data" / "whatsapp-api.json"


class WhatsAppResident(Resident):
    @property
    def person(self):
        addresses = [f"wa:{self.phone.user_id}", f"wa:{self.phone.number}"]
        return Person.objects.get(contacts__address__in=addresses)

    @property
    def offers(self):
        return Offer.objects.filter(volunteer=self.person.pk)


class WhatsAppTown(Town):
    def __init__(self, sandbox, client, campaign, later):
        self.sandbox, self.client, self.campaign, self._later = sandbox, client, campaign, later
        self.connection = WhatsAppConnection(client)
        self.handler, self.sender = Handler(WhatsApp(), self.connection), Sender(WhatsApp(), self.connection)
        self.expects_errors = False
        self._browser = Browser(enforce_csrf_checks=True)

    def citizen(self, language="en", **details):
        """WhatsApp tells nobody's language, so they greet in theirs."""
        resident = WhatsAppResident(self, self.sandbox.phone(**details))
        if language != "en":
            resident.say({"es": "Hola", "uk": "Привіт"}[language])
        return resident

    def approve_templates(self):
        standings(self.client, register=True)
        self.sandbox.templates.review("APPROVED")

    def post(self, body, headers):
        path = "/whatsapp/webhook/"
        return self._browser.post(path, body, "application/json", headers=headers).status_code

    def receive(self):
        self.sandbox.webhooks.deliver(self.post)
        return self.committing(self.handler.handle_all)

    def settle(self):
        """What is sent comes back as statuses, and those may set off more."""
        super().settle()
        while self.receive():
            super().settle()


@pytest.fixture
def whatsapp(campaign, settings, later, caplog):
    """The real bot, webhook and jobs, with the stand-in. No call may break the Cloud API's rules."""
    spec = SPEC if SPEC.exists() else None
    with WhatsAppSandbox(spec=spec, rates=False, clock=lambda: clock.now().timestamp()) as sandbox:
        for name, value in sandbox.environment.items():
            setattr(settings, name, value)
        settings.WHATSAPP_RATES = False
        with Client(read_timeout=10) as client:
            town = WhatsAppTown(sandbox, client, campaign, later)
            yield town
    assert not sandbox.violations
    if not town.expects_errors:
        assert not [each.getMessage() for each in caplog.get_records("call") if each.levelname == "ERROR"]
