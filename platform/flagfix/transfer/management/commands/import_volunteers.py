from argparse import ArgumentParser
from collections.abc import Iterable
from typing import Any

from django.conf import settings

from flagfix.lib.files.volunteer_columns import VOLUNTEER_FIELDS
from flagfix.transfer.command import ImportCommand
from flagfix.transfer.outcome import Outcome
from flagfix.transfer.volunteers import GroupOutcome, import_volunteers


class Command(ImportCommand):
    help = (
        "Lists a group's people from their sheet. Nobody gets an offer until they accept an invitation. "
        "Importing twice adds nothing."
    )
    things = "people"
    fields = VOLUNTEER_FIELDS
    campaign_help = "the campaign whose coordinators look after them (default: the one where each lives)"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--invite", action="store_true", help="invite everybody in the file who has not been invited yet")
        add(
            "--language",
            default="",
            choices=dict(settings.LANGUAGES),
            help="of the invitations (default: en)",
        )
        add(
            "--country", default="", metavar="XX", help="of phone numbers in local form (default: the site's)"
        )

    def run_import(self, given: dict[str, Any], **common: Any) -> Outcome:
        self._invites = given["invite"]
        return import_volunteers(
            **{name: given[name] for name in ("country", "invite", "language")}, **common
        )

    def describe_more(self, outcome: Outcome, dry_run: bool) -> Iterable[str]:
        assert isinstance(outcome, GroupOutcome)
        yield from self.describe_lines("Skipped", outcome.report.unit, outcome.known_lines, outcome.known)
        yield from self.describe_lines(
            "Check", outcome.report.unit, outcome.warned_lines, len(outcome.warned_lines)
        )
        if self._invites:
            yield f"Invitations {'that would be queued' if dry_run else 'queued'}: {outcome.queued:,}."
