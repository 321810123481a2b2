"""The paper's four policies: a way of grouping (D or H), then a way of planning (BRP or TIP)."""

import numpy as np

from assign.batch import Batch
from assign.policies.routes.area import Area, Routes
from assign.policies.routes.groups import by_benefit, by_diversity
from assign.policies.routes.planners import cheapest_insertion, nearest_next
from assign.policy import Policy
from assign.tables import Offers

_GROUPINGS = {"d": by_diversity, "h": by_benefit}
_PLANNERS = {"brp": nearest_next, "tip": cheapest_insertion}


class GroupThenPlan(Policy):
    def __init__(
        self, rng: np.random.Generator, grouping: str, planner: str, km_per_task: float, diversity: float
    ) -> None:
        super().__init__(rng)
        self._group, self._plan = _GROUPINGS[grouping], _PLANNERS[planner]
        self.km_per_task = km_per_task
        self.diversity = diversity

    def _choose(self, batch: Batch) -> Offers:
        area = Area(batch, self.km_per_task, self.diversity)
        return area.offers(self._routes(area) if area.campaigns and area.capacity.any() else {})

    def _routes(self, area: Area) -> Routes:
        return self._plan(area, self._group(area, self.rng))
