"""Problems from elsewhere, stored as history: nobody is messaged and no task is made."""

import json
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from flagfix import clock
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.problems.models import IMPORTED, LONGEST_DESCRIPTION, Event, Problem, Status
from flagfix.geo.cells import cell_of
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.problems import ProblemRow, read_problems
from flagfix.lib.files.tables import Source
from flagfix.lib.text import clean_text
from flagfix.transfer.bulk import import_turn
from flagfix.transfer.filing import Filing
from flagfix.transfer.keys import ANY_FILE, Key, key_of, new_keys
from flagfix.transfer.outcome import EXAMPLES, Outcome, Progress, no_progress

BATCH_ROWS = 500
_STATUSES = {"open": Status.FLAGGED, "closed": Status.FIXED}


def import_problems(
    path: Source, options: ReadOptions | None = None, *, source: str | None = None, **choices: Any
) -> Outcome:
    """Import a file. `choices` are those of `import_rows`."""
    report = ReadReport()
    return import_rows(read_problems(path, options, report), source or ANY_FILE, report=report, **choices)


def import_rows(
    rows: Iterable[ProblemRow],
    source: str,
    *,
    campaign: Campaign | None = None,
    kinds: Mapping[str, str] | None = None,
    category: str | None = None,
    dry_run: bool = False,
    report: ReadReport | None = None,
    progress: Progress = no_progress,
) -> Outcome:
    """Store the rows that are new, with `Problem.source` "import:" + `source`. Known rows stay as they are.

    `campaign` takes all the rows in its area; without it each row goes to the campaign that covers it.
    `kinds` maps the source's kinds to category slugs, and `category` takes the kinds that fit none.
    """
    outcome = Outcome(report or ReadReport())
    importer = _Importer(clean_text(source), Filing(campaign, kinds or {}, category), outcome)
    for batch in _read_to_the_end(rows, progress):
        with import_turn():  # short transactions, so that the bot can write in between
            new = importer.new_problems(batch)
            if not dry_run:
                Problem.objects.bulk_create(problem for problem, _ in new)
                Event.objects.bulk_create(_event(problem, row) for problem, row in new)
        progress("Checking" if dry_run else "Storing", len(batch))
    return outcome


def _read_to_the_end(rows: Iterable[ProblemRow], progress: Progress) -> Iterator[list[ProblemRow]]:
    """Batches wait on disk, so that a file refused at its last line stores nothing."""
    remaining = iter(rows)
    with tempfile.TemporaryFile() as spool:
        while batch := list(islice(remaining, BATCH_ROWS)):
            pickle.dump(batch, spool)
            progress("Reading", len(batch))
        end = spool.tell()
        spool.seek(0)
        while spool.tell() < end:
            yield pickle.load(spool)


class _Importer:
    def __init__(self, source: str, filing: Filing, outcome: Outcome) -> None:
        self._source = source
        self._filing = filing
        self._outcome = outcome
        self._seen: set[int] = set()
        self._lookalikes: Counter[int] = Counter()

    def new_problems(self, batch: list[ProblemRow]) -> list[tuple[Problem, ProblemRow]]:
        new = new_keys({key: row for row in batch if (key := self._unseen_key(row))})
        self._outcome.known += len(batch) - len(new)
        return [(problem, row) for key, row in new.items() if (problem := self._filed(key, row))]

    def _unseen_key(self, row: ProblemRow) -> Key | None:
        """None for a repeat. Rows with no id that differ only in an unread column are numbered."""
        key = key_of(row, self._source)
        mark = hash(key if row.source_id else (key, row.cells_hash))
        if mark in self._seen:
            return None
        self._seen.add(mark)
        if row.source_id:
            return key
        self._lookalikes[hash(key)] += 1
        number = self._lookalikes[hash(key)]
        return key if number == 1 else Key(key.source, f"{key.source_id}#{number}")

    def _filed(self, key: Key, row: ProblemRow) -> Problem | None:
        outcome = self._outcome
        matched = self._filing.category(row)
        category = matched or self._filing.fallback
        if category is None:
            outcome.report.skip(row.line, f"no category fits “{row.kind[:60]}”: name one with --category")
            return None
        campaign = self._filing.campaign(row, category)
        if isinstance(campaign, str):
            outcome.report.skip(row.line, campaign)
            return None
        if len(row.description) > LONGEST_DESCRIPTION:
            outcome.report.note(f"Descriptions were cut to {LONGEST_DESCRIPTION:,} characters.")
        problem = _problem(key, row, category, campaign)
        outcome.imported += 1
        outcome.categories[category.slug] += 1
        if row.kind and not matched:
            outcome.unmatched_kinds[row.kind.partition(": ")[0][:100]] += 1
        if len(outcome.examples) < EXAMPLES:
            outcome.examples.append(_example(row, problem))
        return problem


def _problem(key: Key, row: ProblemRow, category: Category, campaign: Campaign) -> Problem:
    closed_at = None if row.is_open else row.closed_at
    created_at = row.created_at or closed_at or clock.now()
    return Problem(
        category=category,
        campaign=campaign,
        status=_STATUSES.get(row.status, row.status),
        description=row.description[:LONGEST_DESCRIPTION],
        answers=_answers(row.own.get("answers", "")),
        address=row.address[:300],
        lat=row.lat,
        lon=row.lon,
        cell=cell_of(row.lat, row.lon),
        published=row.own.get("published", "").lower() != "false",
        source=key.source,
        source_id=key.source_id,
        source_kind=row.own.get("source_kind", row.kind)[:200],
        created_at=created_at,
        updated_at=max(created_at, closed_at or created_at),
        verified_at=row.verified_at,
        closed_at=closed_at,
    )


def _answers(text: str) -> dict[str, Any]:
    try:
        answers = json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return {}
    return {
        clean_text(code): clean_text(answer) if isinstance(answer, str) else answer
        for code, answer in (answers.items() if isinstance(answers, dict) else ())
        if isinstance(answer, str | int | float) and answer not in (float("inf"), float("-inf"))
    }


def _event(problem: Problem, row: ProblemRow) -> Event:
    """Dated when it happened, so that no feed of updates takes it for news."""
    note = f"Imported from {problem.source.removeprefix(IMPORTED)}. {row.status_note[:LONGEST_DESCRIPTION]}"
    return Event(
        problem=problem,
        kind=Event.Kind(problem.status),
        status=problem.status,
        note=note.strip(),
        created_at=problem.updated_at,
    )


def _example(row: ProblemRow, problem: Problem) -> dict[str, Any]:
    return {
        "line": row.line,
        "kind": row.kind,
        "category": problem.category.name,
        "status": problem.get_status_display(),
        "lat": row.lat,
        "lon": row.lon,
        "created": row.created_at,
        "text": row.description or row.address,
    }
