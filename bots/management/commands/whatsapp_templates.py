import json
from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from bots.whatsapp import codes
from bots.whatsapp.channel import WhatsApp
from bots.whatsapp.client import REFUSED_TOKEN, ApiError, Client
from bots.whatsapp.registration import APPROVED, REFUSED, Standing, not_approved, standings
from flagfix.lib.command import Command as BaseCommand
from flagfix.lib.errors import BAD_SETTING
from flagfix.lib.logs import redact


class Command(BaseCommand):
    help = "Registers with Meta the WhatsApp templates that it lacks, and shows how each one stands."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--dry-run", action="store_true", help="Show how they stand, and register none.")
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        if not WhatsApp().is_set_up():
            raise CommandError(WhatsApp().how_to_set_up, returncode=BAD_SETTING)
        try:
            with Client() as client:
                found = standings(client, register=not options["dry_run"])
        except ApiError as error:
            if error.code in codes.BAD_TOKEN:
                raise CommandError(REFUSED_TOKEN, returncode=BAD_SETTING) from error
            raise CommandError(f"{redact(str(error))} It is safe to run this again.") from error
        self.stdout.write(_as_json(found) if options["json"] else _as_table(found))
        if refused := sum(each.status in (REFUSED, "REJECTED") for each in found):
            raise CommandError(
                f"Meta has turned down {refused} of them. Appeal or reword those in WhatsApp Manager."
            )


def _as_json(found: list[Standing]) -> str:
    totals = {
        "registered": sum(each.is_new for each in found),
        "approved": sum(each.status == APPROVED for each in found),
    }
    return json.dumps(totals | {"templates": [each._asdict() for each in found]})


def _as_table(found: list[Standing]) -> str:
    rows = [
        f"{each.name:18}{each.language:4}{each.status:10}{each.category:11}{each.reason}".rstrip()
        for each in found
    ]
    registered = f"Sent {sum(each.is_new for each in found)} for review."
    return "\n".join([*rows, registered, not_approved(found) or "All are approved."])
