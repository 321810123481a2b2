"""`routes`: start from H-TIP's answer and let PyVRP improve it, a few neighbouring volunteers at a time.

Small parts keep every matrix small at any size of batch, and let each volunteer have a matrix of their own,
which is how PyVRP is told about radii and excluded pairs.
"""

import math

import numpy as np

from assign.distance import km_between
from assign.policies.routes.area import Area, Routes, km_table
from assign.policies.routes.exact import best_routes, is_tiny
from assign.policies.routes.paper import GroupThenPlan
from assign.policies.routes.solver import Part, solve

#: A batch with this many spots gets all of `iterations`, and a smaller one its share.
_FULL_SIZE = 1000
#: A small batch gets more than its share, which costs little and nearly always finds the best plan.
_SMALL_SIZE = 100
_PART_VOLUNTEERS = 10
_PART_STOPS = 100
_PART_SPARE_SPOTS = 60
_PART_ITERATIONS = 100


class Search(GroupThenPlan):
    def __init__(
        self, rng: np.random.Generator, km_per_task: float, diversity: float, iterations: int
    ) -> None:
        super().__init__(rng, "h", "tip", km_per_task, diversity)
        self.iterations = iterations

    def _routes(self, area: Area) -> Routes:
        if self.iterations and is_tiny(area):
            return best_routes(area)
        plan = Plan(area, super()._routes(area), self.rng)
        size = min(np.count_nonzero(area.places), 2 * area.capacity.sum(), _FULL_SIZE)
        size = max(size, min(10 * size, _SMALL_SIZE))
        parts = math.ceil(self.iterations * size / _FULL_SIZE / _PART_ITERATIONS)
        for volunteer in np.resize(
            self.rng.permutation(plan.volunteers), parts if len(plan.volunteers) else 0
        ):
            plan.improve_around(volunteer)
        return plan.routes


class Plan:
    """Routes that only ever change for a higher score."""

    def __init__(self, area: Area, routes: Routes, rng: np.random.Generator) -> None:
        self._area = area
        self._rng = rng
        self.routes: Routes = {volunteer: [] for volunteer in np.flatnonzero(area.capacity > 0).tolist()}
        self._needed = area.places.copy()
        self._joined = np.full(len(area.starts), -1)
        self._replace(routes)
        self.volunteers = np.array([row for row in self.routes if self._has_work(row)], np.intp)

    def improve_around(self, volunteer: int) -> None:
        team = self._team(volunteer)
        part = self._part(team)
        if not len(part.spots):
            return
        found = solve(part, self._area.km_per_task, _PART_ITERATIONS, int(self._rng.integers(2**31)))
        before = {row: self.routes[row] for row in team}
        after = {row: part.spots[stops].tolist() for row, stops in zip(team, found, strict=True)}
        score = self._score(team)
        self._replace(after)
        if self._score(team) < score:
            self._replace(before)

    def _has_work(self, volunteer: int) -> bool:
        """Whether there is a spot near enough for even the fullest route to repay the way there."""
        area = self._area
        reach = area.km_per_task * float(area.capacity[volunteer])
        return bool(self.routes[volunteer]) or any(
            len(area.near(volunteer, campaign, reach, area.places)) for campaign in range(area.campaigns)
        )

    def _replace(self, routes: Routes) -> None:
        for volunteer, route in routes.items():
            self._needed[self.routes[volunteer]] += 1
            self._needed[route] -= 1
            self.routes[volunteer] = route
            self._joined[volunteer] = self._area.campaign[route[0]] if route else -1

    def _team(self, volunteer: int) -> list[int]:
        """Volunteers near a point of this one's route. Blurred distances make each team different."""
        area = self._area
        centre = self._rng.choice(area.path(volunteer, self.routes[volunteer]))
        km = km_between(area.starts[self.volunteers], centre)
        near = self.volunteers[np.argsort(km, kind="stable")[: 4 * _PART_VOLUNTEERS]].tolist()
        gaps = np.array([km_between(area.path(row, self.routes[row]), centre).min() for row in near])
        order = np.argsort(gaps * self._rng.lognormal(0, 0.5, len(near)), kind="stable")
        team = [near[place] for place in order[:_PART_VOLUNTEERS]]
        stops = np.cumsum([len(self.routes[row]) for row in team])
        return team[: max(2, int(np.searchsorted(stops, _PART_STOPS)) + 1)]

    def _part(self, team: list[int]) -> Part:
        area, rows = self._area, np.array(team)
        held = np.array([spot for row in team for spot in self.routes[row]], np.intp)
        spots = np.concatenate([held, self._spare(team)])
        sizes = [len(self.routes[row]) for row in team]
        km = area.batch.km(spots, rows[:, None])
        allowed = area.batch.allows(spots, rows[:, None], km)
        self._keep_copies_apart(spots, np.repeat(np.arange(len(team)), sizes), allowed)
        return Part(
            starts=area.starts[rows],
            capacity=area.capacity[rows],
            spots=spots,
            positions=area.spots[spots],
            campaign=area.campaign[spots],
            allowed=allowed,
            bonus=np.array([self._bonus(row) for row in team]),
            routes=[stops.tolist() for stops in np.split(np.arange(len(held)), np.cumsum(sizes)[:-1])],
        )

    def _spare(self, team: list[int]) -> np.ndarray:
        """Spots that still need somebody, near the team's routes."""
        area, waiting = self._area, np.flatnonzero(self._needed)
        paths = [area.path(row, self.routes[row]) for row in team]
        km = np.full(len(waiting), np.inf)
        for row, path in zip(team, paths, strict=True):
            to_path = km_table(path, area.spots[waiting])
            allowed = area.batch.allows(waiting, np.array(row), area.batch.km(waiting, np.array(row)))
            km[allowed] = np.minimum(km, to_path.min(axis=0))[allowed]
        order = np.argsort(km * self._rng.lognormal(0, 0.5, len(km)), kind="stable")[:_PART_SPARE_SPOTS]
        return waiting[order[np.isfinite(km[order])]]

    def _keep_copies_apart(self, spots: np.ndarray, holder: np.ndarray, allowed: np.ndarray) -> None:
        """A spot with several places may be here twice. One copy may change hands; the others stay put."""
        values, counts = np.unique(spots, return_counts=True)
        for spot in values[counts > 1]:
            copies = np.flatnonzero(spots == spot)
            free = copies[-1] if copies[-1] >= len(holder) else self._rng.choice(copies)
            kept = copies[copies != free]
            allowed[:, kept] = False
            allowed[holder[kept], kept] = True
            allowed[holder[kept], free] = False

    def _bonus(self, volunteer: int) -> np.ndarray:
        """What the volunteer adds to the score's diversity term in each campaign, if nobody else moves."""
        area = self._area
        if not area.diversity:
            return np.zeros(area.campaigns)
        members = np.flatnonzero(self._joined >= 0)
        unlike = area.unlike(volunteer, members)
        return area.diversity * np.bincount(self._joined[members], unlike, area.campaigns)

    def _score(self, team: list[int]) -> float:
        """The terms of equation 1 that the team has a part in."""
        area = self._area
        score = sum(area.worth(row, self.routes[row]) for row in team)
        if area.diversity:
            share = np.ones(len(area.starts))
            share[team] = 0.5  # a pair within the team is met twice
            for row in team:
                if self.routes[row]:
                    fellows = np.flatnonzero(self._joined == self._joined[row])
                    score += area.diversity * float(area.unlike(row, fellows) @ share[fellows])
        return score
