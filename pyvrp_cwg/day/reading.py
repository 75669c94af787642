"""Reads whatever a user gives as a plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.naming import job_name
from pyvrp_cwg.problem.routes import UNTYPED, Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.addresses import plan_of_locations
from pyvrp_cwg.seeding.given_plan import with_vehicles
from pyvrp_cwg.seeding.matching import KnownPlan, plan_of_known, plan_of_names


class OwnRoutes(list[list[int]]):
    """Lists of locations that remember which stop each call is for."""

    def __init__(self, routes: Any, stops: Routes, sites: np.ndarray) -> None:
        super().__init__(routes)
        self.stops, self.sites = stops, sites

    def __reduce__(self) -> tuple[Any, ...]:
        return list, ([*self],)


def read_plan(problem: Problem, plan: Any) -> Routes:
    if isinstance(plan, KnownPlan):
        return plan_of_known(problem, plan)
    if isinstance(plan, Mapping):
        return plan_of_names(problem, plan)
    if isinstance(plan, OwnRoutes) and _fits(problem, plan):
        return plan.stops
    if hasattr(plan, "routes") or _holds_objects(plan):
        from pyvrp_cwg.adapter.starts import plan_of_start

        routes = plan_of_start(problem, plan)
        assert routes is not None
        return routes
    return plan_of_locations(problem, plan)


def _fits(problem: Problem, plan: OwnRoutes) -> bool:
    """Whether the lists are as they were handed out, and for such a problem."""
    return (
        np.array_equal(problem.sites, plan.sites)
        and plan.stops.vehicle_types.max(initial=0) < len(problem.fleet.vehicles)
        and plan == plan.stops.as_lists(plan.sites)
    )


def _holds_objects(plan: Any) -> bool:
    """Whether it is a list of PyVRP's routes."""
    return isinstance(plan, list | tuple) and any(
        hasattr(one, "vehicle_type") for one in plan
    )


def as_it_stands(problem: Problem, plan: Routes) -> Routes:
    """The plan's routes that have stops. Those without a vehicle type get one."""
    routes = plan.keeping(plan.stops >= 0)
    _check_shipments(problem, routes)
    is_untyped = routes.vehicle_types == UNTYPED
    if not is_untyped.any():
        return routes
    found = with_vehicles(SearchSpace(problem), routes).vehicle_types
    types = np.where(is_untyped, found, routes.vehicle_types)
    return routes._replace(vehicle_types=types)


def _check_shipments(problem: Problem, routes: Routes) -> None:
    """Any other fault makes a plan infeasible, but this one leaves it without loads."""
    if not problem.num_shipments:
        return
    stops, partners = routes.stops, problem.stops["partner"][routes.stops]
    places, trips = np.full((2, len(problem.stops)), -1)
    places[stops] = np.arange(len(stops))
    trips[stops] = routes.owners + np.cumsum(stops < problem.num_depots)
    is_ordered = (places[partners] > places[stops]) == (partners > stops)
    is_split = (partners >= 0) & ~(is_ordered & (trips[partners] == trips[stops]))
    for place in np.flatnonzero(is_split)[:1]:
        raise ValueError(
            f"Route {routes.owners[place]} of the plan has "
            f"{job_name(problem, stops[place])}, but does not pick it up and then "
            "deliver it on one trip."
        )
