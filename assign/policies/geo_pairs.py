"""Lists of allowed pairs that stay small when radii are wide or absent."""

from copy import copy

import numpy as np

from assign.batch import Batch
from assign.neighbours import Pairs, allowed_pairs, nearest

#: The most pairs listed at once. A flow over this many takes about 1 GB.
MOST_PAIRS = 5_000_000
_SAMPLE = 400


def too_many_pairs(batch: Batch) -> bool:
    """Whether a search by radius would find more than MOST_PAIRS, judged from a sample."""
    waiting, free = _sides(batch)
    possible = len(waiting) * len(free)
    if possible <= MOST_PAIRS:
        return False
    task = waiting[:: max(1, len(waiting) // _SAMPLE), None]
    volunteer = free[None, :: max(1, len(free) // _SAMPLE)]
    km = batch.km(task, volunteer)
    share = min(
        np.mean(km <= batch.tasks.radius_km[task]), np.mean(km <= batch.volunteers.radius_km[volunteer])
    )
    return bool(share * possible > MOST_PAIRS)


def narrowed(batch: Batch, tasks: np.ndarray, volunteers: np.ndarray) -> Batch:
    """The batch with only these tasks and volunteers (two masks) left to pair. Rows keep their numbers."""
    part = copy(batch)
    part.open = batch.open & tasks
    part.volunteers = batch.volunteers.replace(capacity=batch.volunteers.capacity * volunteers)
    return part


def shortlist(batch: Batch, rng: np.random.Generator) -> Pairs:
    """Everybody's nearest partners, which are cheap, and a few at random, which let a flow spread out."""
    waiting, free = _sides(batch)
    task_xyz, volunteer_xyz = batch.tasks.xyz[waiting], batch.volunteers.xyz[free]
    by_task = _partners(task_xyz, volunteer_xyz, rng)
    by_volunteer = _partners(volunteer_xyz, task_xyz, rng)
    task = waiting[np.concatenate([by_task[0], by_volunteer[1]])]
    volunteer = free[np.concatenate([by_task[1], by_volunteer[0]])]
    km = batch.km(task, volunteer)
    allowed = batch.allows(task, volunteer, km)
    return merged(Pairs(task[allowed], volunteer[allowed], km[allowed]))


def extended(pairs: Pairs, batch: Batch, rng: np.random.Generator) -> Pairs:
    """The pairs and some of the batch's. If none is added, the batch has none to add."""
    if not too_many_pairs(batch):
        return merged(pairs, allowed_pairs(batch))
    more = merged(pairs, shortlist(batch, rng))
    waiting, free = _sides(batch)
    step = max(1, MOST_PAIRS // (8 * len(free)))
    # Exclusions and tight radii can hide the last few pairs from a shortlist, so go through them all.
    for start in range(0, len(waiting), step):
        if len(more.task) > len(pairs.task):
            break
        part = copy(batch)
        part.open = np.isin(np.arange(len(batch.tasks)), waiting[start : start + step])
        if len((found := allowed_pairs(part)).task):
            more = merged(pairs, found)
    return more


def merged(*lists: Pairs) -> Pairs:
    """Each pair of the lists, once."""
    task, volunteer, km = (np.concatenate(column) for column in zip(*lists, strict=True))
    _, first = np.unique(task.astype(np.int64) << 32 | volunteer, return_index=True)
    return Pairs(task[first], volunteer[first], km[first])


def _sides(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    return np.flatnonzero(batch.open), np.flatnonzero(batch.volunteers.capacity > 0)


def _partners(centres: np.ndarray, points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    count = int(np.clip(MOST_PAIRS // (8 * len(centres)), 2, 64))
    centre, point, _ = nearest(centres, points, count)
    drawing = np.repeat(np.arange(len(centres)), count // 2)
    return np.append(centre, drawing), np.append(point, rng.integers(len(points), size=len(drawing)))
