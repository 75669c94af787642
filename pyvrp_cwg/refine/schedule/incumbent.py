"""The best routes found so far."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, legs_of
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.metric import FORBIDDEN, leg_lengths
from pyvrp_cwg.problem.routes import Routes, mean_route_size
from pyvrp_cwg.refine.annealing.settings import TRIALS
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
        self.space, self.routes, self._on_better = space, routes, on_better
        self.assessment, self.work = assessment or space.assess(routes), 0
        self.subsidy_factor: float | None = None  # for a founder of a population
        self.restart()

    def restart(self) -> None:
        """Forgets what the stages of one annealing have passed on to each other."""
        self._current: Routes | None = None
        self.is_shaped = False  # whether coarse levels have given the routes a shape

    @property
    def current(self) -> Routes:
        """The routes that the next stage goes on from. They need not be the best."""
        return self.routes if self._current is None else self._current

    @current.setter
    def current(self, routes: Routes) -> None:
        self._current = routes

    @property
    def mean_size(self) -> float:
        return mean_route_size(self.space.problem, self.routes)

    @property
    def is_overbooked(self) -> bool:
        """Whether every vehicle is in use, and most of the cost is prizes lost."""
        driving = self.assessment.route_costs.sum()
        in_use = self.routes.num_routes == self.space.problem.fleet.size
        return in_use and bool(self.assessment.cost > 2 * driving > 0)

    @cached_property
    def fleet_stake(self) -> float:
        """Says how much the choice of one vehicle matters, from 0 to 1. That is how far
        the types' prices for a mean route differ, against the whole cost.
        """
        space, vehicles = self.space, self.space.problem.fleet.vehicles
        if len(vehicles) == 1 and not space.has_optional_stops:
            return 0.0
        if not (count := self.routes.num_routes):
            return 1.0
        lengths = np.full(len(vehicles), np.nan)
        _, *ends = legs_of(space.problem, self.routes)
        for profile in space.profiles:
            legs = leg_lengths(space.problem.metric, profile, *ends)
            if len(allowed := legs[legs < FORBIDDEN]):
                mean = allowed.mean() * len(legs) / count
                lengths[vehicles["profile"] == profile] = mean
        prices = vehicles["fixed_cost"] + vehicles["distance_cost"] * lengths
        if vehicles["duration_cost"].any():
            prices += (
                vehicles["duration_cost"] * self.assessment.totals["duration"].mean()
            )
        prices = prices[~np.isnan(prices)]
        spread = np.ptp(prices) if len(prices) else 0.0
        if space.has_optional_stops:  # a vehicle may also stay at home
            spread = max(spread, TRIALS.at_home * self.assessment.route_costs.mean())
        return min(spread / TRIALS.full_stake / max(abs(self.assessment.cost), 1), 1.0)

    @property
    def bridged_share(self) -> float:
        """The share of the stops between two others that a vehicle may drive past."""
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

    def offer(self, routes: Routes) -> Assessment:
        assessment = self.space.assess(routes)
        if assessment.rank < self.assessment.rank:
            self.routes, self.assessment = routes, assessment
            if self._on_better:
                self._on_better(routes, assessment)
        return assessment

    def schedule(self, run: Run) -> Schedule:
        schedule = schedule_for(
            self.space,
            self.mean_size,
            run,
            self.is_overbooked,
            self.subsidy_factor,
            self.fleet_stake,
        )
        # A removal is wasted if any of its strings leaves a forbidden edge behind.
        useful = max(self.bridged_share**WORK.strings, 1 / WORK.most_for_forbidden)
        return replace(schedule, work=schedule.work / useful)
