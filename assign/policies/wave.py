"""The six policies of ul Hassan and Curry 2015: how many to ask (fix, dyn), and whom (ran, dist, ts)."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from assign.batch import Batch
from assign.memory import Records
from assign.policy import Policy
from assign.tables import Offers


def lowest(scores: np.ndarray, count: int) -> np.ndarray:
    """Positions of the `count` lowest scores, lowest first."""
    if len(scores) <= count:
        return scores.argsort(kind="stable")
    best = np.sort(scores.argpartition(count)[:count])
    return best[scores[best].argsort(kind="stable")]


class WavePolicy(Policy):
    """Takes tasks in the order given, as the paper takes them from its queue."""

    REASON: str

    def __init__(self, rng: np.random.Generator, k: int, dynamic: bool) -> None:
        super().__init__(rng)
        self.k = k
        self.dynamic = dynamic

    def _choose(self, batch: Batch) -> Offers:
        capacity = batch.volunteers.capacity.copy()
        sizes = self._wave_sizes(batch)
        tasks: list[int] = []
        volunteers: list[int] = []
        for task in batch.open.nonzero()[0].tolist():
            if not capacity.any():
                break
            rows, km = batch.candidates(task, capacity)
            chosen = rows[lowest(self._ranks(batch.volunteers.id[rows], km), sizes[task])]
            capacity[chosen] -= 1
            tasks += [task] * len(chosen)
            volunteers += chosen.tolist()
        return batch.offers(tasks, volunteers, reason=[self.REASON] * len(tasks))

    def _wave_sizes(self, batch: Batch) -> np.ndarray:
        """Equation 3, but never fewer than the task has places."""
        # The margin keeps 3 * (1 - 1/3), a hair above 2 in floating point, from rounding up to 3.
        sizes = np.ceil(self.k * (1 - batch.tasks.entropy) - 1e-9).astype(int) if self.dynamic else self.k
        return np.maximum(sizes, batch.tasks.places)

    @abstractmethod
    def _ranks(self, ids: np.ndarray, km: np.ndarray) -> np.ndarray:
        """A number for each candidate; the lowest are asked."""


class Random(WavePolicy):
    REASON = "Drawn at random from those in range"

    def _ranks(self, ids: np.ndarray, km: np.ndarray) -> np.ndarray:
        return self.rng.random(len(ids))


class Nearest(WavePolicy):
    REASON = "Among the nearest"

    def _ranks(self, ids: np.ndarray, km: np.ndarray) -> np.ndarray:
        return km


class Thompson(WavePolicy):
    """Algorithm 1: draws each willingness from Beta(1 + finished, 1 + not finished)."""

    REASON = "Has often finished, or has seldom been asked"
    memory_key = "thompson"

    def __init__(self, rng: np.random.Generator, k: int, dynamic: bool) -> None:
        super().__init__(rng, k, dynamic)
        self._counts = Records(b"TS01", np.zeros(2, np.uint32))

    def _ranks(self, ids: np.ndarray, km: np.ndarray) -> np.ndarray:
        finished, missed = self._counts.read(ids.tolist()).T + 1.0
        return -self.rng.beta(finished, missed)

    def _observe(self, offers: Offers, finished: np.ndarray) -> None:
        for volunteer, done in zip(offers.volunteer.tolist(), finished.tolist(), strict=True):
            self._counts.write(volunteer, np.add(self._counts.read([volunteer])[0], (done, not done)))

    def save(self, volunteer_ids: Iterable[Any]) -> dict[Any, bytes]:
        return self._counts.save(volunteer_ids)

    def load(self, memories: Mapping[Any, bytes]) -> None:
        self._counts.load(memories)
