"""What is known of volunteers in general."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from assign.errors import InputError
from assign.policies.adaptive import features as f

#: Each answer leaves this much of what was known, so that the crowd can change too.
KEPT_PER_ANSWER = 0.9998
#: How far one answer moves the log of the churn.
CHURN_STEP = 0.02
#: The logistic function is close to a normal distribution's, with this precision.
PROBIT = math.pi / 8

_TAG = b"AS03"
_MOST_CATEGORIES = 256
_TRAITS = len(f.PRIOR_SPREAD)
_BY_TRAIT = np.eye(_TRAITS)[f.TRAIT]
_PRIOR_COVARIANCE = np.diag(f.PRIOR_SD**2)
_PRIOR: tuple[Any, ...] = (
    [0, 0],
    [1],
    f.PRIOR_MEAN,
    _PRIOR_COVARIANCE.ravel(),
    np.zeros(_TRAITS),
    np.zeros(_TRAITS),
)
_ENDS = np.cumsum([0, *map(len, _PRIOR)]).tolist()


class Crowd:
    """The Gaussian over the shared weights, how far people differ from them, and the categories seen."""

    def __init__(self, memory: bytes = b"") -> None:
        values = _read(memory) if memory else np.concatenate(_PRIOR)
        self._values = values[: _ENDS[-1]]
        parts = (values[start:stop] for start, stop in pairwise(_ENDS))
        self._tally, self._churn, self.mean, covariance, self._widening, self._evidence = parts
        self._covariance = covariance.reshape(f.COUNT, f.COUNT)
        self._categories: list[int] = values[_ENDS[-1] :].astype(np.int64).tolist()

    def save(self) -> bytes:
        return _TAG + np.append(self._values, self._categories).astype("<f8").tobytes()

    @property
    def usual_chance(self) -> float:
        """The share of the last 500 or so offers that were finished. It starts at 0."""
        return float(self._tally[1] / (self._tally[0] + 10))

    @property
    def variety(self) -> np.ndarray:
        """The variance between people of each personal weight."""
        return (f.PRIOR_SPREAD**2 * np.exp(self._widening))[f.TRAIT]

    @property
    def churn(self) -> float:
        """How fast habits change here, as a multiple of the first guess."""
        return float(self._churn[0])

    def learn_churn(self, odds: np.ndarray) -> None:
        """`odds` is how much likelier each answer was from a stranger than from the volunteer as known."""
        step = CHURN_STEP * float((np.minimum(odds, 10) - 1).sum())
        self._churn[0] = min(max(self.churn * math.exp(step), 0.15), 4)

    def slot(self, category: int, *, add: bool = False) -> int:
        """Categories take slots in the order in which they are first answered. Until then it is -1."""
        if category not in self._categories:
            if len(self._categories) == _MOST_CATEGORIES:
                return category % f.CATEGORY_SLOTS
            if not add:
                return -1
            self._categories.append(category)
        return self._categories.index(category) % f.CATEGORY_SLOTS

    def learn_weights(
        self,
        rows: np.ndarray,
        offsets: np.ndarray,
        noises: np.ndarray,
        finished: np.ndarray,
        looked: np.ndarray,
    ) -> np.ndarray:
        """Assumed-density filtering of answers with log-odds of row · weights + N(offset, noise).

        `looked` is the chance that each offer was looked at. One that was not says nothing of the weights.
        Returns four columns: the slope and curvature of each answer's log likelihood in its expected
        log-odds, and the mean and variance that row · weights had.
        """
        lessons = []
        for row, offset, noise, done, seen in zip(
            rows, offsets.tolist(), noises.tolist(), finished.tolist(), looked.tolist(), strict=True
        ):
            gain = self._covariance.dot(row)
            mean, variance = float(row.dot(self.mean)), float(row.dot(gain))
            scale = 1 / math.sqrt(1 + PROBIT * (variance + noise))
            expected = 0.5 + 0.4999 * math.tanh(scale * (mean + offset) / 2)
            slope = seen * scale * (done - expected)
            curvature = seen * scale**2 * expected * max(1 - expected - expected * (1 - seen), 0)
            self.mean += slope * gain
            self._covariance -= curvature * (gain[:, None] * gain)
            lessons.append((slope, curvature, mean, variance))
        self._covariance += (1 - KEPT_PER_ANSWER ** len(rows)) * (_PRIOR_COVARIANCE - self._covariance)
        self._tally[:] = 0.998 ** len(rows) * self._tally + (len(rows), np.count_nonzero(finished))
        return np.array(lessons).T

    def learn_variety(
        self, on_mean: np.ndarray, on_variance: np.ndarray, slope: np.ndarray, curvature: np.ndarray
    ) -> None:
        """Empirical Bayes by Fisher scoring, given how each weight's log variance bore on each forecast."""
        on_mean, on_variance = on_mean @ _BY_TRAIT, on_variance @ _BY_TRAIT
        score = slope @ on_mean + 0.5 * (slope**2 - curvature) @ on_variance
        self._evidence *= KEPT_PER_ANSWER ** len(slope)
        self._evidence += curvature @ on_mean**2 + 0.5 * curvature**2 @ on_variance**2
        # The first guess counts as one unit of evidence, and is never left by more than a factor of e³.
        self._widening[:] = np.minimum(np.maximum(self._widening + score / (self._evidence + 1), -3), 3)


def _read(memory: bytes) -> np.ndarray:
    if memory[:4] != _TAG or len(memory) % 8 != 4 or len(memory) < 8 * _ENDS[-1]:
        raise InputError("The shared memory was not saved by this policy and version")
    return np.frombuffer(memory, "<f8", offset=4).astype(float)
