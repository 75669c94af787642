"""Lets annealing overload routes, at a price that adapts.

If the fleet is nearly full, a move that keeps every limit must trade loads almost
exactly. Windows rule most such trades out, and so the routes freeze. Without windows,
or with room to spare, ejection chains do better than these penalties.
"""

from typing import Any

import numpy as np

from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.settings import PENALTIES
from pyvrp_cwg.refine.state.step import FIRM


class Penalties:
    """Keeps a share of the routes overloaded. It falls to 0 within the stretch."""

    def __init__(self, search: Search, stretch: tuple[float, float]) -> None:
        self._search, self._stretch = search, stretch
        self._weight = PENALTIES.first_weight
        search.weigh_violations(self._weight)

    @property
    def step(self) -> dict[str, Any]:
        """How annealing differs meanwhile."""
        usual = self._search.state.step
        may_eject = usual.overload_weight > 0  # a chain would split a shipment
        return {
            "tolerance": PENALTIES.reach * usual.tolerance,
            "overload_weight": PENALTIES.overload_weight * may_eject,
            "counts_relief": 1,
            "weight_rise": PENALTIES.rise,
        }

    def update(self, progress: float, span: float) -> None:
        """Sets the weights for the next ``span`` of the schedule."""
        search, (first, last) = self._search, self._stretch
        left = max(last - progress, 0) / (last - first)
        wanted = PENALTIES.violating * left**1.5
        slots = search.state.routes[1:]
        in_use = slots["size"] > 0
        ratio = search.num_violating / max(wanted * in_use.sum(), 1e-9)
        self._weight *= np.exp(PENALTIES.gain * span * min(ratio - 1, 2))
        self._weight = min(max(self._weight, 1.0), FIRM)
        # A route's own weight has risen while it was overloaded. That pushes overload
        # on towards routes with room, so some of it is kept.
        own = np.log(slots["weight"])
        own -= own @ in_use / max(in_use.sum(), 1)
        own *= in_use * np.exp(-PENALTIES.fading * span)
        weights = np.minimum(self._weight * np.exp(own), FIRM)
        search.weigh_violations(weights, PENALTIES.reach)
