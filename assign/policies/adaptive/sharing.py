"""Sharing out a group of tasks: round by round, each task that wants one more offer gets one."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from assign.policies.adaptive.willingness import Forecast, chance
from assign.policies.wave import lowest

#: What using up a volunteer's last offer of the day costs, as a share of their chance.
RESERVE = 0.1


class Pick(NamedTuple):
    volunteer: int
    km: float
    chance: float
    #: The offers that this volunteer got earlier in the same batch.
    earlier: int
    answers: int
    finishes: int
    #: Whether a likelier candidate was free.
    passed_over_likelier: bool


@dataclass
class Wave:
    """One task's candidates, and those picked so far."""

    task: int
    rows: np.ndarray
    km: np.ndarray
    forecast: Forecast
    #: How much learning about a volunteer counts, beside getting this task done.
    curiosity: float
    #: For each offer that the wave may hold, the least that it must add to the task's chance.
    bars: list[float]
    #: The chance of each number of finishers short of the task's places.
    short: np.ndarray
    picks: list[Pick] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.unasked = np.ones(len(self.rows), bool)

    def scores(self, at: np.ndarray | slice, earlier: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, ...]:
        """The worth and the chance of asking these candidates; -inf for those who may not be asked."""
        variance = self.forecast.variance[at]
        likely = chance(self.forecast.mean[at] + self.forecast.per_offer[at] * earlier, variance)
        gain = likely * self.short.sum()
        # How far the answer is expected to move the estimate of this chance.
        slope = likely * (1 - likely)
        lesson = slope * variance * np.sqrt(slope / (1 + variance * slope))
        worth = gain + self.curiosity * lesson - RESERVE * likely / np.maximum(left, 1)
        allowed = self.unasked[at] & (left > 0) & (gain >= self.bars[len(self.picks)])
        return np.where(allowed, worth, -np.inf), likely * allowed


class Sharing:
    """Hands out `capacity`, and counts in `given` what each volunteer got. Both are changed in place."""

    def __init__(self, capacity: np.ndarray, given: np.ndarray) -> None:
        self.capacity = capacity
        self.given = given

    def fill(self, waves: list[Wave]) -> None:
        while waves := [wave for wave in waves if len(wave.picks) < len(wave.bars)]:
            picked = self._match(waves) if len(waves) > 1 else [(waves[0], None)]
            waves = [wave for wave, at in picked if self._take(wave, at)]

    def _scores(self, wave: Wave) -> tuple[np.ndarray, ...]:
        return wave.scores(slice(None), self.given[wave.rows], self.capacity[wave.rows])

    def _take(self, wave: Wave, at: int | None) -> bool:
        """Add a candidate to the wave: the one `at` this position, or else the best."""
        worth, likely = self._scores(wave)
        at = int(worth.argmax()) if at is None else at
        if worth[at] == -np.inf:
            return False
        row, forecast, finishes = int(wave.rows[at]), wave.forecast, float(likely[at])
        history = int(forecast.answers[at]), int(forecast.finishes[at])
        passed_over = bool(likely.max() > finishes + 0.02)
        wave.picks.append(
            Pick(row, float(wave.km[at]), finishes, int(self.given[row]), *history, passed_over)
        )
        wave.short = np.convolve(wave.short, (1 - finishes, finishes))[:-1]
        wave.unasked[at] = False
        self.capacity[row] -= 1
        self.given[row] += 1
        return True

    def _match(self, waves: list[Wave]) -> list[tuple[Wave, int | None]]:
        """One candidate for as many waves as can have one, with the greatest total worth."""
        # The other waves can take at most len(waves) - 1 of a wave's best, so no worse one is needed.
        shortlists = [lowest(-self._scores(wave)[0], len(waves)) for wave in waves]
        rows, wanted = np.unique(
            np.concatenate([wave.rows[at] for wave, at in zip(waves, shortlists, strict=True)]),
            return_counts=True,
        )
        # A volunteer has a seat for each offer they can take, and each is worth less than the one before.
        seats = np.minimum(wanted, self.capacity[rows])
        first_seat = seats.cumsum() - seats
        worth = np.full((len(waves), seats.sum()), -np.inf)
        position = np.zeros(worth.shape, np.intp)
        for index, (wave, shortlist) in enumerate(zip(waves, shortlists, strict=True)):
            whose = rows.searchsorted(wave.rows[shortlist])
            counts = seats[whose]
            at = shortlist.repeat(counts)
            nth = np.arange(len(at)) - (counts.cumsum() - counts).repeat(counts)
            seat, row = first_seat[whose].repeat(counts) + nth, wave.rows[at]
            worth[index, seat] = wave.scores(at, self.given[row] + nth, self.capacity[row] - nth)[0]
            position[index, seat] = at
        matched = zip(*linear_sum_assignment(np.maximum(worth, -1e6), maximize=True), strict=True)
        return [(waves[i], int(position[i, seat])) for i, seat in matched if worth[i, seat] > -np.inf]
