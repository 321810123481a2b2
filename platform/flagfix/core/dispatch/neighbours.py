"""Finds the volunteers who live, stand or travel near a batch of one campaign's tasks."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Greatest, Least
from django.db.models.lookups import GreaterThanOrEqual, LessThanOrEqual

from assign import rules
from assign.distance import km_to_line, unit_vectors
from flagfix.core.dispatch.candidates import wanting, willing, with_room
from flagfix.core.dispatch.models import Task
from flagfix.core.dispatch.roster import Candidate, moment_in, roster_of
from flagfix.core.outbox.availability import unavailable
from flagfix.core.outbox.channels import names_set_up
from flagfix.core.people.models import MAX_RADIUS_KM, Contact, Trip, Volunteer
from flagfix.geo.nearby import nearest_to_each
from flagfix.lib.queries import as_one_value

MOST_CANDIDATES = 200
# In a burst each task looks at fewer of its nearest, since nearly all of the cost is per candidate.
CANDIDATES_PER_BATCH = 1500
SMALL_TOWN = 2000  # volunteers
MANY_RETRIES = 3
MOST_TRIPS = 5000
KM_PER_DEGREE = 111

#: For each task's id, the volunteers who must not be asked about it.
Barred = dict[int, set[int]]


def neighbours_of(tasks: list[Task], now: datetime, barred: Barred, *, is_fresh: bool) -> rules.Roster | None:
    """The nearest who may be asked. For a task that has none, those who could be at another time."""
    campaign = tasks[0].campaign
    if (everybody := _small_town(tasks)) is not None:
        theirs = Trip.objects.filter(pk__in=as_one_value(each.pk for each in everybody))
        return roster_of(everybody, now, theirs) if everybody else None
    found: dict[int, Candidate] = {}
    each = min(MOST_CANDIDATES, CANDIDATES_PER_BATCH // len(tasks))
    free, unserved = with_room(campaign, now, is_fresh=is_fresh), tasks
    if by_a_working_channel := _by_a_working_channel():
        unserved = _add_nearest(found, free.filter(by_a_working_channel), unserved, barred, each)
    unserved = _add_nearest(found, free, unserved, barred, each)
    _add_nearest(found, willing(campaign), unserved, barred, each)
    trips = list(Trip.objects.filter(Q(pk__in=as_one_value(found)) | _passing(tasks))[:MOST_TRIPS])
    if travellers := _nearest_trips(trips, tasks, moment_in(campaign, now).hour_of_week, each) - set(found):
        rows = willing(campaign).filter(pk__in=as_one_value(travellers)).values_list(*Candidate._fields)
        found |= {row[0]: Candidate._make(row) for row in rows}
    return roster_of(found.values(), now, trips) if found else None


def cut_off(volunteer_ids: Iterable[int]) -> set[int]:
    """Those whose every channel is down."""
    if not (by_a_working_channel := _by_a_working_channel()):
        return set()
    theirs = Volunteer.objects.filter(pk__in=as_one_value(volunteer_ids))
    return set(theirs.exclude(by_a_working_channel).values_list("pk", flat=True))


def _by_a_working_channel() -> Q:
    """A condition on volunteers. It is empty while every channel works."""
    if not (down := unavailable()):
        return Q()
    contacts = Contact.objects.filter(Contact.USABLE, person=OuterRef("pk"))
    return Q(Exists(contacts.filter(channel__in=names_set_up() - down)))


def _small_town(tasks: list[Task]) -> list[Candidate] | None:
    """All of its volunteers, so that its backlog is retried with one query and not one for each task."""
    if sum(task.in_backlog for task in tasks) < MANY_RETRIES:
        return None
    rows = willing(tasks[0].campaign).values_list(*Candidate._fields)[: SMALL_TOWN + 1]
    return list(map(Candidate._make, rows)) if len(rows) <= SMALL_TOWN else None


def _add_nearest(
    found: dict[int, Candidate], volunteers: QuerySet[Any, Any], tasks: list[Task], barred: Barred, each: int
) -> list[Task]:
    """Adds those who have a task within their radius, and gives the tasks that have nobody."""
    rows, unserved = {}, []
    for category_id in {task.category_id for task in tasks}:
        alike = [task for task in tasks if task.category_id == category_id]
        nearest = nearest_to_each(
            volunteers.filter(wanting(category_id)),
            Candidate._fields,
            [(task.lat, task.lon) for task in alike],
            MAX_RADIUS_KM,
            each + max(len(barred[task.pk]) for task in alike),
            reach="radius_km",
        )
        for task, near in zip(alike, nearest, strict=True):
            allowed = {row[0]: row for row in near if row[0] not in barred[task.pk]}
            rows.update(allowed)
            if not allowed:
                unserved.append(task)
    found.update({pk: Candidate._make(row) for pk, row in rows.items()})
    return unserved


def _passing(tasks: list[Task]) -> Q:
    """A condition on trips: their box, widened by the volunteer's radius, meets the tasks' box."""
    lat, lon = [task.lat for task in tasks], [task.lon for task in tasks]
    margin = F("volunteer__radius_km") / KM_PER_DEGREE
    near = _overlaps("from_lat", "to_lat", min(lat) - margin, max(lat) + margin)
    furthest = max(map(abs, lat))
    if furthest < 80 and max(map(abs, lon)) < 170:  # Longitudes cannot be compared across a pole or 180°.
        margin /= math.cos(math.radians(furthest + 1))
        near &= _overlaps("from_lon", "to_lon", min(lon) - margin, max(lon) + margin)
    return near


def _overlaps(one_end: str, other_end: str, low: Any, high: Any) -> Q:
    ends = (one_end, other_end)
    return Q(LessThanOrEqual(Least(*ends), high), GreaterThanOrEqual(Greatest(*ends), low))


def _nearest_trips(trips: list[Trip], tasks: list[Task], hour_of_week: int, each: int) -> set[int]:
    """The volunteers of the `each` nearest trips to every task. Trips that are under way come first."""
    if not trips:
        return set()
    ends = np.array([(trip.from_lat, trip.from_lon, trip.to_lat, trip.to_lon) for trip in trips]).T
    places = unit_vectors([task.lat for task in tasks], [task.lon for task in tasks])
    km = km_to_line(unit_vectors(*ends[:2]), unit_vectors(*ends[2:]), places[:, None])
    km += [MAX_RADIUS_KM * (trip.hours[hour_of_week] == "0") for trip in trips]
    return {trips[column].pk for column in np.unique(km.argsort(axis=1)[:, :each])}
