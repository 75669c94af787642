"""What a rule of presolve returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.reduction import Reduction
from pyvrp_cwg.problem.routes import Routes


class Kind(Enum):
    EXACT = "has the same best plans"
    GUESS = "has them too, unless the start misleads"
    COARSE = "lacks some good plans, so the search must end on the original"


def unchanged(routes: Routes) -> Routes:
    return routes


@dataclass(frozen=True, eq=False)
class Rewrite(Reduction):
    problem: Problem
    kind: Kind = Kind.EXACT
    back: Callable[[Routes], Routes] = unchanged
    forth: Callable[[Routes], Routes | None] = unchanged

    def restore(self, routes: Routes) -> Routes:
        return self.back(routes)

    def carry(self, routes: Routes) -> Routes | None:
        return self.forth(routes)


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
