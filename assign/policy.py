"""The one interface that every policy has."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from assign.batch import Batch
from assign.columns import flags
from assign.errors import InputError
from assign.tables import Offers, Tasks, Volunteers


class Policy(ABC):
    """Turns tasks and volunteers into offers. Make one with `assign.create`.

    A subclass takes `rng` and its options as arguments and writes `_choose`. One that learns also sets
    `memory_key`, and writes `_observe` and the methods that save and load.
    """

    name = ""
    #: Policies with the same key can share what they have saved. None: the policy learns nothing.
    memory_key: str | None = None

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def choose(self, tasks: Tasks, volunteers: Volunteers, now: float = 0, exclude: Any = None) -> Offers:
        """The offers to make at `now` (Unix seconds), leaving out `exclude`: (task ids, volunteer ids)."""
        return self._choose(checked_batch(tasks, volunteers, now, exclude))

    def observe(self, offers: Offers, finished: Any) -> None:
        """Learn whether each offer was taken and finished. Report each offer once."""
        _require("offers", offers, Offers)
        outcomes = flags("finished", finished, len(offers))
        if len(offers):
            self._observe(offers, outcomes)

    def save(self, volunteer_ids: Iterable[Any]) -> dict[Any, bytes]:
        """What has been learned about each of these volunteers. Empty bytes stand for nothing."""
        return dict.fromkeys(plain_ids(volunteer_ids), b"")

    def load(self, memories: Mapping[Any, bytes]) -> None:  # noqa: B027
        """Replace what is known about these volunteers with what `save` gave."""

    def save_shared(self) -> bytes:
        """What has been learned about volunteers in general."""
        return b""

    def load_shared(self, memory: bytes) -> None:  # noqa: B027
        """Replace what is known about volunteers in general with what `save_shared` gave."""

    @abstractmethod
    def _choose(self, batch: Batch) -> Offers:
        """Either table may be empty."""

    def _observe(self, offers: Offers, finished: np.ndarray) -> None:  # noqa: B027
        """There is at least one offer."""


def checked_batch(tasks: Tasks, volunteers: Volunteers, now: float, exclude: Any = None) -> Batch:
    _require("tasks", tasks, Tasks)
    _require("volunteers", volunteers, Volunteers)
    if not isinstance(now, Real) or not math.isfinite(now):
        raise InputError(f"now must be a number of Unix seconds, not {now!r}")
    return Batch(tasks, volunteers, float(now), exclude)


def plain_ids(ids: Iterable[Any]) -> list[Any]:
    return ids.tolist() if isinstance(ids, np.ndarray) else list(ids)


def _require(label: str, given: object, kind: type) -> None:
    if not isinstance(given, kind):
        raise InputError(f"{label} must be assign.{kind.__name__}, not {type(given).__name__}")
