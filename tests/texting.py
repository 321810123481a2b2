"""Text messages in tests: import the `twilio` fixture, and call `send_texts` where a worker would send."""

from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django.test import Client

from bots.sandbox.twilio.server import Twilio
from flagfix.core.outbox.channels import SMS
from flagfix.core.outbox.jobs import send_notices
from flagfix.schedule import sweep
from tests.factories import make_volunteer
from tests.town import Town

SPEC = Path(__file__).resolve().parents[2] / "shared/data/twilio-api.json"


def post_in_process(url, form, headers):
    """As a proxy passes it on: over plain HTTP, to another host name."""
    client = Client(enforce_csrf_checks=True)
    answer = Town.committing(
        lambda: client.post(urlsplit(url).path, form, content_type=headers["Content-Type"], headers=headers)
    )
    return answer.status_code


@pytest.fixture
def twilio(campaign, settings):
    """A British site with SMS. No call may break Twilio's rules."""
    spec = SPEC if SPEC.exists() else None
    with Twilio(f"{settings.SITE_URL}/sms/webhook/", spec, post_in_process) as twilio:
        for name, value in twilio.environment.items():
            setattr(settings, name, value)
        settings.COUNTRY = "GB"
        yield twilio
    assert not twilio.violations


def send_texts():
    """One sweep, and the texts that are due."""
    Town.committing(sweep)
    send_notices(SMS)


def texting_volunteer(twilio, km=0.2, **fields):
    """A volunteer whose only contact is a phone number, and that phone."""
    volunteer = make_volunteer(km, **fields)
    number = f"+447700900{volunteer.pk % 999 + 1:03}"
    volunteer.person.contacts.update(channel=SMS, address=number)
    return volunteer, twilio.phone(number)
