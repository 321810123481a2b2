"""Help for choosing among many tasks at once. Choices are made with no lock held, then checked under one."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any
from uuid import uuid4

import numpy as np
from django.db.models import Exists, F, OuterRef, QuerySet

import assign
from assign.distance import km_between, unit_vectors
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.candidates import askable
from flagfix.core.dispatch.choosing import as_offers
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import announce
from flagfix.core.dispatch.offering import lock_volunteers, store_offers
from flagfix.core.dispatch.roster import Candidate
from flagfix.core.people.models import Volunteer
from flagfix.geo import cells
from flagfix.geo.nearby import within
from flagfix.work.places.groups import lock_tasks

#: A claim that its process did not see through is taken up again after this long.
LEASE = timedelta(seconds=8)
LOOK_AGAIN = timedelta(seconds=30)
MOST_LOADED = 20_000
POSITIONS_AT_ONCE = 200


def claim(rows: QuerySet[Any], now: datetime) -> list[int]:
    """The ids of the due rows that this worker got. It only saves work: storing checks everything again."""
    due = rows.model._default_manager.filter(due_at__lte=now)
    ids = rows.filter(due_at__lte=now).order_by("due_at").values_list("pk", flat=True)
    return [pk for pk in list(ids) if due.filter(pk=pk).update(due_at=now + LEASE)]


def offers_on_task(*states: str) -> Exists:
    return Exists(Offer.objects.filter(task=OuterRef("pk"), state__in=states))


def candidates_around(volunteers: QuerySet[Any, Any], tasks: Sequence[Task], km: float) -> list[Candidate]:
    """Those who may be within `km` of a task. In a great crowd, those located most recently."""
    points = unit_vectors(np.array([task.lat for task in tasks]), np.array([task.lon for task in tasks]))
    middle = int((points @ points.mean(axis=0)).argmax())
    reach = float(km_between(points, points[middle]).max()) + km
    near = within(volunteers, tasks[middle].lat, tasks[middle].lon, reach * 1.001)
    rows = near.order_by(F("located_at").desc(nulls_last=True), "pk").values_list(*Candidate._fields)
    return [Candidate(*row) for row in rows[:MOST_LOADED]]


def past_pairs(offers: QuerySet[Offer]) -> list[tuple[int, int]]:
    return list(offers.exclude(volunteer=None).values_list("task", "volunteer"))


def by_volunteer(chosen: assign.Offers, tasks: Iterable[Task], now: datetime) -> list[list[Offer]]:
    """Unsaved offers, a list for each volunteer, in the policy's order."""
    groups: dict[int | None, list[Offer]] = {}
    for offer in as_offers(chosen, {task.pk: task for task in tasks}, now):
        groups.setdefault(offer.volunteer_id, []).append(offer)
    return list(groups.values())


def still_open(offers: list[Offer], now: datetime, *taken: str) -> list[Offer]:
    """Locks their tasks, and keeps the offers whose task is open and has no offer in a state of `taken`."""
    tasks = lock_tasks(offer.task_id for offer in offers)
    gone = set(Offer.objects.filter(task__in=list(tasks), state__in=taken).values_list("task", flat=True))
    wanted = {pk for pk, task in tasks.items() if task.is_open and task.deadline > now} - gone
    return [offer for offer in offers if offer.task_id in wanted]


def still_askable(campaign: Campaign, offers: list[Offer], now: datetime) -> list[Offer]:
    """Locks the one volunteer of these offers, and keeps those that are within all their limits."""
    ids = [offer.volunteer_id for offer in offers[:1] if offer.volunteer_id]
    for volunteer in lock_volunteers(ids).values():
        if askable(campaign, now).filter(pk=volunteer.pk).exists():
            asked = volunteer.offers.filter(task__in=[offer.task_id for offer in offers])
            before = set(asked.exclude(state=Offer.State.WITHDRAWN).values_list("task", flat=True))
            return within_radius(volunteer, [offer for offer in offers if offer.task_id not in before])
    return []


def within_radius(volunteer: Volunteer, offers: list[Offer]) -> list[Offer]:
    for offer in offers:
        offer.volunteer = volunteer
    return [offer for offer in offers if km_to(volunteer, offer.task) <= volunteer.radius_km]


def send_as_one(campaign: Campaign, offers: list[Offer]) -> None:
    """Stores them with one notice. They count once against the daily limit, and end together."""
    expires_at = min(offer.expires_at for offer in offers)
    for offer in offers:
        offer.counted, offer.expires_at = offer is offers[0], expires_at
    store_as_group(campaign, offers)
    announce(offers)


def store_as_group(campaign: Campaign, offers: list[Offer]) -> None:
    group = uuid4()
    for offer in offers:
        offer.group = group
    store_offers(campaign, offers)


def nearest_of(points: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each position on the unit sphere, the row of the nearest point and the kilometres to it."""
    parts = np.array_split(positions, len(positions) // POSITIONS_AT_ONCE + 1)
    rows = np.concatenate([(part @ points.T).argmax(axis=1) for part in parts])
    return rows, km_between(points[rows], positions)


def km_to(one: Volunteer | Task, other: Task) -> float:
    return cells.km_between(one.lat, one.lon, other.lat, other.lon)
