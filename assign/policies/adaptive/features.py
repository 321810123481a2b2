"""The circumstances of an offer, as the numbers that willingness is learned from."""

import math

import numpy as np

#: Categories are told apart up to this many; later ones share these slots in turn.
CATEGORY_SLOTS = 8

BASE, LOG_KM, KM, LOAD, ENTROPY = range(5)
HOUR = slice(5, 7)
CATEGORY = slice(7, 7 + CATEGORY_SLOTS)
#: Each volunteer has weights of their own for the features before this one.
PERSONAL = CATEGORY.stop
HALF_DAY = slice(PERSONAL, PERSONAL + 2)
BENDS = slice(HALF_DAY.stop, HALF_DAY.stop + 3)
HAUNT = BENDS.stop
COUNT = HAUNT + 1
#: The features that depend on who is asked: all of them, and the first three, which have personal weights.
OF_PAIR = np.r_[LOG_KM, KM, LOAD, BENDS, HAUNT]
NEAR = slice(LOG_KM, LOAD + 1)

# Before any answer: about even odds next door, falling with distance and load, and held loosely.
PRIOR_MEAN = np.zeros(COUNT)
PRIOR_MEAN[[BASE, LOG_KM, KM, LOAD]] = 0.5, -1, -0.05, -0.3
PRIOR_SD = np.full(COUNT, 0.5)
PRIOR_SD[[BASE, LOG_KM, KM, LOAD, ENTROPY]] = 1.5, 0.7, 0.1, 0.3, 1

#: The trait that each personal weight belongs to: the first five features, the hour, and the category.
TRAIT = np.array([*range(5), 5, 5, *[6] * CATEGORY_SLOTS])
#: A first guess at how far people differ in each trait, in log-odds for a unit of the feature.
PRIOR_SPREAD = np.array([1.5, 0.5, 0.1, 0.2, 0.4, 0.5, 0.5])

_BENDS_AT = np.log1p([1, 3, 8]).tolist()
# Past these, more kilometres or offers change little, and a straight line would run away.
_FAR_KM, _HEAVY_LOAD = 30, 6


def of_task(entropy: float, hour: float, slot: int) -> list[float]:
    """Every feature, with 0 for those of the pair. An unknown hour is NaN, and an unknown slot -1."""
    row = [0.0] * COUNT
    row[BASE], row[ENTROPY] = 1, entropy
    if not math.isnan(hour):
        angle = hour * math.tau / 24
        row[HOUR] = math.sin(angle), math.cos(angle)
        row[HALF_DAY] = math.sin(2 * angle), math.cos(2 * angle)
    if slot >= 0:
        row[CATEGORY.start + slot] = 1
    return row


def of_pairs(km: np.ndarray, load: np.ndarray, haunt_km: np.ndarray, finishes: np.ndarray) -> np.ndarray:
    """The features in OF_PAIR, along a new first axis. `haunt_km` is from where the volunteer has helped."""
    values = np.empty((7, *km.shape), np.float32)
    np.minimum(km, _FAR_KM, out=values[1])
    log_km = np.log1p(values[1], out=values[0])
    values[2] = np.minimum(load, _HEAVY_LOAD)
    for row, bend in enumerate(_BENDS_AT, start=3):
        np.maximum(log_km - bend, 0, out=values[row])
    values[6] = finishes / (finishes + 1) * (np.log1p(np.minimum(haunt_km, _FAR_KM)) - log_km)
    return values
