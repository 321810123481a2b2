"""What the import commands share."""

import json
import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterable
from typing import Any

from django.core.management import CommandError

from flagfix.campaigns.models import Campaign
from flagfix.lib.command import Command
from flagfix.lib.files.arguments import add_reading_arguments
from flagfix.lib.files.options import SkippedLine
from flagfix.transfer.options import read_options
from flagfix.transfer.outcome import Outcome

SECONDS_BETWEEN_PROGRESS = 1
LINES_SHOWN = 50


class ImportCommand(Command):
    things: str
    fields: Iterable[str]
    campaign_help = "import only into this campaign and its area"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("file", help="CSV, xlsx, JSON, GeoJSON or XML, plain or in a zip or gzip file")
        add("--dry-run", action="store_true", help="give the same counts, and store nothing")
        add("--json", action="store_true", help="print the result as JSON")
        add("--campaign", metavar="SLUG", help=self.campaign_help)
        add_reading_arguments(parser, self.fields, "the campaign's, or the site's")

    def run_import(self, given: dict[str, Any], **common: Any) -> Outcome:
        raise NotImplementedError

    def describe_more(self, outcome: Outcome, dry_run: bool) -> Iterable[str]:
        return ()

    def describe_lines(self, verb: str, unit: str, lines: list[SkippedLine], count: int) -> Iterable[str]:
        for line, reason in sorted(lines)[:LINES_SHOWN]:
            yield f"{verb} {unit} {line}: {reason}"
        if count > LINES_SHOWN:
            yield f"…and {count - LINES_SHOWN:,} more, which --json lists."

    def handle(self, *args: Any, **given: Any) -> None:
        self._done: Counter[str] = Counter()
        self._shown_at = time.monotonic()
        campaign = campaign_named(given["campaign"]) if given["campaign"] else None
        outcome = self.run_import(
            given,
            path=given["file"],
            options=read_options(given, campaign),
            campaign=campaign,
            dry_run=given["dry_run"],
            progress=self._show_progress,
        )
        if given["json"]:
            self.stdout.write(json.dumps(outcome.summary()))
        else:
            words = "\n".join(self._describe(outcome, given["dry_run"]))
            encoding = getattr(self.stdout, "encoding", None) or "utf-8"  # It may lack some letters.
            self.stdout.write(words.encode(encoding, "replace").decode(encoding))
        if outcome.report.skipped and not (outcome.imported or outcome.known):
            line, reason = min(outcome.report.skipped_lines)
            raise CommandError(f"No row could be used. See {outcome.report.unit} {line}: {reason}.")

    def _show_progress(self, stage: str, rows: int) -> None:
        self._done[stage] += rows
        if time.monotonic() - self._shown_at >= SECONDS_BETWEEN_PROGRESS:
            self._shown_at = time.monotonic()
            total = "" if stage in ("Fetching", "Reading") else f" of {self._done['Reading']:,}"
            self.stderr.write(f"{stage}: {self._done[stage]:,}{total} rows", style_func=str)

    def _describe(self, outcome: Outcome, dry_run: bool) -> Iterable[str]:
        report = outcome.report
        if report.columns:
            yield "Columns: " + ", ".join(f"{field}={name}" for field, name in report.columns.items())
        yield from report.notes
        yield from self.describe_lines("Skipped", report.unit, report.skipped_lines, report.skipped)
        yield from self.describe_more(outcome, dry_run)
        if outcome.categories:
            yield f"Categories: {_tally(outcome.categories)}"
        if outcome.unmatched_kinds:
            yield f"Kinds that fit no category (map them with --kind): {_tally(outcome.unmatched_kinds)}"
        yield (
            f"{'Would import' if dry_run else 'Imported'} {outcome.imported:,} {self.things}. "
            f"Skipped {outcome.skipped:,}: {report.skipped:,} unusable, {outcome.known:,} known or repeated."
        )


def campaign_named(slug: str) -> Campaign:
    try:
        return Campaign.objects.get(slug=slug)
    except Campaign.DoesNotExist:
        slugs = ", ".join(Campaign.objects.values_list("slug", flat=True))
        raise CommandError(f"“{slug}” is not a campaign. Choose from: {slugs}.") from None


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in counts.most_common(8))
