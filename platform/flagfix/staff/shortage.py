"""Where volunteers are too few: waiting work against the volunteers who live near it."""

from collections import Counter
from typing import Any

import h3.api.basic_int as h3
from django.db.models import Count, QuerySet

from flagfix.campaigns.models import Category
from flagfix.core.dispatch.models import Task
from flagfix.core.people.standing import not_stopped
from flagfix.core.problems.models import Problem, Status
from flagfix.geo.cells import HOME_RESOLUTION
from flagfix.staff.whereabouts import hexagon

REACH = 2  # Rings of neighbourhoods: about the 2 km of a new volunteer's radius.
FEWEST_VOLUNTEERS = 3
MOST_WORK_EACH = 3
MOST_SHOWN = 600
WITH_VOLUNTEERS = (Status.FLAGGED, Status.VERIFIED, Status.REOPENED)


def shortage(problems: QuerySet[Problem], tasks: QuerySet[Task]) -> list[dict[str, Any]]:
    """A hexagon for each neighbourhood with waiting work, the worst first."""
    work, homes = _waiting_work(problems, tasks), _homes()
    cells = []
    for cell, waiting in work.items():
        around = h3.grid_disk(cell, REACH)
        volunteers = sum(homes.get(each, 0) for each in around)
        nearby_work = sum(work.get(each, 0) for each in around)
        cells.append((_tone(volunteers, nearby_work), -waiting, cell, volunteers))
    return [
        {
            "corners": hexagon(cell),
            "tone": ("none", "few", "enough")[tone],
            "text": f"Waiting here: {-waiting}. Volunteers within about 2 km: {volunteers}.",
        }
        for tone, waiting, cell, volunteers in sorted(cells)[:MOST_SHOWN]
    ]


def _tone(volunteers: int, work: int) -> int:
    if not volunteers:
        return 0
    return 1 if volunteers < FEWEST_VOLUNTEERS or work > MOST_WORK_EACH * volunteers else 2


def _waiting_work(problems: QuerySet[Problem], tasks: QuerySet[Task]) -> Counter[int]:
    """An overdue problem has no task, and a survey's or a round's task has no problem."""
    for_volunteers = Category.objects.exclude(handling=Category.Handling.DANGER).values("pk")
    waiting: tuple[QuerySet[Any], ...] = (
        problems.filter(status__in=WITH_VOLUNTEERS, published=True, category__in=for_volunteers),
        tasks.filter(state=Task.State.OPEN, problem=None),
    )
    work: Counter[int] = Counter()
    for rows in waiting:
        for cell, count in rows.order_by().values_list("cell").annotate(Count("pk")):
            work[h3.cell_to_parent(cell, HOME_RESOLUTION)] += count
    return work


def _homes() -> Counter[int]:
    """Of every campaign's volunteers, since any campaign nearby may ask them."""
    active = not_stopped().filter(paused=False, person__reachable=True)
    homes: Counter[int] = Counter()
    for lat, lon, count in active.values_list("home_lat", "home_lon").annotate(Count("pk")):
        homes[h3.latlng_to_cell(lat, lon, HOME_RESOLUTION)] += count
    return homes
