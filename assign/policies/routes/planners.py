"""Section IV: routes for volunteers who have joined campaigns. Routes are open: nobody goes back."""

import heapq

import numpy as np

from assign.distance import km_between
from assign.policies.routes.area import Area, Routes, km_table

#: How many of a route's cheapest insertions are remembered, in case other routes take the first.
_REMEMBERED = 12


def nearest_next(area: Area, joined: np.ndarray) -> Routes:
    """BRP: one volunteer after another goes on to the nearest spot, for as long as that is worth the way."""
    needed = area.places.copy()
    routes: Routes = {}
    for volunteer in np.flatnonzero(joined >= 0).tolist():
        route = routes[volunteer] = []
        here = start = area.starts[volunteer]
        while len(route) < area.capacity[volunteer]:
            reach = float(km_between(start, here)) + area.km_per_task
            spots = _unvisited(area.near(volunteer, joined[volunteer], reach, needed), route)
            km = km_between(area.spots[spots], here)
            if km.min(initial=np.inf) >= area.km_per_task:
                break
            route.append(int(spots[km.argmin()]))
            needed[route[-1]] -= 1
            here = area.spots[route[-1]]
    return routes


def cheapest_insertion(area: Area, joined: np.ndarray) -> Routes:
    """TIP: again and again, put in the spot that adds the least travel to any route, if it is worth that."""
    needed = area.places.copy()
    routes: Routes = {volunteer: [] for volunteer in np.flatnonzero(joined >= 0).tolist()}
    options: dict[int, list[tuple[float, int, int]]] = {}
    queue: list[tuple[float, int]] = []

    def line_up(volunteer: int) -> None:
        if not options.get(volunteer):
            options[volunteer] = _insertions(area, volunteer, joined[volunteer], routes[volunteer], needed)
        if options[volunteer]:
            heapq.heappush(queue, (options[volunteer][-1][0], volunteer))

    for volunteer in routes:
        line_up(volunteer)
    while queue:
        volunteer = heapq.heappop(queue)[1]
        _, spot, position = options[volunteer].pop()
        if needed[spot]:
            needed[spot] -= 1
            routes[volunteer].insert(position, spot)
            options[volunteer] = []
        if len(routes[volunteer]) < area.capacity[volunteer]:
            line_up(volunteer)
    return routes


def _insertions(
    area: Area, volunteer: int, campaign: int, route: list[int], needed: np.ndarray
) -> list[tuple[float, int, int]]:
    """(added km, spot, position) for a route's best insertions, the cheapest last."""
    path = area.path(volunteer, route)
    legs = km_between(path[:-1], path[1:])
    # A detour shorter than km_per_task cannot end up further than this from both ends of its leg.
    aside = max(area.km_per_task, (area.km_per_task + legs.max(initial=0)) / 2)
    spots = _unvisited(area.near(volunteer, campaign, km_between(path, path[0]).max() + aside, needed), route)
    added = km_table(path, area.spots[spots])
    added[:-1] += added[1:] - legs[:, None]
    least = added.min(axis=0)
    best = np.argsort(least, kind="stable")[:_REMEMBERED]
    best = best[least[best] < area.km_per_task][::-1]
    positions = added[:, best].argmin(axis=0)
    return list(zip(least[best].tolist(), spots[best].tolist(), positions.tolist(), strict=True))


def _unvisited(spots: np.ndarray, route: list[int]) -> np.ndarray:
    return spots[(spots[:, None] != np.array(route, np.intp)).all(axis=1)]
