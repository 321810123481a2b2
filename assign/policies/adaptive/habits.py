"""Whether a volunteer will look at an offer at a given hour of the week, learned from their outcomes.

A person's week is taken to follow one *routine*: the hours in which they are free on ordinary days, and
whether their other days are free, busy or the same. Every routine of one or two stretches a day is weighed
against their last outcomes by Bayes' rule. How common each routine is here, and which weekdays are the
ordinary ones, is learned from everybody by online expectation-maximisation.

Apart from that, anybody may stop reading after an offer that they did not take, and may come back later.
"""

from typing import Any

import numpy as np

from assign.errors import InputError
from assign.memory import Records
from assign.week import HOURS_IN_WEEK

#: The chance that somebody who is busy looks at an offer all the same.
LOOKS_WHEN_BUSY = 0.2
#: The chance that somebody stops reading after an offer that they did not take.
STOPPING = 0.02
#: Half of those who have stopped are expected back after this many days.
BACK_IN_DAYS = 60.0
#: How many of a person's outcomes are kept.
REMEMBERED = 40
GONE = 1
#: How far one outcome moves the crowd's routines and its ordinary days.
ROUTINE_STEP, DAY_STEP = 0.02, 0.02
#: The first guess keeps this much weight, or a routine that was missed early on could never be found.
OPEN_MIND = 0.2


def _stretch(start: int, length: int) -> np.ndarray:
    return (np.arange(24) - start) % 24 < length


_SINGLE = [_stretch(start, length) for start in range(24) for length in (2, 4, 6, 9, 13)]
_DOUBLE = [
    _stretch(start, length) | _stretch(start + gap, length)
    for start in range(24)
    for gap in (6, 8, 10, 12)
    for length in (2, 3)
]
#: Each row is an ordinary day, with 1 for a free hour. The first two are never free and always free.
_DAYS = np.array([_stretch(0, 0), _stretch(0, 24), *_SINGLE, *_DOUBLE], float)
_NEVER, _ALWAYS = 0, 1
#: For each routine, the row in _DAYS of its other days: busy, free, or the same as its ordinary days.
_OTHER = np.stack(np.broadcast_arrays(_NEVER, _ALWAYS, np.arange(len(_DAYS))))
_FIRST_SHARES = (
    np.tile([0.1, 0.2, *[0.5 / len(_SINGLE)] * len(_SINGLE), *[0.2 / len(_DOUBLE)] * len(_DOUBLE)], (3, 1))
    / 3
)
_FIRST_ORDINARY = np.array([0.85] * 5 + [0.3] * 2)

_TAG = b"WS01"
_FIRST = np.concatenate([_FIRST_SHARES.ravel(), _FIRST_ORDINARY, np.zeros(24)])

# A record: the chance that they still read; for each outcome its hour of the week, and how much likelier it
# was if they were free than if busy, in logs; and how their log-odds of being free differ from the crowd's.
_READING = 0
_HOURS = slice(1, 1 + REMEMBERED)
_EVIDENCE = slice(_HOURS.stop, _HOURS.stop + REMEMBERED)
_OFFSETS = slice(_EVIDENCE.stop, _EVIDENCE.stop + HOURS_IN_WEEK)


class Routines:
    """What is known of the crowd's weeks."""

    SIZE = len(_TAG) + 8 * len(_FIRST)

    def __init__(self, memory: bytes = b"") -> None:
        if memory and (memory[:4] != _TAG or len(memory) != self.SIZE):
            raise InputError("The shared memory was not saved by this policy and version")
        self._values = np.frombuffer(memory, "<f8", offset=4).astype(float) if memory else _FIRST.copy()
        shares, self._ordinary, self._asked_at = np.split(self._values, [-31, -24])
        self._shares = shares.reshape(3, -1)

    def save(self) -> bytes:
        return _TAG + self._values.astype("<f8").tobytes()

    @property
    def asking_hours(self) -> np.ndarray:
        """A mask of the week: the times of day at which people have been asked. The rest may be quiet hours."""
        return np.tile(self._asked_at >= 1, 7)

    def log_odds(self) -> np.ndarray:
        """That a newcomer is free, for each hour of the week."""
        shares, ordinary = self._prior()
        return _log_odds(shares, np.broadcast_to(ordinary, (*shares.shape, 7)))

    def _prior(self) -> tuple[np.ndarray, np.ndarray]:
        return (
            self._shares + OPEN_MIND * (_FIRST_SHARES - self._shares),
            self._ordinary + OPEN_MIND / 2 * (0.5 - self._ordinary),
        )

    def learn(self, hours: np.ndarray, evidence: np.ndarray) -> np.ndarray:
        """Takes one person's outcomes, the newest last. Gives their log-odds of being free at each hour."""
        by_hour = np.bincount(hours, evidence, HOURS_IN_WEEK).reshape(7, 24)
        fit = _DAYS @ by_hour.T
        fit = np.exp(np.maximum(fit - fit.max(axis=0), -30))
        shares, ordinary = self._prior()
        as_ordinary = ordinary * fit
        by_day = as_ordinary + (1 - ordinary) * fit[_OTHER]
        shares *= by_day.prod(axis=2)
        shares /= shares.sum()
        ordinary = as_ordinary / by_day
        self._shares += ROUTINE_STEP * (shares - self._shares)
        self._ordinary += DAY_STEP * (np.tensordot(shares, ordinary, 2) - self._ordinary)
        self._asked_at[hours[-1] % 24] += 1
        return _log_odds(shares, ordinary)


def _log_odds(shares: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
    """`ordinary` is, for each routine, the chance that each weekday is an ordinary day."""
    other = shares[..., None] * (1 - ordinary)
    days = (shares[..., None] * ordinary).sum(axis=0) + other[2]
    free = np.clip((days.T @ _DAYS + other[_ALWAYS].sum(axis=0)[:, None]).ravel(), 1e-3, 1 - 1e-3)
    return np.log(free / (1 - free))


class Habits:
    def __init__(self) -> None:
        blank = np.zeros(_OFFSETS.stop, np.float16)
        blank[_READING] = 1
        self.records = Records(b"WK01", blank)
        self.routines = Routines()

    def forecast(self, ids: list[Any], days_since: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance that each still reads, and that each is free at each hour of the week."""
        records = self.records.read(ids)
        stopped = (1 - records[:, _READING].astype(float)) * np.exp2(-days_since / BACK_IN_DAYS)
        odds_against = np.exp(-self.routines.log_odds().astype(np.float32) - records[:, _OFFSETS])
        return 1 - stopped, 1 / (1 + odds_against)

    def learn(
        self, volunteer: Any, hour: int, *, days_since: float, if_looking: float, known_free: bool, done: bool
    ) -> float:
        """`if_looking` was their chance if they looked at the offer. Gives the chance that they did look."""
        record = self.records.read([volunteer])[0].astype(float)
        (reading,), (free,) = self.forecast([volunteer], np.array([days_since]))
        looks = 1.0 if known_free else looking(free[hour])
        missed = 1 - looks * if_looking
        record[_READING] = 1 if done else (1 - STOPPING) * reading * missed / (1 - reading * (1 - missed))
        if not known_free:
            if_busy = LOOKS_WHEN_BUSY * if_looking
            ratio = if_looking / if_busy if done else (1 - if_looking) / (1 - if_busy)
            record[_HOURS] = [*record[_HOURS][1:], hour]
            record[_EVIDENCE] = [*record[_EVIDENCE][1:], np.log(ratio)]
            theirs = self.routines.learn(record[_HOURS].astype(int), record[_EVIDENCE])
            record[_OFFSETS] = theirs - self.routines.log_odds()
        self.records.write(volunteer, record)
        return 1 if done else looks * (1 - if_looking) / missed * record[_READING] ** GONE


def looking(free: Any) -> Any:
    """The chance of looking at an offer, from that of being free."""
    return LOOKS_WHEN_BUSY + (1 - LOOKS_WHEN_BUSY) * free
