"""A real SMTP server on loopback. It keeps the mail to every address, and passes none on.

with MailServer() as server:  # the site gets server.url
    ...
    server.to("somebody@example.org")
"""

import email
import email.policy
import socket
from email.message import EmailMessage
from typing import Self

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, Envelope, Session

SECONDS_TO_START = 60


class MailServer:
    def __init__(self) -> None:
        self.received: list[EmailMessage] = []
        #: By address, the server's answer in place of taking its mail.
        self.refusals: dict[str, str] = {}
        with socket.create_server(("127.0.0.1", 0)) as free:  # The controller cannot choose its own port.
            self.host, self.port = free.getsockname()
        self.url = f"smtp://{self.host}:{self.port}"

    def __enter__(self) -> Self:
        self._controller = Controller(
            self, self.host, self.port, server_hostname="localhost", ready_timeout=SECONDS_TO_START
        )
        self._controller.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._controller.stop()

    def to(self, address: str) -> list[EmailMessage]:
        return [message for message in self.received if message["To"] == address]

    async def handle_RCPT(
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        content = envelope.original_content or b""
        self.received.append(email.message_from_bytes(content, policy=email.policy.default))
        return "250 OK"
