"""Who is near what, from k-d trees on the unit sphere, without a volunteers-by-tasks matrix."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from assign.batch import Batch
from assign.distance import chord_to_km, km_to_chord

# Searches reach this much further (about 6 µm), so that rounding loses nobody on the edge of a circle.
_SLACK = 1e-12


class Pairs(NamedTuple):
    """Row numbers of tasks and volunteers, and the distance between them."""

    task: np.ndarray
    volunteer: np.ndarray
    km: np.ndarray


def within(centres: np.ndarray, radius_km: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """(centre row, point row, km) for every point inside a centre's circle. Positions are unit vectors."""
    found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    tree = KDTree(points, balanced_tree=False)
    reach = km_to_chord(radius_km) + _SLACK
    # A tree-against-tree search takes one radius, so circles of much the same size are searched together.
    sizes = np.floor(4 * np.log2(reach))
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        group = KDTree(centres[rows], balanced_tree=False)
        hits = group.sparse_distance_matrix(tree, reach[rows].max(), output_type="ndarray")
        centre, km = rows[hits["i"]], chord_to_km(hits["v"])
        inside = km <= radius_km[centre]
        found.append((centre[inside], hits["j"][inside], km[inside]))
    return tuple(np.concatenate(column) for column in zip(*found, strict=True))


def nearest(centres: np.ndarray, points: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """(centre row, point row, km) for the `count` points nearest to each centre, nearest first."""
    count = min(count, len(points))
    if not count or not len(centres):
        return np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0)
    chord, point = KDTree(points).query(centres, k=count)
    return np.repeat(np.arange(len(centres)), count), np.ravel(point), chord_to_km(np.ravel(chord))


def allowed_pairs(batch: Batch) -> Pairs:
    """Every pair that may be offered. With no radius on either side, that is tasks times volunteers."""
    tasks, volunteers = batch.tasks, batch.volunteers
    waiting, free = np.flatnonzero(batch.open), np.flatnonzero(volunteers.capacity > 0)
    task_km, volunteer_km = tasks.radius_km[waiting], volunteers.radius_km[free]
    if _area(task_km) * len(free) < _area(volunteer_km) * len(waiting):
        task, volunteer, km = within(tasks.xyz[waiting], task_km, volunteers.xyz[free])
    else:
        volunteer, task, km = within(volunteers.xyz[free], volunteer_km, tasks.xyz[waiting])
    task, volunteer = waiting[task], free[volunteer]
    allowed = batch.allows(task, volunteer, km)
    return Pairs(task[allowed], volunteer[allowed], km[allowed])


def _area(radius_km: np.ndarray) -> float:
    return float(np.square(km_to_chord(radius_km)).sum())
