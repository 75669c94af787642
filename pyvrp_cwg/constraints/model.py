"""A problem's constraints, in the two forms that compiled code is built for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.load import LOAD
from pyvrp_cwg.constraints.timing import Timing
from pyvrp_cwg.jit import Record, inline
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


class Constraints(NamedTuple):
    """Everything else that PyVRP can express."""

    stops: np.ndarray  # STOP
    loads: np.ndarray  # LOAD, by stop and dimension
    vehicles: np.ndarray  # VEHICLE
    capacity: np.ndarray
    initial_load: np.ndarray
    load_weights: np.ndarray  # on a unit of overload, by dimension
    num_depots: int


@inline
def price(vehicle: Record, length: int, timing: Timing) -> tuple[float, int, int]:
    """The cost of a whole route, its time warp and its excess distance."""
    overtime = max(timing.duration - vehicle.shift, 0)
    cost = (
        float(vehicle.fixed_cost)
        + float(vehicle.distance_cost) * length
        + float(vehicle.duration_cost) * timing.duration
        + float(vehicle.overtime_cost) * overtime
    )
    too_long = max(timing.duration - timing.warp - vehicle.max_duration, 0)
    too_far = max(length - vehicle.max_distance, 0)
    return cost, timing.warp + too_long, too_far


def as_deliveries(problem: Problem) -> Problem:
    """Loads that are only ever collected bind just as deliveries would, and those are
    quicker to search.
    """
    collected = problem.pickup.any(axis=0) & ~problem.delivery.any(axis=0)
    if not collected.any():
        return problem
    delivery = np.where(collected, problem.pickup, problem.delivery)
    return replace(problem, delivery=delivery, pickup=problem.pickup * ~collected)


def constraints_of(problem: Problem) -> Capacity | Constraints:
    if not is_plain(problem):
        return general_constraints(problem)

    vehicle = problem.fleet.vehicles[0]
    route_cost = float(vehicle["fixed_cost"] / vehicle["distance_cost"])
    if problem.delivery.shape[1] == 0:
        return Capacity(np.zeros(len(problem.stops), np.int64), 0, route_cost)
    demand = np.ascontiguousarray(problem.delivery[:, 0])
    return Capacity(demand, int(problem.fleet.capacity[0, 0]), route_cost)


def general_constraints(problem: Problem) -> Constraints:
    loads = np.zeros(problem.delivery.shape, LOAD)
    from_depot = problem.stops["partner"] < 0
    loads["carried"] = problem.delivery * from_depot[:, None]
    loads["change"] = problem.pickup - problem.delivery
    loads["rise"] = np.maximum(loads["change"], 0)
    fleet = problem.fleet
    return Constraints(
        problem.stops,
        loads,
        fleet.vehicles,
        fleet.capacity,
        fleet.initial_load,
        np.ones(problem.delivery.shape[1]),
        problem.num_depots,
    )


def is_plain(problem: Problem) -> bool:
    return SUPPORTS.covers(problem)
