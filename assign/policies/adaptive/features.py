"""The circumstances of an offer, as the numbers that willingness is learned from."""

import math
from typing import NamedTuple

import numpy as np

#: Categories are told apart up to this many; later ones share these slots in turn.
CATEGORY_SLOTS = 8

BASE, LOG_KM, KM, LOAD, ENTROPY = range(5)
HOUR = slice(5, 7)
CATEGORY = slice(7, 7 + CATEGORY_SLOTS)
#: Each volunteer has weights of their own for the features before this one.
PERSONAL = CATEGORY.stop
BENDS = slice(PERSONAL, PERSONAL + 3)
HALF_DAY = slice(BENDS.stop, BENDS.stop + 2)
HAUNT = HALF_DAY.stop
COUNT = HAUNT + 1

# Before any answer: about even odds next door, falling with distance and load, and held loosely.
PRIOR_MEAN = np.zeros(COUNT)
PRIOR_MEAN[[BASE, LOG_KM, KM, LOAD]] = 0.5, -1, -0.05, -0.3
PRIOR_SD = np.full(COUNT, 0.5)
PRIOR_SD[[BASE, LOG_KM, KM, LOAD, ENTROPY]] = 1.5, 0.7, 0.1, 0.3, 1

#: The trait that each personal weight belongs to: the first five features, the hour, and the category.
TRAIT = np.array([*range(5), 5, 5, *[6] * CATEGORY_SLOTS])
#: A first guess at how far people differ in each trait, in log-odds for a unit of the feature.
PRIOR_SPREAD = np.array([1.5, 0.5, 0.1, 0.2, 0.4, 0.5, 0.5])

_BENDS_AT = np.log1p([1, 3, 8])
#: Past these, more kilometres or offers change little, and a straight line would run away.
FAR_KM, _HEAVY_LOAD = 30, 6


class Setting(NamedTuple):
    """What a task is like, whoever is asked. An unknown hour is NaN, and an unknown category's slot -1."""

    entropy: float
    hour: float
    slot: int


def features(setting: Setting, km: np.ndarray, load: np.ndarray, haunt: np.ndarray) -> np.ndarray:
    """A row for each volunteer. `haunt` is how much further the task is from where they have helped."""
    rows = np.empty((len(km), COUNT))
    rows[:] = _common(setting)
    rows[:, LOG_KM] = log_km = np.log1p(np.minimum(km, FAR_KM))
    rows[:, KM] = np.minimum(km, FAR_KM)
    rows[:, LOAD] = np.minimum(load, _HEAVY_LOAD)
    rows[:, BENDS] = np.maximum(log_km[:, None] - _BENDS_AT, 0)
    rows[:, HAUNT] = haunt
    return rows


def _common(setting: Setting) -> np.ndarray:
    row = np.zeros(COUNT)
    row[BASE], row[ENTROPY] = 1, setting.entropy
    if not math.isnan(setting.hour):
        angle = setting.hour * math.tau / 24
        row[HOUR] = math.sin(angle), math.cos(angle)
        row[HALF_DAY] = math.sin(2 * angle), math.cos(2 * angle)
    if setting.slot >= 0:
        row[CATEGORY.start + setting.slot] = 1
    return row
