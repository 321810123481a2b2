"""Setting up a mail server, and seeing that it works."""

import logging
import socket

import pytest
from django.core.exceptions import ImproperlyConfigured

from bots.telegram.deployment import check_bot
from flagfix.core.outbox.models import Notice
from flagfix.lib import environment
from flagfix.ops import health
from flagfix.ops.deployment import check_mail
from tests.town import send_emails
from tests.web.reading import Browser, text_of


@pytest.fixture
def dead_server(mail_server, settings):
    with socket.create_server(("127.0.0.1", 0)) as free:
        settings.EMAIL_PORT = free.getsockname()[1]


@pytest.mark.parametrize(
    ("url", "port", "from_the_start", "by_starttls"),
    [
        ("smtps://u:p@host:465", 465, True, False),
        ("smtps://u:p@host", 465, True, False),
        ("smtp+tls://u:p@host:465", 465, True, False),
        ("smtps://u:p@host:587", 587, False, True),
        ("smtp+tls://u:p@host", 587, False, True),
        ("smtp://host", 25, False, False),
    ],
)
def test_the_port_says_which_kind_of_tls(url, port, from_the_start, by_starttls, monkeypatch, tmp_path):
    monkeypatch.setenv("EMAIL_URL", url)
    config = environment.email("EMAIL_URL", tmp_path)
    found = config["EMAIL_PORT"], config.get("EMAIL_USE_SSL", False), config.get("EMAIL_USE_TLS", False)
    assert found == (port, from_the_start, by_starttls)


@pytest.mark.parametrize(
    ("user", "host", "sender"),
    [
        ("group@example.org", "127.0.0.1", "group@example.org"),
        ("apikey", "fix.example.org", "flagfix@fix.example.org"),
        ("", "127.0.0.1", "flagfix@localhost"),
    ],
)
def test_the_default_sender(user, host, sender):
    assert environment.sender("FLAGFIX_FROM_EMAIL", user, host) == sender


def test_a_sender_that_is_no_address_is_refused(monkeypatch):
    monkeypatch.setenv("FLAGFIX_FROM_EMAIL", "Our group")
    with pytest.raises(ImproperlyConfigured, match="must be an address"):
        environment.sender("FLAGFIX_FROM_EMAIL", "", "")


def test_the_deploy_check_tries_the_server_and_the_sender(mail_server, settings, request):
    assert [each.id for each in check_mail()] == ["flagfix.E011"]
    settings.DEFAULT_FROM_EMAIL = "group@example.org"
    assert check_mail() == []
    request.getfixturevalue("dead_server")
    assert [each.id for each in check_mail()] == ["flagfix.E012"]
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    assert [(each.id, each.level) for each in check_mail()] == [("flagfix.W005", logging.WARNING)]


def test_a_mailbox_or_a_chat_alone_is_no_cause_for_a_warning(db, settings):
    assert [each.level for each in check_bot()] == [logging.INFO]
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    settings.TELEGRAM_BOT_TOKEN = "123456:token"
    assert [each.level for each in check_mail()] == [logging.INFO]


@pytest.mark.parametrize(
    ("answer", "state", "works", "is_a_fault"),
    [
        ("550 No such user here", "failed", False, False),
        ("553 5.1.3 Bad address", "failed", False, False),
        ("550 5.2.1 This account is disabled", "failed", False, False),
        ("552 5.2.2 Mailbox full", "failed", True, False),
        ("550 5.7.1 Blocked by policy", "failed", True, False),
        ("451 4.7.1 Greylisted", "pending", True, False),
        ("554 5.7.1 Relay access denied", "pending", True, True),
        ("530 5.7.0 Authentication required", "pending", True, True),
    ],
)
def test_what_follows_a_refusal(answer, state, works, is_a_fault, mailbox, mail_server, later):
    one = mailbox("one@example.org")
    mail_server.refusals[one.address] = answer
    one.ask_to_join()
    send_emails()
    later(minutes=2)
    assert (Notice.objects.get().state, one.person.contacts.get().working) == (state, works)
    assert any("mail server" in fault for fault in health.faults()) == is_a_fault


def test_healthz_sees_a_mail_server_that_does_not_answer(dead_server, mailbox, later, client):
    mailbox("one@example.org").ask_to_join()
    send_emails()
    later(minutes=2)
    response = client.get("/healthz")
    assert response.status_code == 503
    assert "mail server" in response.text


def test_staff_send_a_test_and_read_the_servers_answer(admin_client, mail_server):
    page = Browser(admin_client).open("/admin/channels/")
    assert "has taken a test" in page.press("Send a test", to="staff@example.org").words
    assert "Email works" in text_of(*mail_server.received)
    mail_server.refusals["staff@example.org"] = "554 5.7.1 Relay access denied"
    assert (
        "not sent. 554 5.7.1 Relay access denied" in page.press("Send a test", to="staff@example.org").words
    )
    assert "/login/" in Browser().open("/admin/channels/").path
