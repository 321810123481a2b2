import signal
from contextlib import ExitStack
from typing import Any

from django.core.management import CommandError

from bots.dialogue.chat import Chat
from bots.dialogue.service import Line, Service
from flagfix.core.outbox.channels import chats
from flagfix.lib.command import Command as BaseCommand
from flagfix.lib.errors import BAD_SETTING, Refused


class Command(BaseCommand):
    help = "Runs the bot: handles what people send in the chat, and sends the chat's notices."

    def handle(self, *args: Any, **options: Any) -> None:
        ready = [chat for chat in chats() if isinstance(chat, Chat) and chat.is_set_up()]
        if not ready:
            raise CommandError("\n".join(chat.how_to_set_up for chat in chats()), returncode=BAD_SETTING)
        with ExitStack() as connections:
            service = Service([Line(chat, connections.enter_context(chat.connect())) for chat in ready])
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, lambda *_: service.stopping.set())
            try:
                service.run()
            except Refused as refusal:
                # A refused webhook may be a passing fault in DNS, so that is tried again.
                status = BAD_SETTING if refusal.code == "token" else 1
                raise CommandError(str(refusal), returncode=status) from refusal
