"""A few volunteers and spots as a prize-collecting vehicle routing problem, solved by PyVRP."""

from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp.search import NeighbourhoodParams, PerturbationParams
from pyvrp.stop import MaxIterations

from assign.policies.routes.area import km_table

#: PyVRP counts in whole numbers. A spot is worth this many, and so is km_per_task of travel.
_PRIZE = 100_000
_BARRED = 1 << 40
_PARAMS = pyvrp.SolveParams(
    ils=pyvrp.IteratedLocalSearchParams(history_length=20, exhaustive_on_best=False),
    penalty=pyvrp.PenaltyParams(min_penalty=1.1 * _PRIZE, max_penalty=1.1 * _PRIZE),
    neighbourhood=NeighbourhoodParams(num_neighbours=20),
    perturbation=PerturbationParams(1, 25),
)


class Part(NamedTuple):
    """Volunteers (`starts`, `capacity`) and spots (`spots`, `positions`, `campaign`), with their routes now.

    `allowed` is volunteers by spots, `bonus` is volunteers by campaigns, and `routes` index `spots`.
    """

    starts: np.ndarray
    capacity: np.ndarray
    spots: np.ndarray
    positions: np.ndarray
    campaign: np.ndarray
    allowed: np.ndarray
    bonus: np.ndarray
    routes: list[list[int]]


def solve(part: Part, km_per_task: float, iterations: int, seed: int) -> list[list[int]]:
    """A route for each volunteer. One that breaks a rule costs more than the start, so never wins."""
    data = problem(part, km_per_task)
    start = pyvrp.Solution(
        data, [pyvrp.Route(data, stops, row) for row, stops in enumerate(part.routes) if stops]
    )
    result = pyvrp.solve(
        data, MaxIterations(iterations), seed, collect_stats=False, params=_PARAMS, initial_solution=start
    )
    return routes_of(result.best, len(part.starts))


def routes_of(solution: pyvrp.Solution, volunteers: int) -> list[list[int]]:
    routes: list[list[int]] = [[] for _ in range(volunteers)]
    for route in solution.routes():
        routes[route.vehicle_type()] = [stop.idx for stop in route if stop.is_client()]
    return routes


def problem(part: Part, km_per_task: float) -> pyvrp.ProblemData:
    """Locations are the volunteers' starts, then the spots."""
    volunteers, spots = len(part.starts), len(part.spots)
    rules, profile = np.unique(part.allowed, axis=0, return_inverse=True)
    costs = _costs(part, km_per_task)
    starts = np.ones(volunteers, bool)
    matrices: list[Any] = [np.where(np.append(starts, rule), costs, _BARRED) for rule in rules]
    for matrix in matrices:
        np.fill_diagonal(matrix, 0)
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0)] * (volunteers + spots),
        clients=[pyvrp.Client(volunteers + spot, [1], prize=_PRIZE, required=False) for spot in range(spots)],
        depots=[pyvrp.Depot(row) for row in range(volunteers)],
        vehicle_types=[
            pyvrp.VehicleType(1, [int(part.capacity[row])], row, row, profile=int(profile.flat[row]))
            for row in range(volunteers)
        ],
        distance_matrices=matrices,
        duration_matrices=[np.zeros_like(matrices[0])] * len(matrices),
    )


def _costs(part: Part, km_per_task: float) -> np.ndarray:
    volunteers = len(part.starts)
    points = np.concatenate([part.starts, part.positions])
    costs = km_table(points, points) / km_per_task
    costs[:, :volunteers] = 0  # routes are open
    # The first spot settles the campaign. It costs the bonus forgone: a negative cost can hang the search.
    forgone = part.bonus.max(axis=1, keepdims=True) - part.bonus
    costs[:volunteers, volunteers:] += forgone[:, part.campaign]
    costs[volunteers:, volunteers:][part.campaign[:, None] != part.campaign] = np.inf
    return np.minimum(np.rint(costs * _PRIZE), _BARRED).astype(np.int64)
