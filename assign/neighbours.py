"""Who is near what, from k-d trees on the unit sphere, without a volunteers-by-tasks matrix."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from assign.batch import Batch
from assign.distance import chord_to_km, km_between, km_to_chord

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
    waiting, has_room = np.flatnonzero(batch.open), volunteers.capacity > 0
    free = np.flatnonzero(has_room & ~volunteers.on_trip)
    task_km, volunteer_km = tasks.radius_km[waiting], volunteers.radius_km[free]
    if _area(task_km) * len(free) < _area(volunteer_km) * len(waiting):
        task, volunteer, km = within(tasks.xyz[waiting], task_km, volunteers.xyz[free])
    else:
        volunteer, task, km = within(volunteers.xyz[free], volunteer_km, tasks.xyz[waiting])
    task, volunteer = waiting[task], free[volunteer]
    if len(travellers := np.flatnonzero(has_room & volunteers.on_trip)):
        columns = zip((task, volunteer, km), _along_trips(batch, waiting, travellers), strict=True)
        task, volunteer, km = map(np.concatenate, columns)
    allowed = batch.allows(task, volunteer, km)
    return Pairs(task[allowed], volunteer[allowed], km[allowed])


def _along_trips(batch: Batch, waiting: np.ndarray, travellers: np.ndarray) -> Pairs:
    """The tasks that may be in reach of each trip: a circle around its start holds all of them."""
    volunteers = batch.volunteers
    start = volunteers.xyz[travellers]
    reach = np.minimum(volunteers.radius_km[travellers], batch.tasks.radius_km[waiting].max(initial=0))
    reach += km_between(start, volunteers.trip_xyz[travellers]) + 1e-6
    volunteer, task, _ = within(start, reach, batch.tasks.xyz[waiting])
    task, volunteer = waiting[task], travellers[volunteer]
    return Pairs(task, volunteer, batch.km(task, volunteer))


def _area(radius_km: np.ndarray) -> float:
    return float(np.square(km_to_chord(radius_km)).sum())
