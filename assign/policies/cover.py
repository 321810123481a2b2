"""Hyper-local surveys (To et al. 2016): ask the few volunteers who stand inside the most task circles."""

from collections.abc import Iterator
from itertools import islice, tee

import numpy as np

from assign.batch import Batch
from assign.pacing import PacedPolicy, Pacing
from assign.policies.cover_greedy import Pick, greedy
from assign.tables import Offers

#: A task with no deadline counts as due in ten years.
_FURTHEST_SECONDS = 10 * 365 * 86_400


class Basic(PacedPolicy):
    """Every task weighs the same."""

    def __init__(self, rng: np.random.Generator, budget: int) -> None:
        super().__init__(rng)
        self.budget = budget

    def spend(self, batch: Batch, pacing: Pacing) -> tuple[Offers, Pacing]:
        weighed, picks = tee(self._picks(batch))
        after = pacing.spend(pick.gain for pick in weighed)
        return offers_of(batch, list(islice(picks, after.spent - pacing.spent))), after

    def _choose(self, batch: Batch) -> Offers:
        return offers_of(batch, list(islice(self._picks(batch), self.budget)))

    def _picks(self, batch: Batch) -> Iterator[Pick]:
        return greedy([batch], self._weights(batch))

    def _weights(self, batch: Batch) -> np.ndarray:
        return np.ones(len(batch.tasks))


class Spatial(Basic):
    """Equation 4: a task weighs more where few people come."""

    def __init__(self, rng: np.random.Generator, budget: int, max_entropy: float) -> None:
        super().__init__(rng, budget)
        self.max_entropy = max_entropy

    def _weights(self, batch: Batch) -> np.ndarray:
        return 1 / (1 + self.max_entropy * batch.tasks.entropy)


class Temporal(Basic):
    """Equation 5: a task weighs more the fewer periods it has left."""

    def __init__(self, rng: np.random.Generator, budget: int, period_hours: float) -> None:
        super().__init__(rng, budget)
        self.period_seconds = period_hours * 3600

    def _weights(self, batch: Batch) -> np.ndarray:
        seconds = np.clip(batch.tasks.deadline - batch.now, 0, _FURTHEST_SECONDS)
        return 1 / np.maximum(np.ceil(seconds / self.period_seconds), 1)


def offers_of(batch: Batch, picks: list[Pick]) -> Offers:
    """One offer for each covered task, volunteer by volunteer."""
    tasks = [task for pick in picks for task in pick.tasks.tolist()]
    sizes = [len(pick.tasks) for pick in picks]
    reasons = [f"One answer from here covers {size} {'task' if size == 1 else 'tasks'}" for size in sizes]
    return batch.offers(
        tasks,
        np.repeat([pick.volunteer for pick in picks], sizes),
        reason=np.repeat(np.array(reasons, dtype=object), sizes),
    )
