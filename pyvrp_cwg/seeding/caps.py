"""Caps on each route, under which savings make routes that suit a price on the largest.

Savings alone make routes as long as they can be, and annealing opens few new ones.
"""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.balance import MEASURES, Workloads
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes

_LIMITS = {"distance": "max_distance", "duration": "max_duration"}


def dearest_workload(
    problem: Problem, routes: Routes, assessment: Assessment
) -> tuple[str, float] | None:
    """The measure on which the routes pay most, and its largest amount."""
    for one in problem.added_features:
        if isinstance(one, Workloads):
            amounts = one.amounts(assessment.totals, routes.vehicle_types)
            largest = amounts.max(axis=1, initial=0)
            gauge = np.argmax(charges := one.gauges["price"] * largest)
            if charges[gauge]:
                return [*MEASURES][one.gauges["measure"][gauge]], largest[gauge]
    return None


def capped(problem: Problem, measure: str, cap: int) -> Problem:
    """The problem with this cap in place of the rule Balance."""
    (own,) = (one for one in problem.added_features if isinstance(one, Workloads))
    others = tuple(one for one in problem.added_features if one is not own)
    problem, fleet = replace(problem, added_features=others), problem.fleet
    if limit := _LIMITS.get(measure):
        vehicles = fleet.vehicles.copy()
        vehicles[limit] = np.minimum(vehicles[limit], cap)
        return replace(problem, fleet=replace(fleet, vehicles=vehicles))

    def widened(loads: np.ndarray, column: np.ndarray | int) -> np.ndarray:
        return np.insert(loads, loads.shape[1], column, axis=1)

    capacity, initial = widened(fleet.capacity, cap), widened(fleet.initial_load, 0)
    is_client = problem.stops["partner"] < 0
    return replace(
        problem,
        delivery=widened(problem.delivery, own.counts[measure] * is_client),
        pickup=widened(problem.pickup, 0),
        fleet=replace(fleet, capacity=capacity, initial_load=initial),
    )
