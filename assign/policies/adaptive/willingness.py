"""A hierarchical Bayesian logistic model of who finishes an offer, updated one answer at a time.

The log-odds are features · (shared weights + personal weights). Both are Gaussian. A volunteer's record
holds their weights *given* the shared ones, `own - pull @ shared`, so what is later learned about
everybody corrects every record without rewriting it, and one busy volunteer cannot pass for the crowd.
"""

import math
from typing import NamedTuple

import numpy as np

from assign.distance import EARTH_KM
from assign.errors import InputError
from assign.memory import Records
from assign.policies.adaptive import features as f

#: What is known of somebody counts for half after this many days, and for a little less after each answer.
HALF_LIFE_DAYS = 120.0
KEPT_PER_ANSWER = 0.98
#: The same for what is known of everybody.
SHARED_KEPT_PER_ANSWER = 0.9999

_DAY = 86_400
_PROBIT = math.pi / 8
_SHARED_TAG = b"AS01"
_MOST_CATEGORIES = 256

# A record: the day of the last answer, answers and finishes so far, the usual place of those, the weights.
_SEEN, _ANSWERS, _FINISHES = range(3)
_PLACE = slice(3, 6)
_OWN = slice(6, 6 + f.PERSONAL)
_PULL = slice(_OWN.stop, _OWN.stop + f.PERSONAL * f.COUNT)
_PRIOR_COVARIANCE = np.diag(f.PRIOR_SD**2)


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
    return 0.5 + 0.5 * np.tanh(0.5 * mean / np.sqrt(1 + _PROBIT * variance))


class Willingness:
    def __init__(self) -> None:
        self.records = Records(b"AD01", np.zeros(_PULL.stop, np.float32))
        self.load_shared(b"")

    @property
    def usual_chance(self) -> float:
        """The share of recent offers that were finished. It starts at 0."""
        return float(self._tally[1] / (self._tally[0] + 10))

    def slot(self, category: int, *, add: bool = False) -> int:
        """Categories take slots in the order in which they are first answered."""
        if category not in self._categories:
            if len(self._categories) == _MOST_CATEGORIES:
                return category % f.CATEGORY_SLOTS
            if not add:
                return -1
            self._categories.append(category)
        return self._categories.index(category) % f.CATEGORY_SLOTS

    def forecast(
        self, ids: list, setting: f.Setting, place: np.ndarray, km: np.ndarray, load: np.ndarray, now: float
    ) -> Forecast:
        records = self.records.read(ids)
        kept = _kept(records[:, _SEEN], now)
        rows = f.features(setting, km, load, _haunt(records, place, km))
        personal = rows[:, : f.PERSONAL].astype(np.float32)
        pull = records[:, _PULL].reshape(-1, f.PERSONAL, f.COUNT)
        pulled = np.matmul(personal[:, None], pull)[:, 0]
        own = np.vecdot(personal, records[:, _OWN]) - pulled @ self._mean
        variance = np.vecdot(personal, personal - kept[:, None] * pulled[:, : f.PERSONAL])
        load_weight = self._mean[f.LOAD] + kept * (
            records[:, _OWN.start + f.LOAD] - pull[:, f.LOAD] @ self._mean
        )
        return Forecast(
            rows @ self._mean + kept * own,
            np.maximum(variance, 0),
            load_weight * f.SPREAD[f.LOAD],
            records[:, _ANSWERS],
            records[:, _FINISHES],
        )

    def learn(self, volunteer: object, answer: Answer) -> None:
        """Assumed-density filtering: the answer becomes a Gaussian reading, then two Kalman updates."""
        record = self.records.read([volunteer])[0].astype(float)
        km = np.array([answer.km])
        row = f.features(answer.setting, km, np.array([answer.load]), _haunt(record[None], answer.place, km))[
            0
        ]
        record[_OWN.start :] *= KEPT_PER_ANSWER * _kept(record[_SEEN], answer.time)
        own, pull = record[_OWN], record[_PULL].reshape(f.PERSONAL, f.COUNT)
        personal = row[: f.PERSONAL]
        through_shared = row - personal @ pull
        personal_gain, shared_gain = through_shared[: f.PERSONAL], self._covariance @ through_shared
        personal_variance, shared_variance = personal @ personal_gain, through_shared @ shared_gain
        own_part, shared_part = personal @ own, through_shared @ self._mean
        surprise, noise = _reading(
            own_part + shared_part, personal_variance + shared_variance, answer.finished
        )

        step = personal_gain / (personal_variance + noise)
        own += step * (surprise + shared_part)
        pull += step[:, None] * through_shared
        step = shared_gain / (personal_variance + shared_variance + noise)
        self._mean += step * surprise
        self._covariance -= step[:, None] * shared_gain
        self._covariance += (1 - SHARED_KEPT_PER_ANSWER) * (_PRIOR_COVARIANCE - self._covariance)
        self._tally[:] = 0.998 * self._tally + (1, answer.finished)
        _note(record, answer)
        self.records.write(volunteer, record)

    def save_shared(self) -> bytes:
        parts = (self._tally, self._mean, self._covariance.ravel(), self._categories)
        return _SHARED_TAG + np.concatenate(parts).astype("<f8").tobytes()

    def load_shared(self, memory: bytes) -> None:
        ends = np.cumsum([2, f.COUNT, f.COUNT**2])
        if not memory:
            values = np.concatenate([[0, 0], f.PRIOR_MEAN, _PRIOR_COVARIANCE.ravel()])
        elif memory[:4] == _SHARED_TAG and len(memory) % 8 == 4 and len(memory) > 8 * ends[-1]:
            values = np.frombuffer(memory, "<f8", offset=4).astype(float)
        else:
            raise InputError("The shared memory was not saved by this policy and version")
        self._tally, self._mean, covariance, categories = np.split(values, ends)
        self._covariance = covariance.reshape(f.COUNT, f.COUNT)
        self._categories: list[int] = categories.astype(np.int64).tolist()


def _kept(seen: np.ndarray, now: float) -> np.ndarray:
    return np.exp2(np.minimum(seen - now / _DAY, 0) / HALF_LIFE_DAYS)


def _haunt(records: np.ndarray, place: np.ndarray, km: np.ndarray) -> np.ndarray:
    """How much further, in log km, a place is from where each has helped than from where they are."""
    gap = records[:, _PLACE] - place
    from_haunt = np.minimum(EARTH_KM * np.sqrt(np.vecdot(gap, gap)), 30)
    finishes = records[:, _FINISHES]
    return finishes / (finishes + 1) * (np.log1p(from_haunt) - np.log1p(np.minimum(km, 30)))


def _reading(mean: float, variance: float, finished: bool) -> tuple[float, float]:
    """The Gaussian reading that moves the log-odds as this answer does: its gap from `mean`, its noise."""
    scale = 1 / math.sqrt(1 + _PROBIT * variance)
    expected = min(max(0.5 + 0.5 * math.tanh(0.5 * scale * mean), 1e-4), 1 - 1e-4)
    curvature = scale**2 * expected * (1 - expected)
    return scale * (finished - expected) / curvature, 1 / curvature - variance


def _note(record: np.ndarray, answer: Answer) -> None:
    day = answer.time / _DAY
    record[_SEEN] = max(record[_SEEN], day) if record[_ANSWERS] else day
    record[_ANSWERS] += 1
    if answer.finished:
        record[_FINISHES] += 1
        record[_PLACE] += (answer.place - record[_PLACE]) / min(record[_FINISHES], 10)
