"""Which hours of the week people are free in, as a mixture of routines that is learned from everybody.

A *routine* is the hours in which somebody is free on an ordinary day, and whether their other days are busy,
free or the same. Every routine of one or two stretches a day is weighed against a person's outcomes by Bayes'
rule. The crowd's outcomes teach how common each routine is here, and which weekdays tend to be ordinary.
"""

from functools import cached_property

import numpy as np

from assign.errors import InputError
from assign.week import HOURS_IN_WEEK

#: How far one person can move the crowd's routines, and its ordinary days.
ROUTINE_STEP, DAY_STEP = 0.1, 0.1
#: The first guess keeps this much weight, or a routine that was missed early on could never be found.
OPEN_MIND = 0.1


def _stretch(start: int, length: int) -> np.ndarray:
    return (np.arange(24) - start) % 24 < length


_SINGLE = [_stretch(start, length) for start in range(24) for length in (2, 4, 6, 9, 13)]
_DOUBLE = [
    _stretch(start, length) | _stretch(start + gap, length)
    for start in range(24)
    for gap in (6, 8, 10, 12)
    for length in (2, 3)
]
#: Each row is a day, with 1 for a free hour. The first two are never free and always free.
_DAYS = np.array([_stretch(0, 0), _stretch(0, 24), *_SINGLE, *_DOUBLE], float)
#: Routines are a matrix, with a column for each ordinary day in _DAYS, and these rows for their other days.
_BUSY, _FREE, _SAME = range(3)
_OTHER_DAY = np.stack(np.broadcast_arrays(_BUSY, _FREE, np.arange(len(_DAYS))))

_BY_DAY = [0.1, 0.2, *[0.5 / len(_SINGLE)] * len(_SINGLE), *[0.2 / len(_DOUBLE)] * len(_DOUBLE)]
_FIRST_SHARES = np.tile(_BY_DAY, (3, 1))
# No routine is never free, since that could not be told apart from being unwilling.
_FIRST_SHARES[:, 0] = 0, 3 * _BY_DAY[0], 0
_FIRST_SHARES /= _FIRST_SHARES.sum()
# Only a first guess: a town that rests on other days soon outweighs it.
_FIRST_ORDINARY = np.array([0.85] * 5 + [0.3] * 2)
_FIRST = np.concatenate([_FIRST_SHARES.ravel(), _FIRST_ORDINARY, np.zeros(24)])
_TAG = b"WS01"


class Routines:
    SIZE = len(_TAG) + 8 * len(_FIRST)

    def __init__(self, memory: bytes = b"") -> None:
        if memory and len(memory) != self.SIZE:
            raise InputError("The shared memory was not saved by this policy and version")
        self._values = np.frombuffer(memory, "<f8", offset=4).astype(float) if memory else _FIRST.copy()
        self._shares = self._values[: _FIRST_SHARES.size].reshape(_FIRST_SHARES.shape)
        self._ordinary, self._asked_at = self._values[_FIRST_SHARES.size : -24], self._values[-24:]

    @staticmethod
    def is_at_start_of(memory: bytes) -> bool:
        return memory[:4] == _TAG

    def save(self) -> bytes:
        return _TAG + self._values.astype("<f8").tobytes()

    @property
    def outcomes(self) -> float:
        return float(self._asked_at.sum())

    @property
    def asking_hours(self) -> np.ndarray:
        """A mask of the week: the times of day at which people have been asked. Others may be quiet hours."""
        return np.tile(self._asked_at > 0, 7)

    def note_asked(self, hour_of_week: int) -> None:
        self._asked_at[hour_of_week % 24] += 1

    def learn(self, hours: np.ndarray, evidence: np.ndarray) -> np.ndarray:
        """Takes one person's outcomes, of which the last is new. Gives their log-odds of being free.

        `evidence` is the log of how much likelier each outcome was if they were free than if they were busy.
        """
        fit_before, _, ordinary_before = self._weigh(hours[:-1], evidence[:-1])
        fit, shares, ordinary = self._weigh(hours, evidence)
        # Only what the new outcome has changed is learned, so one busy volunteer cannot pass for the crowd.
        self._shares *= (1 + ROUTINE_STEP * (fit - 1)) / (1 + ROUTINE_STEP * (fit_before - 1))
        self._shares[:] = np.maximum(self._shares / self._shares.sum(), 1e-3 * _FIRST_SHARES)
        change = np.tensordot(shares, ordinary, 2) - np.tensordot(
            fit_before * self._prior(), ordinary_before, 2
        )
        self._ordinary[:] = np.clip(self._ordinary + DAY_STEP * change, 0.03, 0.97)
        vars(self).pop("log_odds", None)
        return _log_odds(shares, ordinary)

    def _prior(self) -> np.ndarray:
        return self._shares + OPEN_MIND * (_FIRST_SHARES - self._shares)

    @cached_property
    def log_odds(self) -> np.ndarray:
        """That a newcomer is free, for each hour of the week."""
        return _log_odds(self._prior(), self._ordinary)

    def _weigh(self, hours: np.ndarray, evidence: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each routine: how much likelier these outcomes make it, its chance, and its ordinary days."""
        by_hour = np.bincount(hours, evidence, HOURS_IN_WEEK).reshape(7, 24)
        fit = _DAYS @ by_hour.T
        fit = np.exp(np.maximum(fit - fit.max(axis=0), -30))
        as_ordinary = self._ordinary * fit
        by_day = as_ordinary + (1 - self._ordinary) * fit[_OTHER_DAY]
        likelihood, prior = by_day.prod(axis=2), self._prior()
        likelihood /= (prior * likelihood).sum()
        return likelihood, prior * likelihood, as_ordinary / by_day


def _log_odds(shares: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
    """Of being free at each hour of the week. `ordinary` is the chance that each weekday is ordinary."""
    other = shares[..., None] * (1 - ordinary)
    days = (shares[..., None] * ordinary).sum(axis=0) + other[_SAME]
    free = np.clip((days.T @ _DAYS + other[_FREE].sum(axis=0)[:, None]).ravel(), 1e-3, 1 - 1e-3)
    return np.log(free / (1 - free))
