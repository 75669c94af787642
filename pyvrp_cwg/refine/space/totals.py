"""Two total loads that the search keeps for each route, whatever else it has.

They rule most full routes out without any summary. For many problems they and the
route's length say all, and then no summary is ever built.
"""

import numpy as np

from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.metric import (
    BACKHAUL,
    FORBIDDEN,
    LINEHAUL,
    Matrices,
    RestrictedPlane,
)


def total_loads(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """By stop: deliveries in the first two dimensions, or else in one, and pickups."""
    both = np.hstack([problem.delivery, problem.pickup])[:, :2]
    both = _two_columns(both * (problem.stops["partner"] < 0)[:, None])
    return both[:, 0], both[:, 1]


def total_capacities(problem: Problem) -> np.ndarray:
    """The limits on those two loads, by vehicle type."""
    return _two_columns(np.tile(problem.fleet.capacity, 2)[:, :2])


def goes_by_totals(problem: Problem) -> bool:
    """Whether the totals and the length decide a route's cost and feasibility."""
    fleet, dimensions = problem.fleet, problem.delivery.shape[1]
    if (
        dimensions > 2
        or problem.num_shipments
        or minds_time(fleet, problem.stops)
        or fleet.can_reload.any()
        or fleet.initial_load.any()
    ):
        return False
    return not problem.pickup.any() or (dimensions == 1 and _collects_last(problem))


def _two_columns(table: np.ndarray) -> np.ndarray:
    return table if table.shape[1] else np.zeros((len(table), 2), np.int64)


def _collects_last(problem: Problem) -> bool:
    """Whether forbidden edges put every pickup after every delivery: backhauls."""
    geometry, clients = problem.geometry, slice(problem.num_depots, None)
    collects, sites = problem.pickup[clients, 0] > 0, problem.sites[clients]
    if problem.delivery[clients][collects].any():
        return False
    backhauls, linehauls = sites[collects], sites[~collects]
    if isinstance(geometry, Matrices):
        return all(
            (matrix[site, linehauls] >= FORBIDDEN).all()
            for matrix in geometry.distances
            for site in backhauls
        )
    return isinstance(geometry, RestrictedPlane) and bool(
        (geometry.roles[:, backhauls] & BACKHAUL).all()
        and (geometry.roles[:, linehauls] & LINEHAUL).all()
    )
