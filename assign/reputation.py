"""Beta reputation (Jøsang and Ismail 2002), with the tiers of Yu et al. 2015."""

from typing import Any, Literal

import numpy as np

from assign.columns import numbers
from assign.errors import InputError

HIGH = 2 / 3
MEDIUM = 1 / 3


def beta_reputation(right: Any, wrong: Any) -> Any:
    """The chance that the next answer is right. Counts may be fractional, and numbers or arrays."""
    hits, misses = _counts("right", right), _counts("wrong", wrong)
    reputation = (hits + 1) / (hits + misses + 2)
    return reputation if reputation.ndim else float(reputation)


def reputation_tier(reputation: float) -> Literal["high", "medium", "low"]:
    if not 0 <= reputation <= 1:
        raise InputError(f"reputation must be from 0 to 1, not {reputation!r}")
    return "high" if reputation >= HIGH else "medium" if reputation >= MEDIUM else "low"


def _counts(label: str, given: Any) -> np.ndarray:
    counts = numbers(label, given)
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError(f"{label} must count answers, from 0 up, not {given!r}")
    return counts
