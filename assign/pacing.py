"""How a survey's budget of volunteers is spread over its periods (To et al. 2016, section 5)."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from assign.batch import Batch
from assign.columns import LARGEST_COUNT, Column
from assign.errors import InputError
from assign.options import Option
from assign.policy import Policy, checked_batch
from assign.tables import Offers, Tasks, Volunteers

PACINGS = ("fixed", "equal", "adapt", "workload")

_FIELDS = (
    Option("strategy", str, "equal", "How the budget is spread.", choices=PACINGS),
    Option("total", int, 0, "The volunteers that may be asked in all.", 0, LARGEST_COUNT),
    Option("periods", int, 1, "The number of periods.", 1, LARGEST_COUNT),
    Option("period", int, 0, "The period to be spent next, counted from 0.", 0),
    Option("spent", int, 0, "The volunteers asked so far.", 0),
    Option("gain_sum", float, 0.0, "The gains of each period's last volunteer, added up.", 0),
    Option("gain_count", int, 0, "The periods in which somebody was asked.", 0),
    Option("seed", int, 0, "Seeds the coin that Adapt tosses.", 0),
)


@dataclass(frozen=True)
class Pacing:
    """A budget part-way through its periods. `dataclasses.asdict` gives the whole state, fit for JSON.

    - `fixed`: total // periods each period. What a period leaves is lost.
    - `equal`: the same, but the last period gets all that is left.
    - `adapt`: decides volunteer by volunteer, by their gain and by whether spending is behind `equal`.
    - `workload`: `adapt`, measured against `plan` in place of `equal`.

    `plan` holds a number for each period, such as the last cycle's best spending; it is scaled to `total`.
    While it is empty or all zero, `workload` is `adapt`.
    """

    strategy: str
    total: int
    periods: int
    period: int = 0
    spent: int = 0
    gain_sum: float = 0.0
    gain_count: int = 0
    plan: Sequence[float] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        for option in _FIELDS:
            object.__setattr__(self, option.name, option.read(getattr(self, option.name)))
        if not isinstance(self.plan, Sequence | np.ndarray):
            raise InputError(f"plan must hold a number for each period, not {self.plan!r}")
        shares = Column(low=0, high=1e18).read("plan", self.plan, self.periods if len(self.plan) else 0)
        object.__setattr__(self, "plan", tuple(shares.tolist()))

    @property
    def left(self) -> int:
        return max(0, self.total - self.spent)

    @property
    def limit(self) -> int:
        """The most volunteers that this period can ask."""
        if self.period >= self.periods:
            return 0
        if self.strategy == "fixed" or (self.strategy == "equal" and not self._is_last):
            return min(self.left, self._even(self.period + 1) - self._even(self.period))
        return self.left

    def spend(self, gains: Iterable[float]) -> "Pacing":
        """The state after this period, given its volunteers' gains, best first.

        The first `after.spent - before.spent` of them are to be asked.
        """
        offered = islice(gains, self.limit)
        taken = self._adapt(offered) if self.strategy in ("adapt", "workload") else list(offered)
        return replace(
            self,
            period=self.period + 1,
            spent=self.spent + len(taken),
            gain_sum=self.gain_sum + (taken[-1] if taken else 0),
            gain_count=self.gain_count + bool(taken),
        )

    @property
    def _is_last(self) -> bool:
        return self.period == self.periods - 1

    def _adapt(self, gains: Iterable[float]) -> list[float]:
        """Algorithm 2: go on for a good gain with budget in hand, stop with neither, else toss a coin."""
        coin = np.random.default_rng([self.seed, self.period])
        usual = self.gain_sum / self.gain_count if self.gain_count else 0.0
        in_hand = self.left if self._is_last else self._planned(self.period + 1) - self.spent
        taken: list[float] = []
        for gain in gains:
            good = gain > usual and not math.isclose(gain, usual)
            if coin.random() >= (int(good) + int(in_hand > len(taken))) / 2:
                break
            taken.append(gain)
        return taken

    def _planned(self, periods: int) -> int:
        """What should have been spent after this many periods."""
        if self.strategy == "workload" and any(self.plan):
            return round(self.total * sum(self.plan[:periods]) / sum(self.plan))
        return self._even(periods)

    def _even(self, periods: int) -> int:
        if self.total < self.periods:  # a share would round to nothing, so ask somebody now and then
            return -(-self.total * periods // self.periods)
        return self.total // self.periods * periods


class PacedPolicy(Policy):
    """A policy that ranks volunteers by gain, so that a pacing can say where to stop."""

    @abstractmethod
    def spend(self, batch: Batch, pacing: Pacing) -> tuple[Offers, Pacing]:
        """One period's offers, and the pacing for the next."""


def choose_paced(
    policy: Policy, tasks: Tasks, volunteers: Volunteers, pacing: Pacing, now: float = 0, exclude: Any = None
) -> tuple[Offers, Pacing]:
    """`policy.choose` for one period, with `pacing` in place of its `budget`; and the pacing for the next."""
    if not isinstance(policy, PacedPolicy):
        raise InputError(f"Only the cover policies can be paced, not {getattr(policy, 'name', policy)!r}")
    if not isinstance(pacing, Pacing):
        raise InputError(f"pacing must be assign.Pacing, not {type(pacing).__name__}")
    return policy.spend(checked_batch(tasks, volunteers, now, exclude), pacing)
