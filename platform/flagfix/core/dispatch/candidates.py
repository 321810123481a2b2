"""Who may be asked. These limits hold whatever the policy."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Exists, F, Func, IntegerField, OuterRef, Q, QuerySet, Subquery

import assign
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.availability import unavailable
from flagfix.core.outbox.channels import names_set_up
from flagfix.core.people.models import MAX_RADIUS_KM, Contact, Volunteer, evidence_kept
from flagfix.core.people.standing import in_good_standing
from flagfix.core.problems.models import Problem
from flagfix.geo.nearby import nearest_to_each

MOST_CANDIDATES = 200
# In a burst each task looks at fewer of its nearest, since nearly all of the cost is per candidate.
CANDIDATES_PER_BATCH = 2500
SMALL_TOWN = 2000  # volunteers
MANY_RETRIES = 3
DAY = timedelta(hours=24)


class Candidate(NamedTuple):
    pk: int
    lat: float
    lon: float
    radius_km: float
    offers_per_day: int
    recent_offers: int
    right: float
    wrong: float
    judged_at: datetime | None


def askable(campaign: Campaign, now: datetime) -> QuerySet[Any, Any]:
    """Those who may be interrupted now, each with their `recent_offers`."""
    awake = in_good_standing(campaign).filter(~_quiet_at(now.astimezone(campaign.zone).hour))
    return with_recent_offers(awake.filter(paused=False, person__reachable=True), now).filter(
        recent_offers__lt=F("offers_per_day")
    )


def with_recent_offers(volunteers: QuerySet[Volunteer], now: datetime) -> QuerySet[Any, Any]:
    recent = Offer.objects.filter(volunteer=OuterRef("pk"), counted=True, created_at__gt=now - DAY)
    count = recent.order_by().values(count=Func("pk", function="COUNT"))
    return volunteers.annotate(recent_offers=Subquery(count, output_field=IntegerField()))


def askable_about(campaign: Campaign, category_id: int | None, now: datetime) -> QuerySet[Any, Any]:
    if category_id is None:
        return askable(campaign, now)
    skips = Volunteer.skipped_categories.through.objects.filter(category=category_id)
    return askable(campaign, now).filter(~Exists(skips.filter(volunteer=OuterRef("pk"))))


def askable_for(task: Task, now: datetime, ruled_out: Iterable[int]) -> QuerySet[Any, Any]:
    return askable_about(task.campaign, task.category_id, now).exclude(pk__in=list(ruled_out))


def candidates_for(tasks: list[Task], now: datetime, barred: dict[int, set[int]]) -> dict[int, Candidate]:
    """By id, the nearest who may be asked about each task and have it within their radius.

    Those whose every channel is down are left out, unless a task has nobody else.
    """
    if not (tasks and (down := unavailable())):
        return _nearest(tasks, now, barred, Q())[0]
    elsewhere = Contact.objects.filter(
        Contact.USABLE, person=OuterRef("pk"), channel__in=names_set_up() - down
    )
    found, unserved = _nearest(tasks, now, barred, Q(Exists(elsewhere)))
    return found | _nearest(unserved, now, barred, Q())[0]


def _nearest(
    tasks: list[Task], now: datetime, barred: dict[int, set[int]], condition: Q
) -> tuple[dict[int, Candidate], list[Task]]:
    """The candidates who meet the condition, and the tasks that have none."""
    rows, unserved = {}, []
    each = min(MOST_CANDIDATES, CANDIDATES_PER_BATCH // max(len(tasks), 1))
    for category_id in {task.category_id for task in tasks}:
        alike = [task for task in tasks if task.category_id == category_id]
        volunteers = askable_about(alike[0].campaign, category_id, now).filter(condition)
        points = [(task.lat, task.lon) for task in alike]
        limit = each + max(len(barred[task.pk]) for task in alike)
        found = nearest_to_each(
            volunteers, Candidate._fields, points, MAX_RADIUS_KM, limit, reach="radius_km"
        )
        for task, near in zip(alike, found, strict=True):
            allowed = {row[0]: row for row in near if row[0] not in barred[task.pk]}
            rows.update(allowed)
            if not allowed:
                unserved.append(task)
    return {pk: Candidate._make(row) for pk, row in rows.items()}, unserved


def worth_a_search(tasks: list[Task], now: datetime, barred: dict[int, set[int]]) -> list[Task]:
    """Drops tasks out of everybody's reach. A small town's waiting tasks are retried with one query."""
    if sum(task.in_backlog for task in tasks) < MANY_RETRIES:
        return tasks
    everybody = askable(tasks[0].campaign, now).values_list("pk", "lat", "lon", "radius_km")
    rows = list(everybody[: SMALL_TOWN + 1])
    if len(rows) > SMALL_TOWN:
        return tasks
    ids, lat, lon, radius_km = np.array(rows).reshape(-1, 4).T

    def in_reach(task: Task) -> set[int]:
        km = assign.great_circle_km(task.lat, task.lon, lat, lon)
        return set(ids[km <= radius_km + 0.001].astype(int).tolist())  # The database has the last word.

    return [task for task in tasks if in_reach(task) - barred[task.pk]]


def ruled_out(task: Task, offers: Iterable[Offer], unwilling: Iterable[int] | None = None) -> set[int]:
    """Nobody is asked twice, unless it was we who took the offer back, or after saying no to the problem.

    A caller with many tasks passes `unwilling`, from one call of `said_no`.
    """
    if unwilling is None:
        unwilling = said_no([task])[task.problem_id]
    asked = {offer.volunteer_id for offer in offers if offer.state != Offer.State.WITHDRAWN}
    return {person for person in asked | {*task.barred, *unwilling} if person}


def said_no(tasks: list[Task]) -> dict[int | None, set[int]]:
    """By problem, who declined or gave back another task of it or of a duplicate, and has done none since."""
    ids = [task.problem_id for task in tasks]
    problems = Problem.objects.filter(Q(pk__in=ids) | Q(duplicate_of__in=ids)).values("pk")
    # Two queries: most problems have no other task, and one join might read the whole history of offers.
    others = Task.objects.filter(problem__in=problems).exclude(pk__in=[task.pk for task in tasks])
    problem_of = {
        task: kept or problem
        for task, problem, kept in others.values_list("pk", "problem", "problem__duplicate_of")
    }
    answers = Offer.objects.filter(task__in=list(problem_of), state__in=[*Offer.REFUSED, Offer.State.DONE])
    unwilling: dict[int | None, set[int]] = defaultdict(set)
    for task, volunteer, state in answers.order_by("closed_at").values_list("task", "volunteer", "state"):
        if state in Offer.REFUSED:
            unwilling[problem_of[task]].add(volunteer)
        else:
            unwilling[problem_of[task]].discard(volunteer)
    return unwilling


def as_table(candidates: Iterable[Candidate], now: datetime, **columns: Any) -> assign.Volunteers:
    """There is at least one candidate."""
    ids, lat, lon, radius_km, limit, recent, right, wrong, judged_at = zip(*candidates, strict=True)
    kept = np.array([evidence_kept(moment, now) for moment in judged_at])
    usual = {
        "radius_km": radius_km,
        "capacity": np.subtract(limit, recent),
        "recent_offers": recent,
        "reputation": assign.beta_reputation(kept * right, kept * wrong),
    }
    return assign.Volunteers(id=ids, lat=lat, lon=lon, **usual | columns)


def _quiet_at(hour: int) -> Q:
    begun, not_over = Q(quiet_from__lte=hour), Q(quiet_until__gt=hour)
    return (begun & not_over) | (Q(quiet_from__gt=F("quiet_until")) & (begun | not_over))
