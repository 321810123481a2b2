"""Asks a route policy who walks where. It only reads, so however long it takes it holds no lock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

import assign
from assign.batch import as_exclude
from assign.distance import km_between, unit_vectors
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.roster import Candidate
from flagfix.core.people.models import Volunteer
from flagfix.work.places.planning import by_volunteer, nearest_of
from flagfix.work.rounds.profile import as_numbers

#: For each volunteer, the tasks that they must not be given.
Barred = dict[int, set[int]]


@dataclass
class Pool:
    """A round's free spots, and the stops that each volunteer who may walk them would take."""

    campaign: Campaign
    tasks: list[Task]
    stops: dict[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.ids = np.array([task.pk for task in self.tasks])
        lat, lon = np.array([(task.lat, task.lon) for task in self.tasks]).T
        self._points = unit_vectors(lat, lon)

    def km_from(self, lat: float, lon: float) -> np.ndarray:
        return km_between(self._points, unit_vectors(np.array([lat]), np.array([lon]))[0])

    def km_to_nearest(self, lat: float, lon: float, barred: set[int]) -> float:
        return float(self.km_from(lat, lon)[~np.isin(self.ids, list(barred))].min(initial=np.inf))

    def in_reach_of(self, candidates: list[Candidate], barred: Barred) -> Iterator[int]:
        """The ids of those with a spot for them within their radius, nearest first."""
        positions = unit_vectors([each.lat for each in candidates], [each.lon for each in candidates])
        _, km = nearest_of(self._points, positions)
        for row in np.argsort(km, kind="stable"):
            each = candidates[row]
            theirs = self.km_to_nearest(each.lat, each.lon, barred[each.pk]) if each.pk in barred else km[row]
            if theirs <= each.radius_km:
                yield each.pk


def plan_together(pools: list[Pool], barred: Barred, now: datetime) -> list[list[Offer]]:
    """Each route as unsaved offers. Rounds that share a volunteer are one problem, under one policy."""
    return [route for linked in _linked(pools) for route in _plan(linked, barred, now)]


def plan_alone(volunteer: Volunteer, pools: list[Pool], barred: set[int], now: datetime) -> list[Offer]:
    """For somebody who is out and whom the joint plan left idle: the nearest round is worth their way."""
    km = [pool.km_to_nearest(volunteer.lat, volunteer.lon, barred) for pool in pools]
    if min(km, default=np.inf) > volunteer.radius_km:
        return []
    nearest = pools[int(np.argmin(km))]
    pool = Pool(nearest.campaign, nearest.tasks, {volunteer.pk: nearest.stops[volunteer.pk]})
    routes = _plan([pool], {volunteer.pk: barred}, now, km_per_task=2 * volunteer.radius_km)
    return routes[0] if routes else []


def _linked(pools: list[Pool]) -> list[list[Pool]]:
    groups: list[list[Pool]] = []
    for pool in (pool for pool in pools if pool.stops):
        apart, joined = [], [pool]
        for group in groups:
            if any(other.stops.keys() & pool.stops.keys() for other in group):
                joined += group
            else:
                apart.append(group)
        groups = [*apart, joined]
    return groups


def _plan(pools: list[Pool], barred: Barred, now: datetime, **options: Any) -> list[list[Offer]]:
    leader = max(pools, key=lambda pool: (len(pool.tasks), -pool.campaign.pk)).campaign
    volunteers = list(Volunteer.objects.filter(pk__in={pk for pool in pools for pk in pool.stops}))
    if not volunteers:
        return []
    tasks = [task for pool in pools for task in pool.tasks]
    pairs = [(task, each.pk) for each in volunteers for task in _closed_to(each, pools, barred)]
    chosen = leader.make_policy(**options).choose(
        _task_table(tasks), _volunteer_table(volunteers, pools), now.timestamp(), as_exclude(pairs)
    )
    routes = by_volunteer(chosen, tasks, now)
    for route in routes:
        stops = next(pool.stops for pool in pools if pool.campaign.pk == route[0].task.campaign_id)
        del route[stops[route[0].volunteer_id or 0] :]
        for offer in route:
            offer.policy = leader.policy
    return routes


def _closed_to(volunteer: Volunteer, pools: list[Pool], barred: Barred) -> set[int]:
    """One round may ask somebody whom another may not, such as one who lacks its approval."""
    closed = set(barred.get(volunteer.pk, ()))
    for pool in pools:
        if volunteer.pk not in pool.stops:
            in_reach = pool.km_from(volunteer.lat, volunteer.lon) <= volunteer.radius_km
            closed.update(pool.ids[in_reach].tolist())
    return closed


def _task_table(tasks: list[Task]) -> assign.Tasks:
    return assign.Tasks(
        id=[task.pk for task in tasks],
        lat=[task.lat for task in tasks],
        lon=[task.lon for task in tasks],
        campaign=[task.campaign_id for task in tasks],
    )


def _volunteer_table(volunteers: list[Volunteer], pools: list[Pool]) -> assign.Volunteers:
    return assign.Volunteers(
        id=[each.pk for each in volunteers],
        lat=[each.lat for each in volunteers],
        lon=[each.lon for each in volunteers],
        radius_km=[each.radius_km for each in volunteers],
        capacity=[max(pool.stops.get(each.pk, 0) for pool in pools) for each in volunteers],
        profile=[as_numbers(each.profile) for each in volunteers],
    )
