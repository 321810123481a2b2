from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from flagfix.lib import command
from flagfix.ops import launch
from flagfix.ops.supervisor import Supervisor, say

NO_TOKEN = """\
The Telegram bot is off, because TELEGRAM_BOT_TOKEN is not set. To turn it on:
  1. In Telegram, send /newbot to @BotFather (https://t.me/BotFather).
  2. Put its token in a file named .env in this folder: TELEGRAM_BOT_TOKEN=123456:ABC...
  3. Start flagfix again.
To try the bot without a token, run `flagfix demo`."""


class Command(command.Command):
    help = "Migrates, then runs the site, the worker, beat and the bot until Ctrl-C."
    needs_database = False  # A busy port is refused before anything is made.

    def add_arguments(self, parser: CommandParser) -> None:
        launch.Address.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        address = launch.Address.claim(options)
        say("Starting flagfix...")
        command.prepare_database(upgrade=True)
        if password := launch.make_first_admin():
            say(
                f"\nSign in to the staff pages as {launch.ADMIN_NAME}, with the password: {password}\n"
                f"It is shown only this once. `flagfix changepassword {launch.ADMIN_NAME}` sets another.\n"
            )
        parts = launch.parts(address, with_bot=bool(settings.TELEGRAM_BOT_TOKEN))
        with Supervisor(parts, {"FLAGFIX_URL": address.public_url}, say) as supervisor:
            if supervisor.wait_for(address.answers):
                say(_welcome(address))
            while supervisor.tend():
                pass
        say("flagfix has stopped.")


def _welcome(address: launch.Address) -> str:
    lines = [
        f"flagfix is running at {address.public_url}/ (Ctrl-C stops it)",
        f"Staff pages: {address.public_url}/admin/",
        f"Data folder: {settings.DATA_DIR}",
    ]
    if address.host in launch.LOOPBACK_FOR and address.public_url == address.url:
        lines.append("Other machines are refused until FLAGFIX_URL is set to the address that they will use.")
    if not settings.TELEGRAM_BOT_TOKEN:
        lines += ["", NO_TOKEN]
    return "\n".join(lines)
