import signal
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from bots.telegram.client import Client
from bots.telegram.service import Service
from flagfix.lib.command import Command as BaseCommand
from flagfix.lib.errors import BAD_SETTING, Refused


class Command(BaseCommand):
    help = "Runs the Telegram bot: handles what people send, and sends the outbox."

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.TELEGRAM_BOT_TOKEN:
            raise CommandError(
                "TELEGRAM_BOT_TOKEN is not set. Send /newbot to @BotFather in Telegram to get one.",
                returncode=BAD_SETTING,
            )
        with Client() as client:
            service = Service(client)
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, lambda *_: service.stopping.set())
            try:
                service.run()
            except Refused as refusal:
                # A refused webhook may be a passing fault in DNS, so that is tried again.
                status = BAD_SETTING if refusal.code == "token" else 1
                raise CommandError(str(refusal), returncode=status) from refusal
