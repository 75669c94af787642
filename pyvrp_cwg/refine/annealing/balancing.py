"""What Python reads from a search's ledger of workloads, and sets in it."""

from typing import Any

import numpy as np

from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.workloads import Workloads
from pyvrp_cwg.refine.pricing.settings import BALANCING
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.ledger import UNUSED, new_ledger
from pyvrp_cwg.refine.tuning import as_record

_UNSCHEDULED_PACE = 0.3  # of the weights, for brief work such as on a child
_STUCK = 30  # times the dearest single decision, which a unit of excess then costs


class Balancing:
    def __init__(self, space: SearchSpace, constraints: Constraints, size: int) -> None:
        """``size`` counts the state's routes, empty ones too."""
        own = space.problem.added(Workloads) or Workloads.of([], 0)
        self.ledger = new_ledger(own, constraints.terms, size, as_record(BALANCING))
        self.ledger.dials["weight"] = BALANCING.part_weight * (own.gauges["others"] > 0)
        fixed_costs = constraints.vehicles["fixed_cost"]
        self._dearest = np.abs(fixed_costs).max() + space.prizes.max()

    def scale(self, step: Any) -> None:
        book, typical = self.ledger.book, step["typical"]
        book["typical"], book["time_rate"] = typical, step["time_price"]
        book["pace"] = _UNSCHEDULED_PACE
        book["most_weight"] = _STUCK * (self._dearest + typical) / typical

    def hold_weight(self, weight: float) -> None:
        """Sets the weight on excess, which then no longer adapts."""
        self.ledger.dials["weight"], book = weight, self.ledger.book
        book["pace"], book["most_weight"] = 0, np.inf

    @property
    def charge(self) -> float:
        return float(self.ledger.gauges["price"] @ self.ledger.figures[0]["largest"])

    @property
    def excess(self) -> float:
        return float(self.ledger.figures[0]["excess"].sum())

    @property
    def outside(self) -> np.ndarray:
        """Says for each route of the state whether it is outside a band."""
        amounts, means = self.ledger.amounts[0], self.ledger.figures[0]["mean"][:, None]
        shares = np.abs(amounts - means) / np.maximum(means, 1e-9)
        is_out = shares > self.ledger.gauges["within"][:, None]
        return (is_out & (amounts != UNUSED)).any(axis=0)
