"""Telegram as a channel. A private chat's address is its user's id, and a group's is negative."""

from contextlib import AbstractContextManager
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from bots.dialogue.chat import Chat, ChatConnection
from bots.telegram.models import BotIdentity
from flagfix.core.outbox.channels import Rate, register
from flagfix.lib.heartbeats.models import Heartbeat

# These are a little slower than Telegram's figures, since calls can bunch up on the way.
PRIVATE_RATE = Rate(at_once=30, per_second=30, burst=3, seconds_apart=1.02)
GROUP_RATE = Rate(at_once=30, per_second=30, seconds_apart=3.1)
UNPACED = Rate(at_once=30)

LISTENING = "listening"  # The heartbeat of the thread that receives.
DEAF_AFTER = timedelta(minutes=1)


@register
class Telegram(Chat):
    name = "telegram"
    label = "Telegram"
    can_edit = True
    has_groups = True
    export_column = "telegram_id"
    heartbeat = "sent"
    how_to_set_up = """\
The Telegram bot is off, because TELEGRAM_BOT_TOKEN is not set. To turn it on:
  1. In Telegram, send /newbot to @BotFather (https://t.me/BotFather).
  2. Put its token in a file named .env in this folder: TELEGRAM_BOT_TOKEN=123456:ABC...
  3. Start flagfix again.
To try the bot without a token, run `flagfix demo`."""

    def is_set_up(self) -> bool:
        return bool(settings.TELEGRAM_BOT_TOKEN)

    def connect(self) -> AbstractContextManager[ChatConnection]:
        from bots.telegram.connection import connect  # Spares the site and the worker from loading PTB.

        return connect()

    def rate(self, address: str = "") -> Rate:
        if not settings.TELEGRAM_RATES:
            return UNPACED
        return GROUP_RATE if is_group(address) else PRIVATE_RATE

    def link(self, start: str = "") -> str:
        """Empty until the bot has run."""
        bot = BotIdentity.objects.first()
        return f"https://t.me/{bot.username}{start and f'?start={start}'}" if bot else ""

    def is_deaf(self) -> bool:
        """A bot that has never run is not missed."""
        silent = Heartbeat.objects.filter(name=LISTENING, at__lt=timezone.now() - DEAF_AFTER)
        return self.is_set_up() and silent.exists()


def is_group(address: str) -> bool:
    return address.startswith("-")
