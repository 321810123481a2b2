from argparse import ArgumentParser
from typing import Any

from flagfix.lib.files.problems import PROBLEM_FIELDS
from flagfix.transfer.command import ImportCommand
from flagfix.transfer.georeport import Server
from flagfix.transfer.listing import Listing, as_file
from flagfix.transfer.options import problem_choices
from flagfix.transfer.outcome import Outcome
from flagfix.transfer.problems import import_problems


class Command(ImportCommand):
    help = (
        "Imports problems as history, messaging nobody, from a file or from an Open311 server's URL. "
        "Importing twice adds nothing."
    )
    things = "problems"
    fields = PROBLEM_FIELDS

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--source", metavar="NAME", help="whose ids these are; use the same name each time")
        add("--kind", action="append", default=[], metavar="KIND=CATEGORY", help="map a kind of the source's")
        add("--category", metavar="SLUG", help="for kinds that fit no category (default: other)")

    def run_import(self, given: dict[str, Any], **common: Any) -> Outcome:
        choices = common | problem_choices(given)
        if not given["file"].lower().startswith(("http://", "https://")):
            return import_problems(**choices)
        server = Server(given["file"])
        listing = Listing(server, progress=lambda new: common["progress"]("Fetching", new)).read()
        choices |= {"path": as_file(listing.records.values()), "source": given["source"] or server.name}
        outcome = import_problems(**choices)
        if listing.cut_short:
            outcome.report.note("The server has more. Add start_date and end_date to the URL, and repeat.")
        return outcome
