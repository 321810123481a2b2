"""A hierarchical Bayesian logistic model of who finishes an offer, updated one answer at a time.

The log-odds are features · (shared weights + personal weights). Both are Gaussian. A volunteer's record
holds their weights *given* the shared ones, `own - pull @ shared`, so what is later learned about
everybody corrects every record without rewriting it, and one busy volunteer cannot pass for the crowd.
Their covariance is `(identity - pull) * variety`, so scaling `own` and `pull` down is forgetting.
"""

import math
from typing import NamedTuple

import numpy as np

from assign.distance import EARTH_KM
from assign.memory import Records
from assign.policies.adaptive import features as f
from assign.policies.adaptive.crowd import Crowd

#: What is known of somebody counts for half after this many days.
HALF_LIFE_DAYS = 120.0
#: The prior chance that somebody's habits changed just before an answer.
CHANGE_PER_ANSWER = 0.02

_DAY = 86_400
_PROBIT = math.pi / 8
_IDENTITY = np.eye(f.PERSONAL)

# A record: the day of the last answer, answers and finishes so far, the usual place of those finishes,
# the crowd's variety on that day, and the weights.
_SEEN, _ANSWERS, _FINISHES = range(3)
_PLACE = slice(3, 6)
_VARIETY = slice(6, 6 + f.PERSONAL)
_OWN = slice(_VARIETY.stop, _VARIETY.stop + f.PERSONAL)
_PULL = slice(_OWN.stop, _OWN.stop + f.PERSONAL * f.COUNT)


class Answer(NamedTuple):
    setting: f.Setting
    place: np.ndarray
    km: float
    load: float
    time: float
    finished: bool


class Forecast(NamedTuple):
    """For each volunteer: the mean and variance of the log-odds, and what one more recent offer adds."""

    mean: np.ndarray
    variance: np.ndarray
    per_offer: np.ndarray
    answers: np.ndarray
    finishes: np.ndarray


def chance(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The logistic function averaged over a Gaussian (MacKay's approximation)."""
    return 0.5 + 0.5 * np.tanh(mean / np.sqrt(4 + 4 * _PROBIT * variance))


class Willingness:
    def __init__(self) -> None:
        self.records = Records(b"AD02", np.zeros(_PULL.stop, np.float32))
        self.crowd = Crowd()

    def forecast(
        self, ids: list, setting: f.Setting, place: np.ndarray, km: np.ndarray, load: np.ndarray, now: float
    ) -> Forecast:
        records, shared = self.records.read(ids), self.crowd.mean
        kept = _kept(records[:, _SEEN], now)
        rows = f.features(setting, km, load, _haunt(records, place, km))
        personal = rows[:, : f.PERSONAL].astype(np.float32)
        pull = records[:, _PULL].reshape(-1, f.PERSONAL, f.COUNT)
        pulled = np.matmul(personal[:, None], pull)[:, 0]
        own = np.vecdot(personal, records[:, _OWN]) - pulled @ shared
        variety = np.where(records[:, _ANSWERS, None] > 0, records[:, _VARIETY], self.crowd.variety)
        variance = np.vecdot(personal * variety, personal - kept[:, None] * pulled[:, : f.PERSONAL])
        own_load = records[:, _OWN.start + f.LOAD] - pull[:, f.LOAD] @ shared
        return Forecast(
            rows @ shared + kept * own,
            np.maximum(variance, 0),
            shared[f.LOAD] + kept * own_load,
            records[:, _ANSWERS],
            records[:, _FINISHES],
        )

    def learn(self, volunteer: object, answer: Answer) -> None:
        record = self.records.read([volunteer])[0].astype(float)
        km, load = np.array([answer.km]), np.array([answer.load])
        row = f.features(answer.setting, km, load, _haunt(record[None], answer.place, km))[0]
        own, pull = record[_OWN], record[_PULL].reshape(f.PERSONAL, f.COUNT)
        variety = self.crowd.variety
        if record[_ANSWERS]:
            _change_prior(own, pull, record[_VARIETY], variety)
            record[_OWN.start :] *= _kept(record[_SEEN], answer.time)
            record[_OWN.start :] *= self._unchanged(own, pull, variety, row, answer.finished)
        self._update(own, pull, variety, row, answer.finished)
        record[_VARIETY] = variety
        _note(record, answer)
        self.records.write(volunteer, record)

    def _unchanged(
        self, own: np.ndarray, pull: np.ndarray, variety: np.ndarray, row: np.ndarray, finished: bool
    ) -> float:
        """The chance that habits are as they were. An answer that is out of character lowers it."""
        personal, sign = row[: f.PERSONAL], 1 if finished else -1
        rest, spread = row - personal @ pull, personal * variety
        as_before = _chance(sign * (personal @ own + rest @ self.crowd.mean), spread @ rest[: f.PERSONAL])
        as_anybody = _chance(sign * (row @ self.crowd.mean), spread @ personal)
        return 1 / (1 + CHANGE_PER_ANSWER * as_anybody / as_before)

    def _update(
        self, own: np.ndarray, pull: np.ndarray, variety: np.ndarray, row: np.ndarray, finished: bool
    ) -> None:
        """Assumed-density filtering of the crowd, and in place, of `own` and `pull`."""
        crowd, personal = self.crowd, row[: f.PERSONAL]
        rest = row - personal @ pull
        unexplained = rest[: f.PERSONAL]
        personal_gain, shared_gain = unexplained * variety, crowd.covariance @ rest
        shared_mean, shared_variance = rest @ crowd.mean, rest @ shared_gain
        mean, variance = personal @ own + shared_mean, personal @ personal_gain + shared_variance
        expected, flattening = _chance(mean, variance), 1 / (1 + _PROBIT * variance)
        slope, curvature = (
            (finished - expected) * math.sqrt(flattening),
            expected * (1 - expected) * flattening,
        )

        crowd.learn_variety(
            unexplained * (own - pull @ crowd.mean), unexplained * personal_gain, slope, curvature
        )
        crowd.learn_weights(shared_gain, slope, curvature, finished)
        step = personal_gain / (1 - curvature * shared_variance)
        own += step * (slope + curvature * shared_mean)
        pull += curvature * step[:, None] * rest


def _chance(mean: float, variance: float) -> float:
    """`chance` for one volunteer, and never quite certain."""
    return 0.5 + 0.4999 * math.tanh(mean / math.sqrt(4 + 4 * _PROBIT * max(variance, 0)))


def _change_prior(own: np.ndarray, pull: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
    """Turn weights learned under one variety into those that the same answers give under another."""
    change = np.linalg.inv(_IDENTITY + (_IDENTITY - pull[:, : f.PERSONAL]) * (old / new - 1))
    own[:] = change @ own
    pull[:] = change @ pull


def _kept(seen: np.ndarray, now: float) -> np.ndarray:
    return np.exp2(np.minimum(seen - now / _DAY, 0) / HALF_LIFE_DAYS)


def _haunt(records: np.ndarray, place: np.ndarray, km: np.ndarray) -> np.ndarray:
    """How much further, in log km, a place is from where each has helped than from where they are."""
    gap = records[:, _PLACE] - place
    from_haunt = np.minimum(EARTH_KM * np.sqrt(np.vecdot(gap, gap)), f.FAR_KM)
    finishes = records[:, _FINISHES]
    return finishes / (finishes + 1) * np.log((1 + from_haunt) / (1 + np.minimum(km, f.FAR_KM)))


def _note(record: np.ndarray, answer: Answer) -> None:
    day = answer.time / _DAY
    record[_SEEN] = max(record[_SEEN], day) if record[_ANSWERS] else day
    record[_ANSWERS] += 1
    if answer.finished:
        record[_FINISHES] += 1
        record[_PLACE] += (answer.place - record[_PLACE]) / min(record[_FINISHES], 10)
