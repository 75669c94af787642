"""Caps on each route, under which savings make routes that suit a price on the largest.

Savings alone make routes as long as they can be, and annealing opens few new ones.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.workloads import Workloads, with_gauges
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace

_LIMITS = {"distance": "max_distance", "duration": "max_duration"}


def dearest_workload(
    space: SearchSpace, routes: Routes, assessment: Assessment
) -> tuple[Callable[[int], Problem], float] | None:
    """For the workload on which the routes pay most: the problem with a given cap in
    place of all workloads, and its largest amount.
    """
    if not (own := space.problem.added(Workloads)):
        return None
    largest = own.amounts(assessment.totals, routes.vehicle_types).max(
        axis=1, initial=0
    )
    gauge = int(np.argmax(charges := own.gauges["price"] * largest))
    if not charges[gauge]:
        return None
    problem, amount = with_gauges(space.problem, None), own.kinds[gauge].amount
    if amount in _LIMITS:
        return partial(_with_limit, problem, _LIMITS[amount]), largest[gauge]
    clients = problem.num_depots + np.arange(problem.num_clients)
    alone = Routes(clients, np.arange(len(clients) + 1), 0 * clients)
    by_stop = np.zeros(len(problem.stops), np.int64)
    by_stop[clients] = space.assess(alone).totals[amount]
    return partial(_with_load, problem, by_stop), largest[gauge]


def _with_limit(problem: Problem, limit: str, cap: int) -> Problem:
    vehicles = problem.fleet.vehicles.copy()
    vehicles[limit] = np.minimum(vehicles[limit], cap)
    return replace(problem, fleet=replace(problem.fleet, vehicles=vehicles))


def _with_load(problem: Problem, by_stop: np.ndarray, cap: int) -> Problem:
    def widened(loads: np.ndarray, column: np.ndarray | int) -> np.ndarray:
        return np.insert(loads, loads.shape[1], column, axis=1)

    fleet = problem.fleet
    capacity, initial = widened(fleet.capacity, cap), widened(fleet.initial_load, 0)
    return replace(
        problem,
        delivery=widened(problem.delivery, by_stop),
        pickup=widened(problem.pickup, 0),
        fleet=replace(fleet, capacity=capacity, initial_load=initial),
    )
