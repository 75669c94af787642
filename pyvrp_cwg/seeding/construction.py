"""The result of ``construct``."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.seeding.plans import Numbering, numbering_of, plan_of
from pyvrp_cwg.seeding.stats import Stats


@dataclass(frozen=True, eq=False)
class Construction:
    """What :func:`construct` returns.

    Attributes
    ----------
    cost
        PyVRP's objective, without penalties for any violation.
    feasible
        Whether the routes keep to every constraint.
    stats
        Counts, and the time of each phase.
    """

    cost: int
    feasible: bool
    stats: Stats
    _routes: Routes = field(repr=False)
    _sites: np.ndarray = field(repr=False)
    _numbering: Numbering = field(repr=False)

    @cached_property
    def routes(self) -> list[list[int]]:
        """Location indices, without start and end depots. A depot is a reload."""
        return self._routes.as_lists(self._sites)

    @property
    def vehicle_types(self) -> list[int]:
        """The vehicle type of each route."""
        return self._routes.vehicle_types.tolist()


def constructed(
    problem: Problem, routes: Routes, cost: int, feasible: bool, stats: Stats
) -> Construction:
    numbering = numbering_of(problem)
    return Construction(cost, feasible, stats, routes, problem.sites, numbering)


def plan_of_construction(problem: Problem, built: Construction) -> Routes:
    """It may have been made for a problem with fewer or more stops."""
    visits = [
        [built._numbering.visit(stop) for stop in route]
        for route in built._routes.as_lists()
    ]
    return plan_of(problem, visits, built.vehicle_types)
