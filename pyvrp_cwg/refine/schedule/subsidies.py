"""Bonuses for routes and for optional stops, which are gone before a run ends.

Hot routes wander, so they merge, and a closed route is hard to open again. And the
stops that are left out are those that are hard to fit, which no single move brings in.
Such a stop gains a bonus for as long as it is out, until it displaces easier ones.
"""

import numpy as np

from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.schedule import Schedule
from pyvrp_cwg.refine.schedule.settings import SUBSIDIES
from pyvrp_cwg.refine.state.state import UNSERVED


class Subsidies:
    def __init__(self, search: Search, schedule: Schedule) -> None:
        self._search, self._schedule = search, schedule
        self._by_stop, self._per_route = np.zeros(len(search.space.prizes)), 0.0

    def update(self, progress: float, span: float) -> None:
        """Sets them for the next ``span`` of the schedule."""
        per_route = self._schedule.subsidy(progress) * self._schedule.per_route
        by_stop = self._by_stop
        if self._schedule.per_stop:
            gain = self._schedule.per_stop * span * self._search.scales.typical
            by_stop = (
                by_stop * np.exp(-SUBSIDIES.fading * span) + gain * self._left_out()
            )
            most = SUBSIDIES.most_of_prize * max(1 - progress / SUBSIDIES.until, 0)
            by_stop = np.minimum(by_stop, most * self._search.space.prizes)
        if per_route != self._per_route or by_stop.any() or self._by_stop.any():
            self._search.subsidise(by_stop, per_route)
        self._by_stop, self._per_route = by_stop, per_route

    def _left_out(self) -> np.ndarray:
        """Whether each stop is unserved, as is all of its group."""
        problem = self._search.space.problem
        groups = problem.stops["group"]
        is_served = self._search.state.nodes["route"][: len(groups)] != UNSERVED
        is_covered = np.zeros(len(problem.group_required) + 1, bool)
        is_covered[groups[is_served & (groups >= 0)]] = True
        return ~is_served & ~is_covered[groups]
