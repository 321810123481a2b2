"""What is known of volunteers in general."""

import numpy as np

from assign.errors import InputError
from assign.policies.adaptive import features as f

#: Each answer leaves this much of what was known, so that the crowd can change too.
KEPT_PER_ANSWER = 0.9998
#: How firmly the first guess at a trait's log variance is held: one over that guess's own variance.
SPREAD_FIRMNESS = 1.0

_TAG = b"AS02"
_MOST_CATEGORIES = 256
_TRAITS = len(f.PRIOR_SPREAD)
_ENDS = np.cumsum([2, f.COUNT, f.COUNT**2, _TRAITS, _TRAITS])


class Crowd:
    """The Gaussian over the shared weights, how far people differ from them, and the categories seen."""

    def __init__(self, memory: bytes = b"") -> None:
        self._values = _read(memory) if memory else _prior()
        parts = np.split(self._values, _ENDS)
        self._tally, self.mean, covariance, self._widening, self._evidence, categories = parts
        self.covariance = covariance.reshape(f.COUNT, f.COUNT)
        self._categories: list[int] = categories.astype(np.int64).tolist()
        self._prior_covariance = np.diag(f.PRIOR_SD**2)

    def save(self) -> bytes:
        return _TAG + np.append(self._values[: _ENDS[-1]], self._categories).astype("<f8").tobytes()

    @property
    def usual_chance(self) -> float:
        """The share of recent offers that were finished. It starts at 0."""
        return float(self._tally[1] / (self._tally[0] + 10))

    @property
    def variety(self) -> np.ndarray:
        """The variance between people of each personal weight."""
        return (f.PRIOR_SPREAD**2 * np.exp(self._widening))[f.TRAIT]

    def slot(self, category: int, *, add: bool = False) -> int:
        """Categories take slots in the order in which they are first answered. Until then it is -1."""
        if category not in self._categories:
            if len(self._categories) == _MOST_CATEGORIES:
                return category % f.CATEGORY_SLOTS
            if not add:
                return -1
            self._categories.append(category)
        return self._categories.index(category) % f.CATEGORY_SLOTS

    def learn_weights(self, gain: np.ndarray, slope: float, curvature: float, finished: bool) -> None:
        """A Kalman update, from the answer's log likelihood as a function of the expected log-odds."""
        self.mean += slope * gain
        self.covariance -= curvature * gain[:, None] * gain
        self.covariance += (1 - KEPT_PER_ANSWER) * (self._prior_covariance - self.covariance)
        self._tally[:] = 0.998 * self._tally + (1, finished)

    def learn_variety(
        self, on_mean: np.ndarray, on_variance: np.ndarray, slope: float, curvature: float
    ) -> None:
        """Empirical Bayes by Fisher scoring, given how each weight's log variance bears on the forecast."""
        on_mean, on_variance = np.bincount(f.TRAIT, on_mean), np.bincount(f.TRAIT, on_variance)
        score = slope * on_mean + 0.5 * (slope**2 - curvature) * on_variance
        self._evidence[:] = KEPT_PER_ANSWER * self._evidence + curvature * on_mean**2
        self._evidence += 0.5 * (curvature * on_variance) ** 2
        self._widening += score / (self._evidence + SPREAD_FIRMNESS)
        self._widening.clip(-3, 3, out=self._widening)


def _prior() -> np.ndarray:
    return np.concatenate([[0, 0], f.PRIOR_MEAN, np.diag(f.PRIOR_SD**2).ravel(), np.zeros(2 * _TRAITS)])


def _read(memory: bytes) -> np.ndarray:
    if memory[:4] != _TAG or len(memory) % 8 != 4 or len(memory) < 8 * _ENDS[-1]:
        raise InputError("The shared memory was not saved by this policy and version")
    return np.frombuffer(memory, "<f8", offset=4).astype(float)
