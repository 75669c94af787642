"""What Python reads from a search's ledger of workloads, and sets in it."""

import numpy as np

from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.workloads import Workloads
from pyvrp_cwg.refine.pricing.settings import BALANCING
from pyvrp_cwg.refine.space.scales import Scales
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.ledger import new_ledger
from pyvrp_cwg.refine.tuning import as_record

_UNSCHEDULED_PACE = 0.3  # of the weights, for brief work such as on a child
_STUCK = 30  # times the dearest single decision, which a unit of excess then costs


class Balancing:
    def __init__(
        self, space: SearchSpace, constraints: Constraints, scales: Scales, size: int
    ) -> None:
        """``size`` counts the state's routes, empty ones too."""
        own = space.problem.added(Workloads) or Workloads.of([], 0)
        self.ledger = new_ledger(own, constraints.terms, size, as_record(BALANCING))
        book, fixed_costs = self.ledger.book, constraints.vehicles["fixed_cost"]
        book["typical"], book["time_rate"] = scales.typical, scales.time_price
        dearest = np.abs(fixed_costs).max() + space.prizes.max() + scales.typical
        book["pace"] = _UNSCHEDULED_PACE
        book["most_weight"] = _STUCK * dearest / scales.typical

    @property
    def charge(self) -> float:
        return float(self.ledger.gauges["price"] @ self.ledger.figures[0]["largest"])

    @property
    def excess(self) -> float:
        return float(self.ledger.figures[0]["excess"].sum())

    @property
    def penalty(self) -> float:
        """The excess, at the weights that it has now."""
        book, dials = self.ledger.book[0], self.ledger.dials
        rates = dials["weight"] * book["heat"] * book["typical"]
        return float(self.ledger.figures[0]["excess"] @ (rates / dials["unit"].clip(1)))

    def temper(self, progress: float, work: float) -> None:
        """A price heats all routes, although some may be far from the largest. So that
        heat is gone before the schedule ends. ``work`` is its work for each stop.
        """
        self.ledger.book["pace"] = max(BALANCING.rise / work, BALANCING.least_pace)
        left = (1 - progress) / max(1 - BALANCING.hot_until, 1e-9)
        self.ledger.book["tempering"] = min(max(1.5 * left - 0.5, 0), 1) ** 3
