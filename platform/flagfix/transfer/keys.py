"""What makes two rows the same problem, in files and in the database."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from flagfix.core.problems.models import IMPORTED, Problem
from flagfix.geo.cells import km_between
from flagfix.lib.files.problems import ProblemRow

ANY_FILE = "file"  # the source when none is named, so that a renamed copy adds nothing
FLAGGED_HERE = "flagfix"  # in an export, the source of problems that were not imported

_SAME_SPOT_KM = 0.2
_SAME_TOWN_KM = 25


class Key(NamedTuple):
    source: str
    source_id: str


def key_of(row: ProblemRow, source: str) -> Key:
    name = row.own.get("flagfix_source") or source
    return Key(_within(IMPORTED + name, 100), _within(row.source_id or row.content_key, 200))


def exported_key(problem: Problem) -> Key:
    """An entrance's own id may tell who flagged, so a problem flagged here goes by its number and time."""
    if problem.source.startswith(IMPORTED):
        return Key(problem.source.removeprefix(IMPORTED), problem.source_id)
    return Key(FLAGGED_HERE, f"{problem.pk}@{int(problem.created_at.timestamp())}")


def new_keys(rows: dict[Key, ProblemRow]) -> dict[Key, ProblemRow]:
    """The rows that the database does not hold, each under the key to store it by."""
    stored = _stored(rows) | _flagged_here(rows)
    new = {key: row for key, row in rows.items() if key not in stored}
    # Files with no source named share their ids, and two towns may both count from 1.
    namesakes = {
        Key(key.source, f"{key.source_id[:150]}~{row.content_key}"): row
        for key, row in rows.items()
        if key in stored and key.source == IMPORTED + ANY_FILE and not _is_same(row, stored[key])
    }
    taken = _stored(namesakes)
    return new | {key: row for key, row in namesakes.items() if key not in taken}


def _stored(keys: Iterable[Key]) -> dict[Key, Problem]:
    ids = defaultdict(list)
    for key in keys:
        ids[key.source].append(key.source_id)
    problems = Problem.objects.exclude(source_id="")  # the unique index holds only these
    return {
        Key(source, problem.source_id): problem
        for source, source_ids in ids.items()
        for problem in problems.filter(source=source, source_id__in=source_ids)
    }


def _flagged_here(keys: Iterable[Key]) -> dict[Key, Problem]:
    own_ids = (key.source_id for key in keys if key.source == IMPORTED + FLAGGED_HERE)
    numbers = [found[1] for each in own_ids if (found := re.fullmatch(r"([0-9]{1,18})@.*", each))]
    problems = Problem.objects.filter(pk__in=numbers).exclude(source__startswith=IMPORTED)
    return {Key(IMPORTED + FLAGGED_HERE, exported_key(each).source_id): each for each in problems}


def _is_same(row: ProblemRow, problem: Problem) -> bool:
    km = km_between(row.lat, row.lon, problem.lat, problem.lon)
    agrees = row.created_at == problem.created_at or "" != row.description == problem.description
    return km < (_SAME_TOWN_KM if agrees else _SAME_SPOT_KM)


def _within(text: str, length: int) -> str:
    if len(text) <= length:
        return text
    return text[: length - 32] + hashlib.blake2b(text.encode(), digest_size=16).hexdigest()
