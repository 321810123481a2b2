"""A real SMTP server on loopback."""

import email
import email.policy
import socket

import pytest
from aiosmtpd.controller import Controller


class MailServer:
    def __init__(self):
        self.received = []
        #: By address, the server's answer in place of taking its mail.
        self.refusals = {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if b"Spam" in envelope.content:
            return "554 5.7.1 That looks like spam"
        self.received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def to(self, address):
        return [message for message in self.received if message["To"] == address]


@pytest.fixture
def mail_server(settings):
    with socket.create_server(("127.0.0.1", 0)) as free:
        settings.EMAIL_HOST, settings.EMAIL_PORT = free.getsockname()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    controller = Controller(
        MailServer(), settings.EMAIL_HOST, settings.EMAIL_PORT, server_hostname="localhost"
    )
    controller.start()
    yield controller.handler
    controller.stop()
