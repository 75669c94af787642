"""The best routes found so far."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.problem.metric import FORBIDDEN, leg_lengths
from pyvrp_cwg.problem.routes import Routes, mean_route_size
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.schedule import Schedule, schedule_for
from pyvrp_cwg.refine.schedule.settings import WORK
from pyvrp_cwg.refine.space.space import SearchSpace


class Incumbent:
    """Keeps the best routes that it is offered, and counts the work behind them."""

    def __init__(
        self,
        space: SearchSpace,
        routes: Routes,
        assessment: Assessment | None = None,
        on_better: Callable[[Routes, Assessment], object] | None = None,
    ) -> None:
        self.space, self.routes, self.work, self._on_better = (
            space,
            routes,
            0,
            on_better,
        )
        self.assessment = assessment or self.assess(routes)
        self.subsidy_factor: float | None = None  # of subsidies, where it was chosen

    @property
    def mean_size(self) -> float:
        return mean_route_size(self.space.problem, self.routes)

    @property
    def is_overbooked(self) -> bool:
        """Whether every vehicle is in use, and most of the cost is prizes lost."""
        driving = self.assessment.route_costs.sum()
        in_use = self.routes.num_routes == self.space.problem.fleet.size
        return in_use and bool(self.assessment.cost > 2 * driving > 0)

    @property
    def bridged_share(self) -> float:
        """Of the stops between two others, those that a vehicle may drive past."""
        problem, routes = self.space.problem, self.routes
        owners = routes.owners
        first = np.flatnonzero(owners[:-2] == owners[2:])
        profiles = problem.fleet.vehicles["profile"][
            routes.vehicle_types[owners[first]]
        ]
        ends = (
            problem.sites[routes.stops[first]],
            problem.sites[routes.stops[first + 2]],
        )
        allowed = leg_lengths(problem.metric, profiles, *ends) < FORBIDDEN
        return float(allowed.mean()) if len(first) else 1.0

    def assess(self, routes: Routes) -> Assessment:
        return assess(self.space.problem, self.space.constraints, routes)

    def offer(self, routes: Routes) -> Assessment:
        assessment = self.assess(routes)
        if assessment.rank < self.assessment.rank:
            self.routes, self.assessment = routes, assessment
            if self._on_better:
                self._on_better(routes, assessment)
        return assessment

    def schedule(self, quota: Quota) -> Schedule:
        schedule = schedule_for(
            self.space, self.mean_size, quota, self.is_overbooked, self.subsidy_factor
        )
        # A removal is wasted if any of its strings leaves a forbidden edge behind.
        useful = max(self.bridged_share**WORK.strings, 1 / WORK.most_for_forbidden)
        return replace(schedule, work=schedule.work / useful)
