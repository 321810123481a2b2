"""Section III: which campaign each volunteer joins. The answer is a campaign, or -1, for each volunteer."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from assign.distance import km_between
from assign.policies.routes.area import Area

#: Settles a choice between campaigns whose estimates are equal, in favour of the one with the nearest spot.
_NUDGE = 1e-6


class Estimates:
    """The paper's rough value of each volunteer to each campaign, before any route is planned.

    It is the worth of a walk through the spots within km_per_task / 2, quadrant by quadrant clockwise, and in
    random order within a quadrant. It is minus infinity if not even a first spot is worth going to.
    """

    def __init__(self, area: Area, rng: np.random.Generator) -> None:
        self._area = area
        self._shuffle = rng.random(len(area.spots))
        self._unclaimed = area.places.copy()
        self._walks: dict[tuple[int, int], np.ndarray] = {}
        self._nudges = np.full((len(area.starts), area.campaigns), -np.inf)
        self.gains = self._nudges.copy()
        for volunteer in np.flatnonzero(area.capacity > 0).tolist():
            for campaign in range(area.campaigns):
                spots = area.near(volunteer, campaign, area.km_per_task, area.places)
                if len(spots):
                    km = km_between(area.spots[spots], area.starts[volunteer])
                    self._nudges[volunteer, campaign] = _NUDGE * (1 - km.min() / area.km_per_task)
                    self._walk(volunteer, campaign, spots[km <= area.km_per_task / 2])

    def claim(self, volunteer: int, campaign: int) -> bool:
        """Take the walk's spots. If somebody has taken one already, estimate again and return False."""
        walk = self._walks[volunteer, campaign]
        if self._unclaimed[walk].all():
            self._unclaimed[walk] -= 1
            return True
        area = self._area
        self._walk(volunteer, campaign, area.near(volunteer, campaign, area.km_per_task / 2, self._unclaimed))
        return False

    def _walk(self, volunteer: int, campaign: int, spots: np.ndarray) -> None:
        tasks, volunteers = self._area.batch.tasks, self._area.batch.volunteers
        west = (tasks.lon[spots] - volunteers.lon[volunteer]) % 360 > 180
        south = tasks.lat[spots] < volunteers.lat[volunteer]
        quadrant = 2 * west + (west != south)
        walk = spots[np.argsort(quadrant + self._shuffle[spots])[: self._area.capacity[volunteer]]]
        self._walks[volunteer, campaign] = walk
        worth = self._area.worth(volunteer, walk.tolist())
        self.gains[volunteer, campaign] = worth + self._nudges[volunteer, campaign]


def by_benefit(area: Area, rng: np.random.Generator) -> np.ndarray:
    """HBA: again and again, join the volunteer and campaign that gain most in routes plus diversity."""
    estimates = Estimates(area, rng)
    joined = np.full(len(area.starts), -1)
    bonus = np.zeros_like(estimates.gains)
    room = area.room.copy()
    while bonus.size:
        gains = estimates.gains + bonus
        volunteer, campaign = divmod(int(gains.argmax()), area.campaigns)
        if gains[volunteer, campaign] == -np.inf:
            break
        if not estimates.claim(volunteer, campaign):
            continue
        joined[volunteer] = campaign
        room[campaign] -= 1
        bonus[volunteer] = -np.inf
        if not room[campaign]:
            bonus[:, campaign] = -np.inf
        elif area.diversity:
            bonus[:, campaign] += area.diversity * area.unlike(volunteer, slice(None))
    return joined


def by_diversity(area: Area, rng: np.random.Generator) -> np.ndarray:
    """DBA: group volunteers by dissimilarity alone, then match the groups to campaigns."""
    gains = Estimates(area, rng).gains
    useful = np.flatnonzero(np.isfinite(gains).any(axis=1))
    group = _diverse_groups(area, rng.permutation(useful))
    grouped = np.flatnonzero(group >= 0)
    value = np.zeros((area.campaigns, area.campaigns))
    np.add.at(value, group[grouped], np.maximum(gains[grouped], -_NUDGE))
    value[np.bincount(group[grouped], minlength=area.campaigns)[:, None] > area.room] = -np.inf
    group[grouped] = linear_sum_assignment(value, maximize=True)[1][group[grouped]]
    return group


def _diverse_groups(area: Area, order: np.ndarray) -> np.ndarray:
    """Each volunteer joins the group most unlike them, or on a tie the smallest."""
    group = np.full(len(area.starts), -1)
    sizes = np.zeros(area.campaigns, np.int64)
    room = np.sort(area.room)[::-1]
    for turn, volunteer in enumerate(order[: room.sum()].tolist()):
        chosen = turn
        if turn >= area.campaigns:
            earlier = order[:turn]
            unlike = np.bincount(group[earlier], area.unlike(volunteer, earlier))
            chosen = int(np.lexsort((sizes, -unlike, sizes >= room))[0])
        group[volunteer] = chosen
        sizes[chosen] += 1
    return group
