"""One call of `choose`, and the rules of who may be asked that hold for every policy."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from assign.columns import identifiers
from assign.errors import InputError
from assign.tables import Offers, Tasks, Volunteers


class Batch:
    """Policies work in row numbers of `tasks` and `volunteers`; `offers` turns rows back into ids."""

    def __init__(self, tasks: Tasks, volunteers: Volunteers, now: float, exclude: Any = None) -> None:
        self.tasks = tasks
        self.volunteers = volunteers
        self.now = now
        #: A mask of the tasks that still need somebody and are not past their deadline.
        self.open = (tasks.places > 0) & (tasks.deadline >= now)
        task, volunteer = (np.empty(0, np.intp),) * 2 if exclude is None else self._rows_of(exclude)
        #: Sorted keys, task row * len(volunteers) + volunteer row, of pairs that must not be offered.
        self.excluded = np.sort((task * len(volunteers) + volunteer)[volunteer >= 0])
        #: The offers that each task has had.
        self.asked = np.where(np.isnan(tasks.asked), np.bincount(task, minlength=len(tasks)), tasks.asked)

    def candidates(self, task: int, capacity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the volunteers who may be offered one task, and their distances."""
        km = self.volunteers.km_to(self.tasks.xyz[task])
        allowed = (capacity > 0) & (km <= np.minimum(self.volunteers.radius_km, self.tasks.radius_km[task]))
        if len(self.excluded):
            first = task * len(self.volunteers)
            start, stop = np.searchsorted(self.excluded, [first, first + len(self.volunteers)])
            allowed[self.excluded[start:stop] - first] = False
        rows = allowed.nonzero()[0]
        return rows, km[rows]

    def allows(self, task: np.ndarray, volunteer: np.ndarray, km: np.ndarray) -> np.ndarray:
        """A mask of the pairs of rows that may be offered. The arguments broadcast."""
        allowed = (km <= self.tasks.radius_km[task]) & (km <= self.volunteers.radius_km[volunteer])
        allowed &= self.open[task] & (self.volunteers.capacity > 0)[volunteer]
        if len(self.excluded):
            allowed &= ~np.isin(
                np.multiply(task, len(self.volunteers), dtype=np.int64) + volunteer, self.excluded
            )
        return allowed

    def km(self, task: np.ndarray, volunteer: np.ndarray) -> np.ndarray:
        return self.volunteers.km_to(self.tasks.xyz[task], volunteer)

    def offers(
        self, task: Sequence[int] | np.ndarray, volunteer: Sequence[int] | np.ndarray, **columns: Any
    ) -> Offers:
        """Offers for pairs of rows. `km` is the direct distance unless given."""
        task, volunteer = np.asarray(task, np.intp), np.asarray(volunteer, np.intp)
        if "km" not in columns:
            columns["km"] = self.km(task, volunteer)
        return Offers(self.tasks.id[task], self.volunteers.id[volunteer], **columns)

    def _rows_of(self, exclude: Any) -> tuple[np.ndarray, np.ndarray]:
        """The excluded pairs of this batch's tasks. A volunteer who is not in the table has row -1."""
        try:
            task_ids, volunteer_ids = exclude
        except (TypeError, ValueError):
            raise InputError("exclude must be a pair: (task ids, volunteer ids)") from None
        task = _rows(self.tasks, "exclude's task ids", task_ids)
        volunteer = _rows(self.volunteers, "exclude's volunteer ids", volunteer_ids)
        if len(task) != len(volunteer):
            raise InputError(f"exclude holds {len(task)} task ids but {len(volunteer)} volunteer ids")
        return task[task >= 0], volunteer[task >= 0]


def as_exclude(pairs: Iterable[tuple[Any, Any]]) -> Any:
    """Pairs of a task's and a volunteer's id, as the two columns that `Policy.choose` takes."""
    return tuple(zip(*pairs, strict=True)) or None


def _rows(table: Tasks | Volunteers, label: str, given: Any) -> np.ndarray:
    ids = identifiers(label, given)
    if len(ids) and len(table) and (ids.dtype.kind == "U") != (table.id.dtype.kind == "U"):
        raise InputError(f"{label} must be of the same type as {type(table).__name__}.id")
    return table.rows_of(ids)
