"""Hands routes back to the vehicles that had their stops in a start."""

from collections import Counter

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE, best_assignment
from pyvrp_cwg.problem.routes import UNTYPED, Routes


class Drivers:
    def __init__(self, problem: Problem, plan: Routes, equals: np.ndarray) -> None:
        """``equals`` has a number for each vehicle type, which equal ones share."""
        self._equals, self._old_types = equals.tolist(), plan.vehicle_types.tolist()
        self._counts = problem.fleet.vehicles["count"].tolist()
        self.old_routes = np.full(len(problem.stops), NONE)  # by stop
        self.old_routes[plan.stops] = plan.owners
        self.old_routes[: problem.num_depots] = NONE

    def handed_back(self, routes: Routes) -> tuple[Routes, np.ndarray]:
        """Returns the routes with the types that keep the most stops, and the order
        that then lists each route where the start had the most of it.
        """
        shared = [Counter(one) for one in routes.as_lists(self.old_routes)]
        for counts in shared:
            del counts[NONE]
        types = self._types_for(routes.vehicle_types.tolist(), shared)
        routes = routes._replace(vehicle_types=np.array(types, np.int64))
        return routes, np.argsort(self._places_for(types, shared))

    def _types_for(self, types: list[int], shared: list[Counter[int]]) -> list[int]:
        equals, gains = self._equals, [Counter[int]() for _ in types]
        if len(set(equals)) == len(equals):
            return types
        for kind, counts, gain in zip(types, shared, gains):
            for old, count in counts.items():
                old_type = self._old_types[old]
                if old_type != UNTYPED and equals[old_type] == equals[kind]:
                    gain[old_type] += count

        chosen = best_assignment(gains, self._counts)
        spare = Counter(dict(enumerate(self._counts))) - Counter(chosen)
        for route, kind in enumerate(types):
            if chosen[route] == NONE:
                alike = (at for at, one in enumerate(equals) if one == equals[kind])
                chosen[route] = next(filter(spare.get, (kind, *alike)))
                spare[chosen[route]] -= 1
        return chosen

    def _places_for(self, types: list[int], shared: list[Counter[int]]) -> np.ndarray:
        old_types = self._old_types
        gains = [
            {old: counts[old] for old in counts if old_types[old] in (kind, UNTYPED)}
            for kind, counts in zip(types, shared)
        ]
        places = np.array(best_assignment(gains, [1] * len(old_types)), np.int64)
        free = np.setdiff1d(np.arange(len(old_types) + len(places)), places)
        places[places == NONE] = free[: np.count_nonzero(places == NONE)]
        return places
