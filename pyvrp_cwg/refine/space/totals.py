"""Two total loads that the search keeps for each route, whatever else it has.

They rule most full routes out without any summary. For many problems they and the
route's length say all, and then no summary is ever built.
"""

import numpy as np

from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait

SUPPORTS = Supports(
    "pricing by totals",
    traits.ROADS
    | traits.DEPOTS
    | traits.FLEETS
    | traits.CHOICES
    | traits.ONE_LOAD
    | Trait.TWO_LOADS
    | Trait.PICKUPS,
)


def total_loads(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Returns each stop's two loads: deliveries in the first two dimensions, or else
    deliveries and pickups in the only one.
    """
    both = np.hstack([problem.delivery, problem.pickup])[:, :2]
    both = _two_columns(both * (problem.stops["partner"] < 0)[:, None])
    return both[:, 0], both[:, 1]


def total_capacities(problem: Problem) -> np.ndarray:
    """The limits on those two loads, by vehicle type."""
    return _two_columns(np.tile(problem.fleet.capacity, 2)[:, :2])


def goes_by_totals(problem: Problem) -> bool:
    """Whether the totals and the length decide a route's cost and feasibility."""
    return SUPPORTS.covers(problem)


def _two_columns(table: np.ndarray) -> np.ndarray:
    return table if table.shape[1] else np.zeros((len(table), 2), np.int64)
