"""A hierarchical Bayesian logistic model of who finishes an offer, updated as the answers come.

The log-odds are features · (shared weights + personal weights). Both are Gaussian. A volunteer's record
holds their weights *given* the shared ones, `own - pull @ shared`, so what is later learned about
everybody corrects every record without rewriting it, and one busy volunteer cannot pass for the crowd.
Their covariance is `(identity - pull) * variety`, so scaling `own` and `pull` down is forgetting.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from assign.distance import EARTH_KM
from assign.memory import Records
from assign.policies.adaptive import features as f
from assign.policies.adaptive.crowd import PROBIT, Crowd

# First guesses, which the crowd's churn scales.
#: What is known of somebody counts for half after this many days.
HALF_LIFE_DAYS = 240.0
#: The prior odds that somebody's habits changed just before an answer.
CHANGE_PER_ANSWER = 0.01

_DAY = 86_400
_IDENTITY = np.eye(f.PERSONAL, dtype=np.float32)

# A record: the day of the last answer, answers and finishes so far, the usual place of those finishes,
# the crowd's variety on that day, and the weights.
_SEEN, _ANSWERS, _FINISHES = range(3)
_HAUNT = slice(3, 6)
_VARIETY = slice(6, 6 + f.PERSONAL)
_OWN = slice(_VARIETY.stop, _VARIETY.stop + f.PERSONAL)
_PULL = slice(_OWN.stop, _OWN.stop + f.PERSONAL * f.COUNT)


class Situations(NamedTuple):
    """In a forecast, a row for each task, with a column for each volunteer in `km` and `load`.

    When learning, a row for each answer.
    """

    task_features: np.ndarray
    place: np.ndarray
    km: np.ndarray
    load: np.ndarray
    time: Any


class Forecast(NamedTuple):
    #: The log-odds, tasks by volunteers.
    mean: np.ndarray
    variance: np.ndarray
    #: For each volunteer: what one more recent offer adds to the log-odds, and their record.
    per_offer: np.ndarray
    answers: np.ndarray
    finishes: np.ndarray
    days_since: np.ndarray


#: Given each offer's chance if it was looked at, and the days since its volunteer's last outcome: the chance
#: that it was looked at.
Looked = Callable[[np.ndarray, np.ndarray], np.ndarray]


def chance(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The logistic function averaged over a Gaussian (MacKay's approximation), and never quite certain."""
    return 0.5 + 0.4999 * np.tanh(mean / np.sqrt(4 + 4 * PROBIT * variance))


class Willingness:
    def __init__(self) -> None:
        self.records = Records(b"AD03", np.zeros(_PULL.stop, np.float32))
        self.crowd = Crowd()

    def forecast(self, ids: list[Any], asked: Situations) -> Forecast:
        """Every task with every volunteer. A row of features is the task's part plus the pair's."""
        records, shared = self.records.read(ids), self.crowd.mean.astype(np.float32)
        task, pair = (
            asked.task_features.astype(np.float32),
            _pair_features(records, asked.place[:, None], asked),
        )
        personal, near = task[:, : f.PERSONAL], pair[:3]
        kept, (own, pull) = self._kept(records, asked.time), _weights(records)
        weights = own - pull @ shared
        habit = personal @ weights.T + np.einsum("ftv,vf->tv", near, weights[:, f.NEAR])
        mean = (task @ shared)[:, None] + np.einsum("ftv,f->tv", pair, shared[f.OF_PAIR]) + kept * habit
        variety = np.where(
            records[:, _ANSWERS, None] > 0, records[:, _VARIETY], np.float32(self.crowd.variety)
        )
        variance = _variance(personal, near, variety, pull, kept)
        # With chance 1 - kept they are somebody else by now, which matters most for an extreme record.
        variance += kept * (1 - kept) * habit**2
        per_offer = shared[f.LOAD] + kept * weights[:, f.LOAD]
        record = records[:, _ANSWERS], records[:, _FINISHES], _days_since(records, asked.time)
        return Forecast(mean, np.maximum(variance, 0), per_offer, *record)

    def learn(self, ids: list[Any], asked: Situations, finished: np.ndarray, find_looked: Looked) -> None:
        """One answer each from different volunteers."""
        records, rows = self.records.read(ids).astype(float), asked.task_features.copy()
        rows[:, f.OF_PAIR] = _pair_features(records, asked.place, asked).T
        _change_variety(records, self.crowd.variety)
        records[:, _OWN.start :] *= self._kept(records, asked.time)[:, None]
        as_known, as_anybody = self._chances(records, rows)
        looked = find_looked(as_known, _days_since(records, asked.time))
        odds = np.where(finished, as_anybody / as_known, (1 - as_anybody) / (1 - as_known))
        records[:, _OWN.start :] *= self._unchanged(1 + looked * (odds - 1))[:, None]
        self._update(records, rows, finished, looked)
        _note(records, asked, finished)
        for volunteer, record in zip(ids, records, strict=True):
            self.records.write(volunteer, record)

    def _kept(self, records: np.ndarray, time: Any) -> np.ndarray:
        return np.exp2(-_days_since(records, time) * (self.crowd.churn / HALF_LIFE_DAYS))

    def _chances(self, records: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each offer: from its volunteer as they are known, and from a stranger."""
        personal, shared = rows[:, : f.PERSONAL], self.crowd.mean
        own_mean, rest = _explain(records, rows)
        spread = personal * records[:, _VARIETY]
        as_known = chance(own_mean + rest @ shared, np.vecdot(spread, rest[:, : f.PERSONAL]))
        return as_known, chance(rows @ shared, np.vecdot(spread, personal))

    def _unchanged(self, odds: np.ndarray) -> np.ndarray:
        """The chance that each one's habits are as they were. An answer out of character lowers it."""
        self.crowd.learn_churn(odds)
        return 1 / (1 + CHANGE_PER_ANSWER * self.crowd.churn * odds)

    def _update(
        self, records: np.ndarray, rows: np.ndarray, finished: np.ndarray, looked: np.ndarray
    ) -> None:
        """Kalman updates of the crowd and then, in place, of the records."""
        (own, pull), (own_mean, rest) = _weights(records), _explain(records, rows)
        unexplained = rest[:, : f.PERSONAL]
        gain = unexplained * records[:, _VARIETY]
        on_mean = unexplained * (own - pull @ self.crowd.mean)
        lessons = self.crowd.learn_weights(
            rest, own_mean, np.vecdot(rows[:, : f.PERSONAL], gain), finished, looked
        )
        slope, curvature, shared_mean, shared_variance = lessons
        self.crowd.learn_variety(on_mean, unexplained * gain, slope, curvature)
        gain /= (1 - curvature * shared_variance)[:, None]
        own += gain * (slope + curvature * shared_mean)[:, None]
        pull += gain[:, :, None] * (curvature[:, None] * rest)[:, None]


def _days_since(records: np.ndarray, time: Any) -> np.ndarray:
    return np.maximum(time / _DAY - records[:, _SEEN], 0)


def _weights(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Views of `own` and `pull`."""
    return records[:, _OWN], records[:, _PULL].reshape(-1, f.PERSONAL, f.COUNT)


def _variance(
    task: np.ndarray, near: np.ndarray, variety: np.ndarray, pull: np.ndarray, kept: np.ndarray
) -> np.ndarray:
    """row @ covariance @ row for each pair, where a row is `task` with `near` in its NEAR columns."""
    rows = np.empty((len(pull), *task.shape), np.float32)
    rows[:] = task
    rows[:, :, f.NEAR] = near.T
    spread = rows * variety[:, None]
    explained = np.einsum("vtf,vtf->tv", rows @ pull[:, :, : f.PERSONAL], spread)
    return np.einsum("vtf,vtf->tv", rows, spread) - kept * explained


def _explain(records: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Expected log-odds are the first result, plus the second · shared weights."""
    own, pull = _weights(records)
    personal = rows[:, : f.PERSONAL]
    return np.vecdot(personal, own), rows - (personal[:, None] @ pull)[:, 0]


def _change_variety(records: np.ndarray, variety: np.ndarray) -> None:
    """Turn weights learned under another variety into those that the same answers give under this one."""
    own, pull = _weights(records)
    narrowing = records[:, None, _VARIETY] / variety - 1
    narrowing[records[:, _ANSWERS] == 0] = 0
    change = np.linalg.inv(_IDENTITY + (_IDENTITY - pull[:, :, : f.PERSONAL]) * narrowing)
    own[:] = np.vecdot(change, own[:, None])
    pull[:] = change @ pull
    records[:, _VARIETY] = variety


def _pair_features(records: np.ndarray, place: np.ndarray, asked: Situations) -> np.ndarray:
    gap = place.astype(np.float32) - records[:, _HAUNT]
    haunt_km = EARTH_KM * np.sqrt(np.einsum("...i,...i->...", gap, gap))
    return f.of_pairs(asked.km, asked.load, haunt_km, records[:, _FINISHES])


def _note(records: np.ndarray, asked: Situations, finished: np.ndarray) -> None:
    records[:, _SEEN] = np.maximum(records[:, _SEEN], asked.time / _DAY)
    records[:, _ANSWERS] += 1
    records[:, _FINISHES] += finished
    share = finished / np.minimum(np.maximum(records[:, _FINISHES], 1), 10)
    records[:, _HAUNT] += share[:, None] * (asked.place - records[:, _HAUNT])
