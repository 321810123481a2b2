from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from bots.demo import database, scratch
from bots.demo.demo import MOST_TROUBLES, RESIDENTS, Demo
from bots.sandbox.mail import MailServer
from bots.sandbox.server import Sandbox
from flagfix.lib import command
from flagfix.ops import launch
from flagfix.ops.supervisor import Supervisor, say

WELCOME = """\
The demo is running. Open {url}/sandbox/
Staff pages: {url}/admin/
Sign in as {username}, with the password: {password}
Ctrl-C stops it and deletes its data."""


class Command(scratch.Command):
    name = "demo"
    help = "Runs flagfix in a scratch folder, with phones, a mailbox and a town of simulated people."
    inherited = ("FLAGFIX_TILES_URL", "FLAGFIX_TIME_ZONE")

    def add_arguments(self, parser: CommandParser) -> None:
        launch.Address.add_arguments(parser)
        super().add_arguments(parser)

    def environment(self, folder: Path) -> dict[str, str]:
        return super().environment(folder) | {"FLAGFIX_QUIET_HOURS": "off", "FLAGFIX_FLAGS_PER_HOUR": "1000"}

    def play(self, options: dict[str, Any]) -> None:
        address = launch.Address.claim(options)
        say("Starting the demo...")
        command.prepare_database()
        plan = database.plan_town(options, RESIDENTS, MOST_TROUBLES)
        for note in plan.notes:
            say(note)
        sign_in = {"username": launch.ADMIN_NAME, "password": launch.make_first_admin() or ""}
        with Sandbox() as sandbox, MailServer() as mail:
            demo = Demo(sandbox, mail, plan, options["seed"], sign_in)
            urls = {"FLAGFIX_URL": address.url, "FLAGFIX_SANDBOX_URL": sandbox.url, "EMAIL_URL": mail.url}
            parts = launch.parts(address, with_bot=True)
            with Supervisor(parts, scratch.bot_settings(sandbox) | urls, say) as supervisor:
                if supervisor.wait_for(lambda: demo.is_ready() and address.answers()):
                    demo.open()
                    say(WELCOME.format(url=address.url, **sign_in))
                while supervisor.tend():
                    demo.live()
        say("The demo has stopped.")
