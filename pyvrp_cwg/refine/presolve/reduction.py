"""What a rule of presolve returns."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes


class Kind(Enum):
    EXACT = "has the same best plans"
    GUESS = "has them too, unless the start misleads"
    COARSE = "lacks some good plans, so the search must end on the original"


def unchanged(routes: Routes) -> Routes:
    return routes


class Reduction(NamedTuple):
    problem: Problem
    kind: Kind = Kind.EXACT
    restore: Callable[[Routes], Routes] = unchanged
    # The other way, for a user's plan. None where that cannot be done.
    carry: Callable[[Routes], Routes | None] = unchanged


def never_carried(routes: Routes) -> None:
    return None


def with_vehicles(problem: Problem, vehicles: np.ndarray) -> Problem:
    return replace(problem, fleet=replace(problem.fleet, vehicles=vehicles))


def some_stops(problem: Problem, kept: np.ndarray) -> Problem:
    """Keeps some stops of a problem without shipments. The depots must be among
    them.
    """
    loads = {"delivery": problem.delivery[kept], "pickup": problem.pickup[kept]}
    return replace(problem, stops=problem.stops[kept], **loads)
