"""The yardsticks of To et al. 2016: greedy choices by a server that knows every period in advance."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from assign.columns import LARGEST_COUNT, Column
from assign.options import Option
from assign.policies.cover import offers_of
from assign.policies.cover_greedy import Pick, greedy
from assign.policy import checked_batch
from assign.tables import Offers, Tasks, Volunteers

_BUDGET = Option("budget", int, 0, "The volunteers that may be asked.", 0, LARGEST_COUNT)


class Yardstick(NamedTuple):
    """The answers that tasks got, and for each period the number of people asked and their offers."""

    covered: int
    spending: tuple[int, ...]
    offers: tuple[Offers, ...]


class Hindsight:
    """A whole survey: all tasks, the time each was `issued`, and each period's (time, volunteers)."""

    def __init__(self, tasks: Tasks, issued: Any, periods: Sequence[tuple[float, Volunteers]]) -> None:
        self._batches = [checked_batch(tasks, volunteers, now) for now, volunteers in periods]
        starts = Column().read("issued", issued, len(tasks))
        for batch in self._batches:
            batch.open &= starts <= batch.now
        self._weights = np.ones(len(tasks))

    def fixed(self, budget: int) -> Yardstick:
        """FixedOff: at most `budget` volunteers in each period. It covers at least half the optimum."""
        each = _BUDGET.read(budget)
        return self._greedy(each * len(self._batches), each)

    def dynamic(self, budget: int) -> Yardstick:
        """DynamicOff: at most `budget` volunteers in all. It covers at least 63% of the optimum."""
        total = _BUDGET.read(budget)
        return self._greedy(total, total)

    def _greedy(self, total: int, each: int) -> Yardstick:
        asked: list[list[Pick]] = [[] for _ in self._batches]
        for pick in islice(greedy(self._batches, self._weights, lambda row: len(asked[row]) < each), total):
            asked[pick.period].append(pick)
        offers = tuple(map(offers_of, self._batches, asked))
        return Yardstick(sum(map(len, offers)), tuple(map(len, asked)), offers)


def workload_plan(
    tasks: Tasks, issued: Any, periods: Sequence[tuple[float, Volunteers]], budget: int
) -> tuple[int, ...]:
    """A `Pacing.plan`: how DynamicOff would have spread the budget of a past cycle."""
    return Hindsight(tasks, issued, periods).dynamic(budget).spending
