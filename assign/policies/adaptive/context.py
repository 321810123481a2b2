"""The columns of `Offers.context`: what must be kept of an offer until its outcome is known."""

import numpy as np

from assign.batch import Batch
from assign.errors import InputError
from assign.tables import Tasks, Volunteers
from assign.week import HOURS_IN_WEEK

# An unknown hour is -1, since JSON has no NaN.
KM, LOAD, ENTROPY, HOUR, CATEGORY, TIME = range(6)
PLACE = slice(6, 9)
HOUR_OF_WEEK, KNOWN_FREE = 9, 10
_LOWEST = np.array([0, 0, 0, -1, 0, -np.inf, -1, -1, -1, -1, 0])
_HIGHEST = np.array([np.inf, np.inf, 1, 24, 2**53, np.inf, 1, 1, 1, HOURS_IN_WEEK - 1, 1])


def hours_of_week(tasks: Tasks) -> np.ndarray:
    """-1 where the weekday or the hour is unknown."""
    return np.fmax((24 * tasks.local_weekday + np.floor(tasks.local_hour)) % HOURS_IN_WEEK, -1).astype(int)


def hours_of_day(tasks: Tasks) -> np.ndarray:
    """-1 where the hour is unknown, and also where the hour of the week is known, which says more."""
    return np.where(hours_of_week(tasks) < 0, np.fmax(tasks.local_hour, -1), -1)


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
    context[:, HOUR] = hours_of_day(batch.tasks)[task]
    context[:, CATEGORY] = batch.tasks.category[task]
    context[:, TIME] = batch.now
    context[:, PLACE] = batch.tasks.xyz[task]
    context[:, HOUR_OF_WEEK] = hours_of_week(batch.tasks)[task]
    context[:, KNOWN_FREE] = known_free(batch.volunteers)[volunteer]
    return context


def read(context: np.ndarray | None) -> np.ndarray:
    """Checks what a caller has handed back. A row from release 0.1 ends at PLACE, and knows no weekday."""
    if context is not None and context.shape[1] == PLACE.stop:
        context = np.hstack([context, np.tile(_LOWEST[PLACE.stop :], (len(context), 1))])
    if (
        context is None
        or context.shape[1] != len(_LOWEST)
        or ((context < _LOWEST) | (context > _HIGHEST)).any()
    ):
        raise InputError("Offers.context must be the one that adaptive gave with these offers")
    return context
