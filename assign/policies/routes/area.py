"""The spots and volunteers of one batch, and what a set of routes is worth."""

from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from assign.batch import Batch
from assign.distance import chord_to_km, km_between, km_to_chord
from assign.errors import InputError
from assign.tables import Offers, Tasks, Volunteers

#: A volunteer's row -> the rows of their spots, in visiting order.
Routes = dict[int, list[int]]


def km_table(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return chord_to_km(cdist(points, others))


class Area:
    """Campaigns are numbered from 0 here, whatever `Tasks.campaign` calls them."""

    def __init__(self, batch: Batch, km_per_task: float, diversity: float) -> None:
        self.batch = batch
        self.km_per_task = km_per_task
        self.spots, self.starts = batch.tasks.xyz, batch.volunteers.xyz
        self.capacity = batch.volunteers.capacity
        self.places = batch.tasks.places * batch.open
        profile = batch.volunteers.profile
        self.profile = np.zeros((len(self.starts), 1)) if profile is None else profile
        self.diversity = 0.0 if profile is None else diversity
        waiting = np.flatnonzero(batch.open)
        labels, numbers = np.unique(batch.tasks.campaign[waiting], return_inverse=True)
        self.campaigns = len(labels)
        self.campaign = np.full(len(self.spots), -1)
        self.campaign[waiting] = numbers
        #: Constraint I: a campaign takes no more volunteers than it has places.
        self.room = np.bincount(numbers, self.places[waiting], self.campaigns).astype(np.int64)
        self._rows = [waiting[numbers == number] for number in range(self.campaigns)]
        self._trees = [KDTree(self.spots[rows]) for rows in self._rows]

    def near(self, volunteer: int, campaign: int, km: float, needed: np.ndarray) -> np.ndarray:
        """The campaign's spots within `km` of a volunteer's start that they may visit and that need it."""
        start, people = self.starts[volunteer], self.batch.volunteers
        trip_km = km_between(start, people.trip_xyz[volunteer]) if people.on_trip[volunteer] else 0
        reach = km_to_chord(min(km, people.radius_km[volunteer] + trip_km)) + 1e-12
        spots = self._rows[campaign][self._trees[campaign].query_ball_point(start, reach, return_sorted=True)]
        spots = spots[needed[spots] > 0]
        return spots[
            self.batch.allows(spots, np.array(volunteer), people.km_to(self.spots[spots], volunteer))
        ]

    def path(self, volunteer: int, route: list[int]) -> np.ndarray:
        return np.concatenate([self.starts[volunteer, None], self.spots[route]])

    def legs(self, volunteer: int, route: list[int]) -> np.ndarray:
        path = self.path(volunteer, route)
        return km_between(path[:-1], path[1:])

    def worth(self, volunteer: int, route: list[int]) -> float:
        """A route's part of N − λD · D."""
        return len(route) - float(self.legs(volunteer, route).sum()) / self.km_per_task

    def unlike(self, volunteer: int, others: np.ndarray | slice) -> np.ndarray:
        """Dissimilarity: the Euclidean distance between profiles."""
        return cdist(self.profile[volunteer, None], self.profile[others])[0]

    def offers(self, routes: Routes) -> Offers:
        """`km` is the leg from the stop before."""
        order = sorted(volunteer for volunteer, route in routes.items() if route)
        stops = [(volunteer, stop) for volunteer in order for stop in range(len(routes[volunteer]))]
        return self.batch.offers(
            [routes[volunteer][stop] for volunteer, stop in stops],
            [volunteer for volunteer, _ in stops],
            km=[leg for volunteer in order for leg in self.legs(volunteer, routes[volunteer])],
            reason=[f"Stop {stop + 1} of {len(routes[volunteer])} on a route" for volunteer, stop in stops],
        )


def route_totals(offers: Offers, tasks: Tasks, volunteers: Volunteers) -> tuple[int, float, float]:
    """The terms of equation 1: spots visited (N), km travelled (D), and diversity within campaigns (S)."""
    task, volunteer = tasks.rows_of(offers.task), volunteers.rows_of(offers.volunteer)
    if (task < 0).any() or (volunteer < 0).any():
        raise InputError("offers must name only ids that are in tasks and volunteers")
    before = volunteers.xyz[volunteer]
    for earlier, later in pairwise(np.argsort(volunteer, kind="stable")):
        if volunteer[earlier] == volunteer[later]:
            before[later] = tasks.xyz[task[earlier]]
    unlike = 0.0
    if volunteers.profile is not None:
        for campaign in np.unique(tasks.campaign[task]):
            members = volunteers.profile[np.unique(volunteer[tasks.campaign[task] == campaign])]
            unlike += sum(cdist(members[row, None], members[:row]).sum() for row in range(len(members)))
    return len(task), float(km_between(before, tasks.xyz[task]).sum()), float(unlike)
