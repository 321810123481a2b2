"""How evenly a place's visits are spread over its visitors, in nats (Cranshaw et al. 2010)."""

from typing import Any

import numpy as np

from assign.columns import numbers
from assign.errors import InputError


def location_entropy(counts: Any) -> float:
    """The entropy of one place, from the visits of each visitor. It is 0 with fewer than two visitors."""
    visits = numbers("counts", counts)
    if visits.ndim != 1 or not (np.isfinite(visits) & (visits >= 0)).all():
        raise InputError("counts must be a flat sequence of numbers from 0 up")
    shares = visits[visits > 0] / visits.sum()
    return abs(float(shares @ np.log(shares)))


def place_entropies(place: np.ndarray, visitor: np.ndarray, places: int) -> tuple[np.ndarray, np.ndarray]:
    """The entropy and the distinct visitors of places 0 to `places` - 1, from one row for each visit.

    Places and visitors are numbered from 0. A place may be a venue, a grid cell or a task's region.
    """
    stride = int(visitor.max(initial=0)) + 1
    pairs, visits = np.unique(place.astype(np.int64) * stride + visitor, return_counts=True)
    where = pairs // stride
    shares = visits / np.bincount(where, visits, places)[where]
    return np.abs(np.bincount(where, shares * np.log(shares), places)), np.bincount(where, minlength=places)


def scaled(entropies: np.ndarray) -> np.ndarray:
    """LE / MaxLE, as `Tasks.entropy` takes it."""
    return entropies / (entropies.max(initial=0) or 1)
