"""Algorithm 1 of To et al. 2016: again and again, the volunteer whose uncovered tasks weigh most.

Gains only fall as tasks are covered, so an old gain is a bound and only the head of a queue is measured again
(Minoux 1978). The queue holds clusters of neighbours, who are measured together against the tasks near them.
Most pairs are therefore never looked at, and none is stored.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from assign.batch import Batch
from assign.distance import km_to_chord

_CLUSTER = 24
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
    """One batch's open tasks, laid out for quick tests against a cluster."""

    def __init__(self, number: int, batch: Batch) -> None:
        self.number, self.batch = number, batch
        self.tasks = np.flatnonzero(batch.open)
        self.xyz = batch.tasks.xyz[self.tasks]
        self.task_reach = km_to_chord(batch.tasks.radius_km) + _SLACK
        self.open_reach = self.task_reach[self.tasks]
        self.volunteer_reach = km_to_chord(batch.volunteers.radius_km) + _SLACK
        task, volunteer = np.divmod(batch.excluded, max(len(batch.volunteers), 1))
        shape = len(batch.volunteers), len(batch.tasks)
        self.excluded = csr_array((np.ones(len(task), bool), (volunteer, task)), shape=shape)


class _Cluster:
    """A few volunteers who stand close together, in row order."""

    def __init__(self, period: _Period, rows: np.ndarray) -> None:
        self.period, self.rows = period, rows
        points = period.batch.volunteers.xyz[rows]
        self._centre = points.mean(axis=0, keepdims=True)
        self._spread = cdist(self._centre, points).max()
        self._reach = period.volunteer_reach[rows].max()

    def near(self, needed: np.ndarray) -> np.ndarray:
        """Rows of the tasks that need somebody and that a member might cover."""
        period = self.period
        gaps = cdist(self._centre, period.xyz)[0] - self._spread
        tasks = period.tasks[(gaps <= period.open_reach) & (gaps <= self._reach)]
        return tasks[needed[tasks] > 0]

    def best(self, weights: np.ndarray, needed: np.ndarray) -> tuple[float, int, np.ndarray]:
        """The largest gain of a member, the first member who has it, and their tasks."""
        period, tasks = self.period, self.near(needed)
        chords = cdist(period.batch.volunteers.xyz[self.rows], period.batch.tasks.xyz.take(tasks, axis=0))
        covers = (chords <= period.task_reach[tasks]) & (chords <= period.volunteer_reach[self.rows, None])
        if period.excluded.nnz:
            covers &= ~period.excluded[self.rows][:, tasks].toarray()
        gains = covers @ weights[tasks]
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
    clusters = [cluster for number, batch in enumerate(batches) for cluster in _clusters(number, batch)]
    queue = [
        (-float(weights[cluster.near(needed)].sum()), cluster.period.number, int(cluster.rows[0]), place)
        for place, cluster in enumerate(clusters)
    ]
    heapq.heapify(queue)
    while queue and queue[0][0] < 0:
        _, period, _, place = heapq.heappop(queue)
        cluster = clusters[place]
        if not len(cluster.rows) or not has_room(period):
            continue
        gain, volunteer, tasks = cluster.best(weights, needed)
        entry = (-gain, period, volunteer, place)
        heapq.heappush(queue, entry)
        if queue[0] is not entry:
            continue
        cluster.rows = cluster.rows[cluster.rows != volunteer]
        batch, row = batches[period], np.array(volunteer)
        tasks = tasks[batch.allows(tasks, row, batch.km(tasks, row))]
        if len(tasks):
            needed[tasks] -= 1
            yield Pick(period, volunteer, tasks, gain)


def _clusters(number: int, batch: Batch) -> list[_Cluster]:
    period, free = _Period(number, batch), np.flatnonzero(batch.volunteers.capacity > 0)
    if not len(free) or not len(period.tasks):
        return []
    return [_Cluster(period, np.sort(rows)) for rows in _halves(batch.volunteers.xyz, free)]


def _halves(points: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """The rows, cut in two along their widest axis until each part is small."""
    if len(rows) <= _CLUSTER:
        return [rows]
    own = points[rows]
    ordered = rows[own[:, np.ptp(own, axis=0).argmax()].argsort(kind="stable")]
    return _halves(points, ordered[: len(rows) // 2]) + _halves(points, ordered[len(rows) // 2 :])
