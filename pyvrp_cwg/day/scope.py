"""The problem that is searched, and how it relates to the user's own.

They differ where a rule tells the vehicles of one type apart, and in a replan.
"""

from dataclasses import dataclass

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes


@dataclass(frozen=True, eq=False)
class Scope:
    problem: Problem
    originals: np.ndarray  # what each stop is in the user's problem
    vehicle_types: np.ndarray  # and each type

    @classmethod
    def of(cls, problem: Problem) -> "Scope":
        sizes = len(problem.stops), len(problem.fleet.vehicles)
        return cls(problem, np.arange(sizes[0]), np.arange(sizes[1]))

    def empty_routes(self) -> Routes:
        """A route of each type with no more on it than it must have."""
        count = len(self.vehicle_types)
        return Routes(
            np.zeros(0, np.int64), np.zeros(count + 1, np.int64), np.arange(count)
        )
