"""Asks a campaign's policy whom to offer a batch of its tasks."""

import math
from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

import assign
from assign import rules
from assign.batch import Batch, as_exclude
from flagfix.core.dispatch import willingness
from flagfix.core.dispatch.candidates import ruled_out, said_no
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.neighbours import cut_off, neighbours_of
from flagfix.core.dispatch.offering import answer_by
from flagfix.core.dispatch.roster import moment_in
from flagfix.core.dispatch.slots import Slots
from flagfix.core.people.models import Volunteer
from flagfix.geo.visits import scaled_entropy
from flagfix.lib.queries import as_one_value


class Wave:
    """What a policy is asked about some tasks that are all fresh, or all of the backlog.

    With `hurry`, the policy is told of no deadline and of no earlier offer, so it has no reason to wait.
    """

    def __init__(self, needs: list[Slots], now: datetime, *, is_fresh: bool, hurry: bool = False) -> None:
        tasks = [need.task for need in needs]
        self._needs, self._now, self._campaign = needs, now, tasks[0].campaign
        unwilling = said_no(tasks)
        barred = {
            need.task.pk: ruled_out(need.task, need.offers, unwilling[need.task.problem_id]) for need in needs
        }
        self._roster = neighbours_of(tasks, now, barred, is_fresh=is_fresh)
        if self._roster is None:
            return
        self._moment = moment = moment_in(self._campaign, now)
        self._rows = _describe(needs, hurry=hurry)
        self._tasks = rules.task_table(self._rows, moment)
        volunteers = self._roster.table(moment, is_fresh=is_fresh)
        self._free = volunteers.take(volunteers.capacity > 0)
        self._pairs = [(task, person) for task, people in barred.items() for person in people]
        self._pairs += _skipped_pairs(tasks, volunteers.id.tolist())

    def choose(self) -> list[Offer]:
        """Unsaved offers, in asking order."""
        if self._roster is None or not len(self._free):
            return []
        pairs = self._pairs + self._pairs_cut_off()
        if self._campaign.family == "budget":
            offers = self._buy(as_exclude(pairs))
        else:
            policy = self._campaign.make_policy()
            willingness.recall(policy, self._free.id.tolist())
            chosen = policy.choose(self._tasks, self._free, self._now.timestamp(), as_exclude(pairs))
            tasks = {need.task.pk: need.task for need in self._needs}
            offers = as_offers(rules.within_a_row(chosen, self._rows), tasks, self._now)
        travelling = set(self._free.id[self._free.on_trip].tolist())
        for offer in offers:
            offer.on_trip = offer.volunteer_id in travelling
        return offers

    def obstacles(self, offers: list[Offer]) -> dict[int, str | None]:
        """By id, what each task waits for if these offers leave it short.

        None means that they took all of its candidates, so a new search may find others.
        """
        ids = [need.task.pk for need in self._needs]
        if self._roster is None:
            return dict.fromkeys(ids, Task.Obstacle.NOBODY)
        made = Counter(offer.volunteer_id for offer in offers)
        has_room = self._free.capacity > np.array([made[pk] for pk in self._free.id.tolist()], int)
        free = self._allowed(self._free, self._pairs)
        still_free = self._allowed(self._free, self._pairs + [(o.task_id, o.volunteer_id) for o in offers])
        hours_left = np.array(
            [[(need.task.deadline - self._now) / timedelta(hours=1)] for need in self._needs]
        )
        later = self._roster.in_time(self._moment)
        in_time = np.hstack(
            [self._allowed(table, self._pairs) & (wait < hours_left) for table, wait in later]
        )
        # A budget policy passes over somebody who is free only when the task's own budget is spent.
        passed_over = (
            Task.Obstacle.NO_FUNDS if self._campaign.family == "budget" else Task.Obstacle.BETTER_MOMENT
        )
        found: dict[int, str | None] = {}
        for row, pk in enumerate(ids):
            if free[row].any():
                found[pk] = passed_over if (still_free[row] & has_room).any() else None
            else:
                found[pk] = Task.Obstacle.NOT_FREE if in_time[row].any() else Task.Obstacle.NOBODY
        return found

    def _allowed(self, volunteers: assign.Volunteers, pairs: list[Any]) -> np.ndarray:
        """A matrix of tasks by volunteers: who is in reach and not ruled out."""
        batch = Batch(self._tasks, volunteers, self._now.timestamp(), as_exclude(pairs))
        tasks, people = np.arange(len(self._tasks))[:, None], np.arange(len(volunteers))
        return batch.allows(tasks, people, batch.km(tasks, people))

    def _pairs_cut_off(self) -> list[tuple[int, int]]:
        """Those whose every channel is down are left out, unless a task has nobody else."""
        if not (down := cut_off(self._free.id.tolist())):
            return []
        allowed, is_down = self._allowed(self._free, self._pairs), np.isin(self._free.id, list(down))
        tasks, people = (allowed & is_down & (allowed & ~is_down).any(axis=1)[:, None]).nonzero()
        return list(zip(self._tasks.id[tasks].tolist(), self._free.id[people].tolist(), strict=True))

    def _buy(self, exclude: Any) -> list[Offer]:
        """One task at a time, since each has its own budget left."""
        campaign, volunteers = self._campaign, self._free
        default = next(
            each.default for each in assign.describe(campaign.policy).options if each.name == "budget"
        )
        budget = Decimal(str(campaign.options.get("budget", default)))
        offers: list[Offer] = []
        for row, need in enumerate(self._needs):
            left = budget - sum(offer.cost for offer in need.offers if offer.state in Offer.STANDING)
            if left <= 0:
                continue
            asked = Counter(offer.volunteer_id for offer in offers)
            free = volunteers.replace(
                capacity=volunteers.capacity - [asked[pk] for pk in volunteers.id.tolist()]
            )
            policy = campaign.make_policy(budget=float(left))
            bought = policy.choose(self._tasks.take([row]), free, self._now.timestamp(), exclude)
            bought = rules.within_a_row(need.to_ask_of(bought), self._rows)
            offers += as_offers(bought, {need.task.pk: need.task}, self._now)
        return offers


def as_offers(chosen: assign.Offers, tasks: dict[int, Task], now: datetime) -> list[Offer]:
    def cell(column: Any, row: int, missing: Any = None) -> Any:
        return missing if column is None else column[row : row + 1].tolist()[0]

    return [
        Offer(
            task=tasks[task_id],
            volunteer_id=cell(chosen.volunteer, row),
            policy=tasks[task_id].campaign.policy,
            wave=tasks[task_id].waves + 1,
            km=cell(chosen.km, row, 0),
            chance=cell(chosen.chance, row),
            reason=cell(chosen.reason, row, "")[:300],
            context=cell(chosen.context, row),
            cost=Decimal(f"{cell(chosen.cost, row, 0):.2f}"),
            created_at=now,
            expires_at=answer_by(tasks[task_id], now),
        )
        for row, task_id in enumerate(chosen.task.tolist())
    ]


def _describe(needs: list[Slots], *, hurry: bool) -> list[rules.Need]:
    entropy = scaled_entropy(need.task.cell for need in needs)
    return [
        rules.Need(
            id=need.task.pk,
            lat=need.task.lat,
            lon=need.task.lon,
            entropy=entropy[need.task.cell],
            deadline=math.inf if hurry else need.task.deadline.timestamp(),
            campaign=need.task.campaign_id,
            category=need.task.category_id or 0,
            places=need.to_ask_for,
            asked=0 if hurry else need.asked_in_a_row,
        )
        for need in needs
    ]


def _skipped_pairs(tasks: list[Task], volunteer_ids: list[int]) -> list[tuple[int, int]]:
    """A candidate for one task of the batch may have switched off the category of another."""
    skips = Volunteer.skipped_categories.through.objects.filter(
        category__in={task.category_id for task in tasks}, volunteer__in=as_one_value(volunteer_ids)
    )
    return [
        (task.pk, volunteer)
        for volunteer, category in skips.values_list("volunteer", "category")
        for task in tasks
        if task.category_id == category
    ]
