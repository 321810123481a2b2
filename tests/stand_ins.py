"""The services of all five channels on loopback, any of which can be made to hang or to be down."""

import asyncio
import socket
import threading
import time
from collections import deque
from contextlib import ExitStack

from aiosmtpd.controller import Controller
from werkzeug import Response

from bots.sandbox.push import PushService
from bots.sandbox.server import Sandbox
from bots.sandbox.twilio.server import Twilio
from bots.sandbox.whatsapp.server import WhatsAppSandbox
from tests.mail_server import MailServer

CHANNELS = ("telegram", "whatsapp", "email", "push", "sms")
#: A fault of the mail server: it takes the message, and hangs up without saying so.
HANG_UP = "hang up"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


class Switch:
    """Stands before one service."""

    def __init__(self):
        self.is_down = False
        #: It is set once a call has been kept waiting.
        self.has_a_caller = threading.Event()
        self._answering = threading.Event()
        self._answering.set()

    def hang(self):
        self._answering.clear()

    def mend(self):
        self.is_down = False
        self._answering.set()

    def lets_through(self):
        if not self._answering.is_set():
            self.has_a_caller.set()
            self._answering.wait()
        return not self.is_down

    def put_before(self, stand_in):
        """Only sending is cut off. The bot still hears from Telegram."""
        answer = stand_in._listener.answer
        stand_in._listener.answer = lambda request: (
            answer(request)
            if request.path.endswith("/getUpdates") or self.lets_through()
            else Response('{"ok": false, "description": "Service Unavailable"}', 503)
        )


class UnreliableMailServer(MailServer):
    def __init__(self, switch):
        super().__init__()
        #: For each of the next messages, an answer or HANG_UP.
        self.faults = deque()
        self._switch = switch

    async def handle_RCPT(self, server, session, envelope, address, options):
        if not await asyncio.to_thread(self._switch.lets_through):
            return "421 4.3.2 Service not available"
        if self.faults and self.faults[0] != HANG_UP:
            return self.faults.popleft()
        return await super().handle_RCPT(server, session, envelope, address, options)

    async def handle_DATA(self, server, session, envelope):
        answer = await super().handle_DATA(server, session, envelope)
        if self.faults and self.faults[0] == HANG_UP:
            self.faults.popleft()
            server.transport.abort()
        return answer


class StandIns(ExitStack):
    """Their webhooks go to `site_url`, where the caller may start the web process."""

    def __init__(self, clock=time.time):
        super().__init__()
        self.web_port, self.mail_port = free_port(), free_port()
        self.site_url = f"http://127.0.0.1:{self.web_port}"
        self.switches = {name: Switch() for name in CHANNELS}
        self.telegram = Sandbox(rates=False, clock=clock)
        self.whatsapp = WhatsAppSandbox(rates=False, clock=clock)
        self.email = UnreliableMailServer(self.switches["email"])
        self.push = PushService()
        self.sms = Twilio(f"{self.site_url}/sms/webhook/")
        self.whatsapp.webhooks.url = f"{self.site_url}/whatsapp/webhook/"

    def __enter__(self):
        for name in ("telegram", "whatsapp", "push", "sms"):
            self.switches[name].put_before(self.enter_context(getattr(self, name)))
        smtp = Controller(self.email, "127.0.0.1", self.mail_port, server_hostname="localhost")
        smtp.start()
        self.callback(smtp.stop)
        for switch in self.switches.values():
            self.callback(switch.mend)
        return self

    @property
    def environment(self):
        """What a real process needs beside `processes.environment_for`."""
        return {
            "FLAGFIX_URL": self.site_url,
            "FLAGFIX_TELEGRAM_RATES": "off",
            "FLAGFIX_WHATSAPP_RATES": "off",
            "FLAGFIX_PUSH_HOSTS": self.push.host,
            "FLAGFIX_COUNTRY": "GB",
            "FLAGFIX_SMS_DAILY_CAP": "1000000",
            "WHATSAPP_DAILY_CAP": "1000000",
            "EMAIL_URL": f"smtp://127.0.0.1:{self.mail_port}",
            "FLAGFIX_FROM_EMAIL": "group@example.org",
            **self.whatsapp.environment,
            **self.sms.environment,
        }

    @property
    def violations(self):
        return [
            each for one in (self.telegram, self.whatsapp, self.push, self.sms) for each in one.violations
        ]
