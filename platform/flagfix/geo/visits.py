"""Visits, and the location entropy that they give."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta

from django.db.models import F, Max

import assign
from flagfix import clock
from flagfix.geo.models import Cell, Visit

ONE_STAY = timedelta(hours=1)
CELLS_PER_QUERY = 500


def record_visit(visitor: str, cell: int) -> None:
    """A live location reports every few seconds, so an hour in one cell counts once."""
    now = clock.now()
    visit, is_first = Visit.objects.get_or_create(visitor=visitor, cell=cell)
    if not is_first:
        if now - visit.last_seen_at < ONE_STAY:
            return
        Visit.objects.filter(pk=visit.pk).update(count=F("count") + 1, last_seen_at=now)
    refresh_entropy([cell])


def forget_visits(visitor: str) -> None:
    visits = Visit.objects.filter(visitor=visitor)
    cells = list(visits.values_list("cell", flat=True))
    visits.delete()
    refresh_entropy(cells)


def move_visits(visitor: str, to: str) -> None:
    """For two visitors who turn out to be one."""
    for visit in Visit.objects.filter(visitor=visitor):
        if Visit.objects.filter(visitor=to, cell=visit.cell).update(count=F("count") + visit.count) == 0:
            Visit.objects.filter(pk=visit.pk).update(visitor=to)
    forget_visits(visitor)


def refresh_entropy(cells: Iterable[int]) -> None:
    ordered = sorted(set(cells))
    for start in range(0, len(ordered), CELLS_PER_QUERY):
        _refresh(ordered[start : start + CELLS_PER_QUERY])


def scaled_entropy(cells: Iterable[int]) -> dict[int, float]:
    """LE / MaxLE for each cell; 0 for one that nobody has visited."""
    scaled = dict.fromkeys(cells, 0.0)
    known = dict(Cell.objects.filter(id__in=scaled, entropy__gt=0).values_list("id", "entropy"))
    if known:
        highest = max(highest_entropy(), *known.values())
        scaled.update({cell: entropy / highest for cell, entropy in known.items()})
    return scaled


def highest_entropy() -> float:
    return float(Cell.objects.aggregate(highest=Max("entropy"))["highest"] or 0)


def _refresh(cells: list[int]) -> None:
    counts = defaultdict(list)
    for cell, count in Visit.objects.filter(cell__in=cells).order_by("cell").values_list("cell", "count"):
        counts[cell].append(count)
    Cell.objects.bulk_create(
        [Cell(cell, float(assign.location_entropy(each)), len(each)) for cell, each in counts.items()],
        update_conflicts=True,
        update_fields=["entropy", "visitors"],
        unique_fields=["id"],
    )
    if emptied := set(cells) - set(counts):
        Cell.objects.filter(id__in=emptied).delete()
