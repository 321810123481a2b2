"""The columns of `Offers.context`: what must be kept of an offer until its outcome is known."""

import numpy as np

from assign.batch import Batch
from assign.errors import InputError
from assign.tables import Tasks, Volunteers
from assign.week import HOURS_IN_WEEK

KM, LOAD, ENTROPY, _HOUR, CATEGORY, TIME = range(6)
PLACE = slice(6, 9)
# Rows are as wide as release 0.1 made them, so that old and new ones can be observed together. _HOUR holds
# the time of day, or -1 if that is unknown, or one of these plus the hour of the week.
_TIMED, _TIMED_AND_KNOWN_FREE = 1000, 2000
_LOWEST = np.array([0, 0, 0, -1, 0, -np.inf, -1, -1, -1])
_HIGHEST = np.array([np.inf, np.inf, 1, _TIMED_AND_KNOWN_FREE + HOURS_IN_WEEK - 1, 2**53, np.inf, 1, 1, 1])


def hours_of_day(tasks: Tasks) -> np.ndarray:
    """-1 where the hour is unknown, and also where the hour of the week is known, which says more."""
    return np.where(tasks.hour_of_week < 0, np.fmax(tasks.local_hour, -1), -1)


def known_free(volunteers: Volunteers) -> np.ndarray:
    return volunteers.on_trip | (volunteers.known_free > 0)


def write(
    batch: Batch, task: np.ndarray, volunteer: np.ndarray, km: list[float], earlier: list[int]
) -> np.ndarray:
    """For pairs of rows. `earlier` is the offers that each volunteer got before in the same batch."""
    context = np.empty((len(task), len(_LOWEST)))
    context[:, KM] = km
    context[:, LOAD] = batch.volunteers.recent_offers[volunteer] + earlier
    context[:, ENTROPY] = batch.tasks.entropy[task]
    of_week = batch.tasks.hour_of_week[task]
    timed = of_week + np.where(known_free(batch.volunteers)[volunteer], _TIMED_AND_KNOWN_FREE, _TIMED)
    context[:, _HOUR] = np.where(of_week < 0, hours_of_day(batch.tasks)[task], timed)
    context[:, CATEGORY] = batch.tasks.category[task]
    context[:, TIME] = batch.now
    context[:, PLACE] = batch.tasks.xyz[task]
    return context


def read(context: np.ndarray | None) -> np.ndarray:
    """Checks what a caller has handed back."""
    if (
        context is None
        or context.shape[1] != len(_LOWEST)
        or ((context < _LOWEST) | (context > _HIGHEST)).any()
    ):
        raise InputError("Offers.context must be the one that adaptive gave with these offers")
    return context


def times(context: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What `hours_of_day`, `Tasks.hour_of_week` and `known_free` gave for these offers."""
    hour = context[:, _HOUR]
    is_timed = hour >= _TIMED
    of_week = np.where(is_timed, hour % _TIMED % HOURS_IN_WEEK, -1).astype(int)
    return np.where(is_timed, -1, hour), of_week, hour >= _TIMED_AND_KNOWN_FREE
