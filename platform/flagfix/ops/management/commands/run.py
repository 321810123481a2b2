from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from flagfix.core.outbox.channels import chats, has_mail_server
from flagfix.lib import command
from flagfix.ops import launch
from flagfix.ops.supervisor import Supervisor, say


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
        parts = launch.parts(address, with_bot=any(chat.is_set_up() for chat in chats()))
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
    if not has_mail_server():
        lines.append(
            f"\nEmail is only written to {settings.DATA_DIR / 'mail'}, because EMAIL_URL is not set."
            "\ndocs/channels/email.md says how to send it, which lets people volunteer by email."
        )
    if not any(chat.is_set_up() for chat in chats()):
        lines += [f"\n{chat.how_to_set_up}" for chat in chats()]
    return "\n".join(lines)
