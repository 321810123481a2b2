"""Algorithm 1 of To et al. 2016: again and again, the volunteer whose uncovered tasks weigh most.

Gains only fall as tasks are covered, so an old gain is a bound and only the head of a queue is measured again
(Minoux 1978). The queue holds clusters of neighbours, who are measured together against the tasks near them.
Most pairs are therefore never looked at, and none is stored.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from assign.batch import Batch
from assign.distance import km_to_chord

_CLUSTER = 64
#: Weights are rounded to this, so that sums are exact and no result depends on the order of adding.
_GRAIN = 2.0**-32
#: Rough tests reach this much further than a radius. `Batch.allows` has the last word.
_SLACK = 1e-12


class Pick(NamedTuple):
    """A volunteer's row in their period, the rows of the tasks they newly cover, and those tasks' weight."""

    period: int
    volunteer: int
    tasks: np.ndarray
    gain: float


class _Period:
    """One batch's open tasks, sorted along their widest axis, so that those near a cluster are a slice."""

    def __init__(self, number: int, batch: Batch, weights: np.ndarray) -> None:
        self.number, self.batch = number, batch
        tasks = np.flatnonzero(batch.open)
        self.axis = np.ptp(batch.tasks.xyz[tasks], axis=0).argmax()
        self.tasks = tasks[batch.tasks.xyz[tasks, self.axis].argsort()]
        self.xyz, self.weights = batch.tasks.xyz[self.tasks], weights[self.tasks]
        self.task_reach = km_to_chord(batch.tasks.radius_km[self.tasks]) + _SLACK
        self.volunteer_reach = km_to_chord(batch.volunteers.radius_km) + _SLACK
        #: A trip takes its volunteer at most this much further from where they stand.
        self.trip_length = np.linalg.norm(batch.volunteers.trip_xyz - batch.volunteers.xyz, axis=1)
        task, volunteer = np.divmod(batch.excluded, len(batch.volunteers))
        shape = len(batch.volunteers), len(batch.tasks)
        self.excluded = csr_array((np.ones(len(task), bool), (volunteer, task)), shape=shape)

    def clusters(self) -> list["_Cluster"]:
        rows, starts = _neighbourhoods(self.batch)
        points, sizes = self.batch.volunteers.xyz[rows], np.diff(starts, append=len(rows))
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        centres = (low + high) / 2
        spreads = np.maximum.reduceat(np.linalg.norm(points - centres.repeat(sizes, axis=0), axis=1), starts)
        reach = np.minimum(np.maximum.reduceat(self.volunteer_reach[rows], starts), self.task_reach.max())
        reach += np.maximum.reduceat(self.trip_length[rows], starts)
        along = self.xyz[:, self.axis]
        first, last = along.searchsorted([low[:, self.axis] - reach, high[:, self.axis] + reach]).tolist()
        columns = np.split(rows, starts[1:]), centres[:, None], spreads, reach, map(slice, first, last)
        return [_Cluster(self, *fields) for fields in zip(*columns, strict=True)]


@dataclass
class _Cluster:
    """A few volunteers within `spread` of a centre, none of whom covers anything beyond `reach`."""

    period: _Period
    rows: np.ndarray
    centre: np.ndarray
    spread: float
    reach: float
    band: slice

    def near(self, needed: np.ndarray) -> np.ndarray:
        """Places in the period's list of the tasks that need somebody and that a member might cover."""
        period, band = self.period, self.band
        roaming = period.trip_length[self.rows].max(initial=0)
        limit = np.minimum(period.task_reach[band] + roaming, self.reach) + self.spread
        near = (cdist(self.centre, period.xyz[band])[0] <= limit).nonzero()[0] + band.start
        return near[needed[period.tasks[near]] > 0]

    def bound(self, needed: np.ndarray) -> float:
        return float(self.period.weights[self.near(needed)].sum())

    def best(self, needed: np.ndarray, answered: dict[Any, np.ndarray]) -> tuple[float, int, np.ndarray]:
        """The largest gain of a member, the first member who has it, and the rows of their tasks."""
        period, near = self.period, self.near(needed)
        tasks = period.tasks[near]
        volunteers, points = period.batch.volunteers, period.xyz.take(near, axis=0)
        chords = cdist(volunteers.xyz.take(self.rows, axis=0), points)
        if (travelling := volunteers.on_trip[self.rows]).any():
            chords[travelling] = km_to_chord(volunteers.km_to(points, self.rows[travelling, None]))
        covers = (chords <= period.task_reach[near]) & (chords <= period.volunteer_reach[self.rows, None])
        if len(period.batch.excluded):
            covers &= ~period.excluded[self.rows][:, tasks].toarray()
        if answered:
            for row, person in enumerate(period.batch.volunteers.id[self.rows].tolist()):
                if person in answered:
                    covers[row] &= ~np.isin(tasks, answered[person])
        gains = covers @ period.weights[near]
        member = gains.argmax()
        return float(gains[member]), int(self.rows[member]), tasks[covers[member]]


def greedy(
    batches: Sequence[Batch], weights: np.ndarray, has_room: Callable[[int], bool] = lambda period: True
) -> Iterator[Pick]:
    """Picks in order, from one batch for each period, all over the same tasks. The first row wins a tie."""
    if not batches:
        return
    weights = np.ceil(weights / _GRAIN) * _GRAIN
    needed = batches[0].tasks.places.copy()
    clusters = [
        cluster
        for number, batch in enumerate(batches)
        if batch.open.any() and batch.volunteers.capacity.any()
        for cluster in _Period(number, batch, weights).clusters()
    ]
    answered: dict[Any, np.ndarray] = {}
    queue = [
        (-cluster.bound(needed), cluster.period.number, int(cluster.rows[0]), place)
        for place, cluster in enumerate(clusters)
    ]
    heapq.heapify(queue)
    while queue and queue[0][0] < 0:
        place = heapq.heappop(queue)[-1]
        cluster = clusters[place]
        period = cluster.period.number
        if not len(cluster.rows) or not has_room(period):
            continue
        gain, volunteer, tasks = cluster.best(needed, answered)
        entry = (-gain, period, volunteer, place)
        heapq.heappush(queue, entry)
        if queue[0] is not entry:
            continue
        cluster.rows = cluster.rows[cluster.rows != volunteer]
        batch, row = batches[period], np.array(volunteer)
        tasks = np.sort(tasks[batch.allows(tasks, row, batch.km(tasks, row))])
        if len(tasks):
            needed[tasks] -= 1
            if len(batches) > 1 and needed[tasks].any():  # in another period they are still one person
                person = batch.volunteers.id[volunteer].item()
                answered[person] = np.append(answered.get(person, tasks[:0]), tasks)
            yield Pick(period, volunteer, tasks, gain)


def _neighbourhoods(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Free volunteers, leaf by leaf of a k-d tree and in row order within a leaf; and where each starts."""
    free = np.flatnonzero(batch.volunteers.capacity > 0)
    nodes, leaves = [cKDTree(batch.volunteers.xyz[free], _CLUSTER).tree], []
    while nodes:
        node = nodes.pop()
        if node.lesser is not None:
            nodes += node.lesser, node.greater
        else:  # people at the very same point share a leaf, however many they are
            rows = np.sort(free[node.indices])
            leaves += [rows[start : start + _CLUSTER] for start in range(0, len(rows), _CLUSTER)]
    return np.concatenate(leaves), np.cumsum([0, *map(len, leaves[:-1])])
