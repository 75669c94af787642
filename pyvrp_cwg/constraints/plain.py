"""A shortcut for the classic problem, in which one load is the only limit."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.model import Constraints, general_constraints
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait

SUPPORTS = Supports(
    "plain pricing",
    traits.TWO_WAY_ROADS
    | Trait.ASYMMETRIC
    | traits.DEPOTS
    | traits.ONE_LOAD
    | traits.FIXED_COSTS,
)


class Capacity(NamedTuple):
    """A plain CVRP: equal vehicles, required clients and one load limit."""

    demand: np.ndarray
    capacity: int
    route_cost: float  # the fixed cost of a vehicle, as a distance


def is_plain(problem: Problem) -> bool:
    return SUPPORTS.covers(problem)


def constraints_of(problem: Problem) -> Capacity | Constraints:
    """Returns the problem's constraints in the quickest form that states all of
    them.
    """
    if not is_plain(problem):
        return general_constraints(problem)
    vehicle = problem.fleet.vehicles[0]
    route_cost = float(vehicle["fixed_cost"] / vehicle["distance_cost"])
    if problem.delivery.shape[1] == 0:
        return Capacity(np.zeros(len(problem.stops), np.int64), 0, route_cost)
    demand = np.ascontiguousarray(problem.delivery[:, 0])
    return Capacity(demand, int(problem.fleet.capacity[0, 0]), route_cost)
