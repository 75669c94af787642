"""A problem that is searched in place of another, and the way back."""

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes


class Reduction:
    """A step of presolve, a part, or the rest of a day."""

    problem: Problem

    def restore(self, routes: Routes) -> Routes:
        """Turns routes of this problem into those of the original."""
        raise NotImplementedError

    def carry(self, routes: Routes) -> Routes | None:
        """The other way. It gives None where that cannot be done."""
        raise NotImplementedError


class Selection(Reduction):
    """It has some of the original's stops and vehicle types, under other numbers."""

    originals: np.ndarray  # what each stop is in the original
    vehicle_types: np.ndarray  # and each type

    def restore(self, routes: Routes) -> Routes:
        types = self.vehicle_types[routes.vehicle_types]
        return Routes(self.originals[routes.stops], routes.offsets, types)

    def places_of(self, stops: np.ndarray) -> np.ndarray:
        """The reverse of ``originals``, for stops that it has."""
        order = np.argsort(self.originals, kind="stable")
        return order[self.originals[order].searchsorted(stops)]
