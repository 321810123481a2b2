"""Paid panels: Budget-TASC (Yu et al. 2015), its two baselines, and the exact optimum of its objective."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from assign.batch import Batch
from assign.policy import Policy
from assign.reputation import HIGH, MEDIUM, reputation_tier
from assign.tables import Offers


def credibility(reputation: np.ndarray, km: np.ndarray, city_km: float) -> np.ndarray:
    """Equations 1 and 2: reputation, discounted from nothing at 1 km to everything at `city_km`."""
    return reputation * (1 - np.minimum(np.log(np.maximum(km, 1)) / np.log(city_km), 1))


class Candidates(NamedTuple):
    km: np.ndarray
    reputation: np.ndarray
    credibility: np.ndarray
    pay: np.ndarray


class BudgetPolicy(Policy):
    """Buys a panel for each task in turn. The low tier has no price and is never asked."""

    def __init__(
        self, rng: np.random.Generator, budget: float, pay_high: float, pay_medium: float, city_km: float
    ) -> None:
        super().__init__(rng)
        # Three answers at 0.1 must fit a budget of 0.3, though their floating-point sum is a hair more.
        self.budget = budget * (1 + 1e-12)
        self.pay_high = pay_high
        self.pay_medium = pay_medium
        self.city_km = city_km

    def _choose(self, batch: Batch) -> Offers:
        reputation = batch.volunteers.reputation
        pay = np.where(reputation >= HIGH, self.pay_high, self.pay_medium)
        capacity = np.where(reputation >= MEDIUM, batch.volunteers.capacity, 0)
        tasks: list[int] = []
        volunteers: list[int] = []
        for task in batch.open.nonzero()[0].tolist():
            if not capacity.any():
                break
            rows, km = batch.candidates(task, capacity)
            worth = credibility(reputation[rows], km, self.city_km)
            panel = rows[self._panel(Candidates(km, reputation[rows], worth, pay[rows]))]
            capacity[panel] -= 1
            tasks += [task] * len(panel)
            volunteers += panel.tolist()
        reasons = [f"On the panel, with a {reputation_tier(r)} reputation" for r in reputation[volunteers]]
        return batch.offers(tasks, volunteers, cost=pay[volunteers], reason=reasons)

    @abstractmethod
    def _panel(self, candidates: Candidates) -> np.ndarray:
        """Positions of the candidates to ask."""

    def _affordable(self, order: np.ndarray, pay: np.ndarray) -> np.ndarray:
        """Go down `order`, taking each candidate whom the rest of the budget can pay."""
        head = order[np.cumsum(pay[order]) <= self.budget]
        left = self.budget - pay[head].sum()
        # There are two prices, so after the first who is too dear only the cheaper tier can follow.
        rest = order[len(head) :]
        rest = rest[pay[rest] <= left]
        return np.concatenate([head, rest[np.cumsum(pay[rest]) <= left]])


def _most_credible_first(candidates: Candidates) -> np.ndarray:
    order = np.lexsort((candidates.km, -candidates.credibility))
    return order[candidates.credibility[order] > 0]


class BudgetTasc(BudgetPolicy):
    """Algorithm 1. Each set it tries is a head of one ranking, so the longest affordable one wins."""

    def _panel(self, candidates: Candidates) -> np.ndarray:
        return self._affordable(_most_credible_first(candidates), candidates.pay)


class BudgetExact(BudgetPolicy):
    """The most credibility for the money: tries each number of high-tier volunteers, the best first."""

    def _panel(self, candidates: Candidates) -> np.ndarray:
        order = _most_credible_first(candidates)
        is_high = candidates.reputation[order] >= HIGH
        high, medium = order[is_high], order[~is_high]
        highs = np.arange(min(len(high), int(self.budget / self.pay_high)) + 1)
        mediums = np.clip((self.budget - highs * self.pay_high) / self.pay_medium, 0, len(medium)).astype(int)
        high_total = np.append(0, np.cumsum(candidates.credibility[high]))
        medium_total = np.append(0, np.cumsum(candidates.credibility[medium]))
        best = np.argmax(high_total[highs] + medium_total[mediums])
        return order[np.isin(order, np.concatenate([high[: highs[best]], medium[: mediums[best]]]))]


class CrowdBudget(BudgetPolicy):
    """After Tran-Thanh et al. 2013: the budget settles how many answer, and nothing settles who."""

    def _panel(self, candidates: Candidates) -> np.ndarray:
        return self._affordable(self.rng.permutation(len(candidates.pay)), candidates.pay)


class GeoTruCrowd(BudgetPolicy):
    """After Kazemi et al. 2013: the fewest of the nearest whose majority is right with `confidence`."""

    def __init__(self, rng: np.random.Generator, confidence: float, **pay: float) -> None:
        super().__init__(rng, **pay)
        self.confidence = confidence

    def _panel(self, candidates: Candidates) -> np.ndarray:
        panel = self._affordable(candidates.km.argsort(kind="stable"), candidates.pay)
        right_answers = np.ones(1)  # the chance of each count of right answers so far
        for size, reputation in enumerate(candidates.reputation[panel], start=1):
            right_answers = np.convolve(right_answers, (1 - reputation, reputation))
            if right_answers[size // 2 + 1 :].sum() >= self.confidence:
                return panel[:size]
        return panel
