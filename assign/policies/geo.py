"""GeoCrowd (Kazemi and Shahabi 2012): fill as many places as a maximum flow can, at the least cost.

The network runs source -> volunteer (their capacity) -> task (1) -> sink (the task's places).
"""

from abc import abstractmethod

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from assign.batch import Batch
from assign.neighbours import Pairs, allowed_pairs
from assign.policies.geo_pairs import extended, narrowed, shortlist, too_many_pairs
from assign.policy import Policy
from assign.tables import Offers


class Network:
    """Nodes are the volunteers, then the tasks, the source and the sink. The pairs are the first arcs."""

    def __init__(self, batch: Batch, pairs: Pairs) -> None:
        self._volunteers = len(batch.volunteers)
        self._source = self._volunteers + len(batch.tasks)
        self._sink = self._source + 1
        self._pair_arcs = np.arange(len(pairs.task), dtype=np.int32)
        people, places = np.arange(self._volunteers), np.arange(self._volunteers, self._source)
        self._arcs = (
            np.concatenate([pairs.volunteer, np.full_like(people, self._source), places], dtype=np.int32),
            np.concatenate([places[pairs.task], people, np.full_like(places, self._sink)], dtype=np.int32),
            np.concatenate(
                [
                    np.ones(len(pairs.task), np.int64),
                    batch.volunteers.capacity,
                    batch.tasks.places * batch.open,
                ]
            ),
        )

    def largest(self) -> np.ndarray:
        """A mask of the pairs in some maximum flow."""
        return self._max_flow().flows(self._pair_arcs) > 0

    def cheapest(self, costs: np.ndarray) -> np.ndarray:
        """A mask of the pairs in the maximum flow of least cost."""
        # The solver wants whole numbers, and takes longer the larger they are.
        per_mean_cost = 1e7 if len(costs) < 10_000 else 2e3
        whole = np.zeros(len(self._arcs[0]), np.int64)
        unit = max(costs.mean() / per_mean_cost, costs.max() / 1e8) or 1
        whole[: len(costs)] = np.rint(costs / unit)
        flow = SimpleMinCostFlow()
        flow.add_arcs_with_capacity_and_unit_cost(*self._arcs, whole)
        flow.set_node_supply(self._source, len(costs))
        flow.set_node_supply(self._sink, -len(costs))
        _check(flow.solve_max_flow_with_min_cost(), flow.OPTIMAL)
        return flow.flows(self._pair_arcs) > 0

    def across_cut(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of tasks and volunteers. Only a pair between them could make the maximum flow larger."""
        flow = self._max_flow()
        nodes = np.arange(self._source)
        cuts = (np.isin(nodes, flow.get_source_side_min_cut()), ~np.isin(nodes, flow.get_sink_side_min_cut()))
        sides = [(~upstream[self._volunteers :], upstream[: self._volunteers]) for upstream in cuts]
        return min(sides, key=lambda masks: masks[0].sum() * masks[1].sum())

    def _max_flow(self) -> SimpleMaxFlow:
        flow = SimpleMaxFlow()
        flow.add_arcs_with_capacity(*self._arcs)
        _check(flow.solve(self._source, self._sink), flow.OPTIMAL)
        return flow


def _check(status: object, optimal: object) -> None:
    if status != optimal:
        raise RuntimeError(f"The flow solver stopped with {status}")


def enough_pairs(batch: Batch, rng: np.random.Generator) -> Pairs:
    """Every allowed pair or, if those are too many, a shortlist that carries as large a flow."""
    if not too_many_pairs(batch):
        return allowed_pairs(batch)
    pairs = shortlist(batch, rng)
    while True:
        rest = narrowed(batch, *Network(batch, pairs).across_cut())
        more = extended(pairs, rest, rng)
        if len(more.task) == len(pairs.task):
            return pairs
        pairs = more


class FlowPolicy(Policy):
    REASON: str

    def _choose(self, batch: Batch) -> Offers:
        pairs = enough_pairs(batch, self.rng)
        if not len(pairs.task):
            return batch.offers([], [], reason=[])
        network, costs = Network(batch, pairs), self._costs(batch, pairs)
        used = np.flatnonzero(network.largest() if costs is None else network.cheapest(costs))
        used = used[np.lexsort((pairs.km[used], pairs.task[used]))]
        return batch.offers(
            pairs.task[used], pairs.volunteer[used], km=pairs.km[used], reason=[self.REASON] * len(used)
        )

    @abstractmethod
    def _costs(self, batch: Batch, pairs: Pairs) -> np.ndarray | None:
        """The cost of each pair, or None if any maximum flow will do."""


class Greedy(FlowPolicy):
    REASON = "In range, in a plan that gives out as many tasks as possible"

    def _costs(self, batch: Batch, pairs: Pairs) -> None:
        return None


class LeastEntropy(FlowPolicy):
    REASON = "In range, in a plan that serves seldom visited places first"

    def _costs(self, batch: Batch, pairs: Pairs) -> np.ndarray:
        return batch.tasks.entropy[pairs.task]


class NearestNeighbour(FlowPolicy):
    REASON = "Close by, in a plan with the least travel"

    def _costs(self, batch: Batch, pairs: Pairs) -> np.ndarray:
        return pairs.km


class Hybrid(FlowPolicy):
    REASON = "Close by, in a plan that weighs travel against serving seldom visited places"

    def __init__(self, rng: np.random.Generator, entropy_weight: float) -> None:
        super().__init__(rng)
        self.entropy_weight = entropy_weight

    def _costs(self, batch: Batch, pairs: Pairs) -> np.ndarray:
        travel = pairs.km / (pairs.km.max() or 1)
        return self.entropy_weight * batch.tasks.entropy[pairs.task] + (1 - self.entropy_weight) * travel
