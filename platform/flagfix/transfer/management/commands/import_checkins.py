from typing import Any

from flagfix.lib.files.checkins import CHECKIN_FIELDS
from flagfix.transfer.checkins import import_checkins
from flagfix.transfer.command import ImportCommand
from flagfix.transfer.outcome import Outcome


class Command(ImportCommand):
    help = "Learns how busy places are from a file of check-ins. Importing a file twice adds nothing."
    things = "check-ins"
    fields = CHECKIN_FIELDS

    def run_import(self, given: dict[str, Any], **common: Any) -> Outcome:
        return import_checkins(**common)
