"""From several yes-or-no answers to one verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from assign.columns import Column, flags, numbers
from assign.options import Option
from assign.reputation import HIGH, MEDIUM

SURE_AT = Option("sure_at", float, 0.875, "The confidence at which no more answers are sought.", 0.5, 1)

# Taken at face value, a newcomer's 0.5 would count for nothing and a low reputation would count against
# its own answer, which a liar could steer. So newcomers get some credit, the low tier gets no say, and
# nobody is infallible.
_REPUTATION = (MEDIUM, 0.5, HIGH, 0.99)
_ACCURACY = (0.5, 0.62, HIGH, 0.99)


@dataclass(frozen=True)
class Weighing:
    verdict: bool
    #: The chance that the verdict is right: 0.5 when the answers cancel out.
    confidence: float
    #: Whether to stop asking.
    sure: bool


def majority(answers: Any) -> bool | None:
    """What most answers say, or None on a tie."""
    votes = flags("answers", answers)
    lead = 2 * int(votes.sum()) - len(votes)
    return lead > 0 if lead else None


def weigh(
    answers: Any, reputations: Any, *, sure_at: float = SURE_AT.default, waiting: Any = None
) -> Weighing:
    """Add up the answers as log-odds of being right: Wald's sequential test.

    `waiting` holds the reputations of all who may still answer, if that is known. The result is then also
    sure once they could not overturn it. When the weights cancel the majority decides, and a tie is False.
    """
    votes = flags("answers", answers)
    weights = _weights("reputations", reputations, len(votes))
    evidence = round(float(weights @ np.where(votes, 1, -1)), 12)
    confidence = float(1 / (1 + np.exp(-abs(evidence))))
    sure = confidence >= SURE_AT.read(sure_at) - 1e-9
    if waiting is not None:
        sure |= abs(evidence) > _weights("waiting", waiting, numbers("waiting", waiting).size).sum() + 1e-9
    return Weighing(evidence > 0 if evidence else bool(majority(votes)), confidence, bool(sure and evidence))


def _weights(label: str, reputations: Any, rows: int) -> np.ndarray:
    accuracy = np.interp(Column(low=0, high=1).read(label, reputations, rows), _REPUTATION, _ACCURACY)
    return np.log(accuracy / (1 - accuracy))
