"""The command, the deployment check, and the bot's process."""

import io
import json
import threading
from contextlib import contextmanager

import pytest
from django.core.management import CommandError, call_command

from bots.dialogue.service import Line, Service
from bots.telegram.channel import Telegram
from bots.whatsapp.channel import WhatsApp
from bots.whatsapp.deployment import check_whatsapp
from bots.whatsapp.templates import TEMPLATES
from flagfix.lib.errors import BAD_SETTING, Refused

ALL = len(TEMPLATES) * 3


def run(*arguments):
    call_command("whatsapp_templates", *arguments, stdout=(out := io.StringIO()))
    return json.loads(out.getvalue()) if "--json" in arguments else out.getvalue()


def test_templates_are_registered_once_in_each_language(whatsapp):
    templates = whatsapp.sandbox.templates
    assert "MISSING" in run("--dry-run")
    assert run("--json")["registered"] == len(templates.by_key) == ALL
    assert len({each["components"][0]["text"] for each in templates.by_key.values()}) == 4 * 3

    templates.review("APPROVED")
    again = run("--json")
    assert (again["registered"], again["approved"]) == (0, ALL)

    templates.review("REJECTED", "flagfix_offer", "es")
    with pytest.raises(CommandError, match="turned down 1"):
        run()


def test_the_command_names_the_setting_at_fault(whatsapp, settings):
    whatsapp.sandbox.token_has_expired = True
    with pytest.raises(CommandError, match="refuses WHATSAPP_ACCESS_TOKEN"):
        run()
    settings.WHATSAPP_ACCOUNT_ID = ""
    with pytest.raises(CommandError, match="lack of WHATSAPP_ACCOUNT_ID") as failure:
        run()
    assert failure.value.returncode == BAD_SETTING


def test_the_check_is_silent_on_a_site_without_whatsapp():
    assert check_whatsapp() == []


def test_the_check_finds_each_thing_that_is_amiss(whatsapp, settings):
    def found():
        return [each.id.removeprefix("flagfix.") for each in check_whatsapp()]

    assert found() == ["E041", "W040"]
    settings.SITE_URL = "https://example.org"
    whatsapp.approve_templates()
    assert found() == []
    settings.WHATSAPP_ACCOUNT_ID = "1"
    assert found() == ["E043"]
    whatsapp.sandbox.token_has_expired = True
    assert found() == ["E042"]
    settings.WHATSAPP_APP_SECRET = ""
    assert found() == ["E040"]


@contextmanager
def running(*lines):
    service = Service(list(lines))
    (thread := threading.Thread(target=service.run)).start()
    try:
        yield
    finally:
        service.stopping.set()
        thread.join()


@pytest.mark.django_db(transaction=True)
def test_a_refused_token_stops_the_bot_only_when_no_other_chat_is_left(whatsapp, town, caplog):
    whatsapp.sandbox.token_has_expired = whatsapp.expects_errors = town.expects_errors = True
    with pytest.raises(Refused, match="WHATSAPP_ACCESS_TOKEN"):
        Service([Line(WhatsApp(), whatsapp.connection)]).run()

    refused, phone = Line(WhatsApp(), whatsapp.connection), town.sandbox.phone()
    with running(refused, Line(Telegram(), town.connection)):
        while not refused.refusal:
            phone.say("/help")
            phone.wait_for("/flag", 60, fresh=True)
        phone.say("/start")
        phone.wait_for("Flag a problem", 60, fresh=True)
    assert "refuses WHATSAPP_ACCESS_TOKEN" in caplog.text
