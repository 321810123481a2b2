"""Sharing out tasks: round by round, each task that wants one more offer gets one."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from assign.batch import Batch
from assign.policies.adaptive.willingness import Forecast, chance

#: What an offer costs later tasks, as a share of its chance, if the volunteer's day is all but used up.
RESERVE = 0.1

_ALL = slice(None)


class Plan(NamedTuple):
    """This wave, for each task of a batch."""

    #: The most offers, and how many of those are made however small their chance.
    size: np.ndarray
    owed: np.ndarray
    #: Decides which tasks are served when volunteers are short.
    urgency: np.ndarray
    #: How much learning about a volunteer counts, beside getting a task done.
    curiosity: float
    #: How much it counts towards an offer's price.
    optimism: float


class Group(NamedTuple):
    """Rows of some tasks and of their candidates, then matrices of the one by the other."""

    tasks: np.ndarray
    volunteers: np.ndarray
    km: np.ndarray
    allowed: np.ndarray
    forecast: Forecast
    #: The chance that the volunteer looks at the offer, and what it must add to the task's chance.
    looks: np.ndarray
    price: np.ndarray


class Terms(NamedTuple):
    """For each pair."""

    likely: np.ndarray
    #: Its worth to later tasks.
    extra: np.ndarray
    #: Its chance, with some credit for what it would teach. Without that, a price would end all learning.
    hope: np.ndarray
    price: np.ndarray


class Pick(NamedTuple):
    volunteer: int
    km: float
    chance: float
    #: The offers that this volunteer got earlier in the same batch.
    earlier: int
    answers: int
    finishes: int
    #: Whether somebody clearly likelier was free, and not given to another task.
    passed_over: bool


class Sharing:
    def __init__(self, batch: Batch, plan: Plan) -> None:
        self.plan = plan
        self.picks: defaultdict[int, list[Pick]] = defaultdict(list)
        self.capacity = batch.volunteers.capacity.copy()
        self.made = np.zeros(len(batch.tasks), int)
        self._recent = batch.volunteers.recent_offers
        self._given = np.zeros(len(batch.volunteers), int)
        #: The places that each task's offers are not expected to fill.
        self._unfilled = batch.tasks.places.astype(float)

    def fill(self, group: Group, size: np.ndarray) -> None:
        """Bring each task of the group up to its `size`, if it has the candidates."""
        rows = list(range(len(group.tasks)))
        while len(rows) > 1:
            rows = [
                row
                for row in self._round(group, rows)
                if self.made[group.tasks[row]] < size[group.tasks[row]]
            ]
        for row in rows:
            self._fill_alone(group, row, size[group.tasks[row]])

    def _fill_alone(self, group: Group, row: int, size: int) -> None:
        """With no other task to compete, nobody's load changes, so the terms are worked out once."""
        task, terms = group.tasks[row], self._terms(group, row)
        while self.made[task] < size:
            worth = self._worth(task, terms)
            column = int(worth.argmax())
            if worth[column] == -np.inf:
                return
            self._take(group, row, column, terms.likely[column], terms.likely.max())
            terms.likely[column], terms.extra[column] = 0, -np.inf

    def _round(self, group: Group, rows: list[int]) -> list[int]:
        """One more offer for as many of these tasks as can have one, with the greatest total worth."""
        tasks, terms = group.tasks[rows, None], self._terms(group, rows)
        if (worth := self._worth(tasks, terms)).max() == -np.inf:
            return []
        whose = self._seats(group, worth)
        worth = self._worth(
            tasks, self._terms(group, rows, whose, np.arange(len(whose)) - whose.searchsorted(whose))
        )
        index, seat = linear_sum_assignment(np.maximum(worth + self.plan.urgency[tasks], -1e6), maximize=True)
        served = worth[index, seat] > -np.inf
        index, columns = index[served].tolist(), whose[seat[served]].tolist()
        terms.likely[:, columns] = 0
        likeliest, forecast = terms.likely.max(axis=1), group.forecast
        for at, column in zip(index, columns, strict=True):
            row, tiring = rows[at], forecast.per_offer[column] * self._given[group.volunteers[column]]
            if_looking = chance(forecast.mean[row, column] + tiring, forecast.variance[row, column])
            self._take(group, row, column, if_looking * group.looks[row, column], likeliest[at])
        return [rows[at] for at in index]

    def _seats(self, group: Group, worth: np.ndarray) -> np.ndarray:
        """A volunteer's column, once for each offer that they could get in this round."""
        # The other tasks can take all but one of a task's `count` best, so no worse one is needed.
        count = min(worth.shape)
        wanted = np.bincount(worth.argpartition(-count)[:, -count:].ravel(), minlength=worth.shape[1])
        return np.arange(len(wanted)).repeat(np.minimum(wanted, self.capacity[group.volunteers]))

    def _terms(
        self,
        group: Group,
        rows: int | list[int],
        columns: np.ndarray | slice = _ALL,
        nth: np.ndarray | int = 0,
    ) -> Terms:
        """As they are if the volunteer first gets `nth` other offers."""
        volunteers, forecast = group.volunteers[columns], group.forecast
        left, variance = self.capacity[volunteers] - nth, forecast.variance[rows][..., columns]
        earlier = self._given[volunteers] + nth
        likely = chance(forecast.mean[rows][..., columns] + forecast.per_offer[columns] * earlier, variance)
        # The logistic curve's slope gives how far the answer is expected to move this estimate.
        moved = likely * (1 - likely) * variance
        lesson = moved * np.sqrt(likely * (1 - likely) / (1 + moved))
        looks = group.looks[rows][..., columns]
        likely, lesson = likely * looks, lesson * looks
        load = self._recent[volunteers] + earlier
        extra = self.plan.curiosity * lesson - likely * (RESERVE * load / np.maximum(load + left, 1))
        allowed = group.allowed[rows][..., columns] & (left > 0)
        hope = likely + self.plan.optimism * lesson
        return Terms(
            likely * allowed, np.where(allowed, extra, -np.inf), hope, group.price[rows][..., columns]
        )

    def _worth(self, tasks: np.ndarray, terms: Terms) -> np.ndarray:
        needed = np.minimum(self._unfilled[tasks], 1)
        is_worth_it = (self.made[tasks] < self.plan.owed[tasks]) | (terms.hope * needed >= terms.price)
        return np.where(is_worth_it, terms.likely * needed + terms.extra, -np.inf)

    def _take(self, group: Group, row: int, column: int, finishes: Any, likeliest: Any) -> None:
        task, volunteer, forecast = int(group.tasks[row]), int(group.volunteers[column]), group.forecast
        history = int(forecast.answers[column]), int(forecast.finishes[column])
        km, earlier, passed_over = group.km[row, column], self._given[volunteer], likeliest > finishes + 0.05
        self.picks[task].append(Pick(volunteer, km, finishes, earlier, *history, passed_over))
        self._unfilled[task] -= finishes * min(self._unfilled[task], 1)
        self.made[task] += 1
        self.capacity[volunteer] -= 1
        self._given[volunteer] += 1
        group.allowed[row, column] = False
