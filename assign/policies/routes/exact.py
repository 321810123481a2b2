"""The best routes of a tiny batch, where a local search can be stuck although the optimum is cheap to prove.

Every set of spots gets its shortest order (Held and Karp 1962); an integer program then gives out the sets.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from assign.policies.routes.area import Area, Routes, km_table

MOST_SPOTS = 8
_MOST_VOLUNTEERS = 8


def is_tiny(area: Area) -> bool:
    """Diversity ties volunteers to each other, which the integer program cannot express."""
    few = np.count_nonzero(area.places) <= MOST_SPOTS and np.count_nonzero(area.capacity) <= _MOST_VOLUNTEERS
    return bool(few) and not area.diversity


def best_routes(area: Area) -> Routes:
    spots, people = np.flatnonzero(area.places), np.flatnonzero(area.capacity)
    holds = (np.arange(2 ** len(spots))[:, None] >> np.arange(len(spots)) & 1).astype(bool)
    between, to_first = (
        km_table(points, area.spots[spots]) for points in (area.spots[spots], area.starts[people])
    )
    onward = _shortest_paths(between, holds)
    stops = holds.sum(axis=1)
    worth = stops - (to_first[:, None] + onward).min(axis=2) / area.km_per_task
    barred = ~area.batch.allows(spots, people[:, None], area.batch.km(spots, people[:, None]))
    mixed = (holds @ (area.campaign[spots, None] != area.campaign[spots]) & holds).any(axis=1)
    who, sets = np.nonzero(
        (worth > 0) & (stops <= area.capacity[people, None]) & ~mixed & ~(barred @ holds.T)
    )
    if not len(who):
        return {}
    limits = [
        LinearConstraint(who == np.arange(len(people))[:, None], ub=1),
        LinearConstraint(holds[sets].T, ub=area.places[spots]),
    ]
    options = {"mip_rel_gap": 0, "presolve": False}
    chosen = (
        milp(-worth[who, sets], constraints=limits, integrality=1, bounds=Bounds(0, 1), options=options).x
        > 0.5
    )
    return {
        int(people[row]): spots[_order(members, to_first[row], between, onward)].tolist()
        for row, members in zip(who[chosen], sets[chosen], strict=True)
    }


def _shortest_paths(between: np.ndarray, holds: np.ndarray) -> np.ndarray:
    """By set (a bit mask) and first spot: the km of the shortest path through the set."""
    onward = np.full(holds.shape, np.inf)
    for members in range(1, len(holds)):
        first = np.flatnonzero(holds[members])
        rest = onward[members ^ 1 << first]
        onward[members, first] = (between[first] + rest).min(axis=1) if len(first) > 1 else 0
    return onward


def _order(members: int, to_next: np.ndarray, between: np.ndarray, onward: np.ndarray) -> list[int]:
    order = []
    while members:
        order.append(int((to_next + onward[members]).argmin()))
        members ^= 1 << order[-1]
        to_next = between[order[-1]]
    return order
