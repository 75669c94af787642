"""Two total loads that the search keeps for each route, whatever else it has.

They are the deliveries in the first two dimensions, or else the deliveries and pickups
in the only one. They rule most full routes out without any summary, and for many
problems no other load matters.
"""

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
    | Trait.PICKUPS
    | traits.WINDOWS,
)


def goes_by_totals(problem: Problem) -> bool:
    """Whether the totals, the length and lateness decide a route's price."""
    return SUPPORTS.covers(problem)
