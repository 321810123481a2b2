from argparse import ArgumentParser
from typing import Any

from flagfix.files.problems import PROBLEM_FIELDS
from flagfix.transfer.command import ImportCommand
from flagfix.transfer.options import problem_choices
from flagfix.transfer.outcome import Outcome
from flagfix.transfer.problems import import_problems


class Command(ImportCommand):
    help = "Import a file of problems as history, messaging nobody. Importing a file twice adds nothing."
    things = "problems"
    fields = PROBLEM_FIELDS

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--source", metavar="NAME", help="whose ids these are; use the same name each time")
        add("--kind", action="append", default=[], metavar="KIND=CATEGORY", help="map a kind of the source's")
        add("--category", metavar="SLUG", help="for kinds that fit no category (default: other)")

    def run_import(self, given: dict[str, Any], **common: Any) -> Outcome:
        return import_problems(**common, **problem_choices(given))
