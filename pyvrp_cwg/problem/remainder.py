"""What remains to be planned of a day, as a problem of its own.

Before the day, that is everything. Even then a rule may tell equal vehicles apart.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE, best_assignment
from pyvrp_cwg.problem.reduction import Selection
from pyvrp_cwg.problem.routes import UNTYPED, Routes, concatenate, offsets_of
from pyvrp_cwg.problem.tours import Tour


class Driver(NamedTuple):
    """One vehicle, which is known by the stops that it has. Both are the user's."""

    vehicle_type: int
    stops: Sequence[int]


@dataclass(frozen=True, eq=False)
class Remainder(Selection):
    problem: Problem
    originals: np.ndarray  # what each stop is in the user's problem; 0 for a stand-in
    vehicle_types: np.ndarray  # and each type
    markers: np.ndarray  # by type: the stop that its route must begin with, or 0
    drivers: dict[int, Driver] = field(default_factory=dict)  # of types for one vehicle
    retired: Sequence[Driver] = ()  # whose day is over
    pasts: Sequence[Tour] = ()  # what the first types, which are under way, have done
    finished: Sequence[Tour] = ()  # the tours of those that are retired

    @classmethod
    def of(cls, problem: Problem) -> "Remainder":
        """A whole day, as yet without its added constraints."""
        types = np.arange(len(problem.fleet.vehicles))
        problem = replace(problem, added_constraints=())
        return cls(problem, np.arange(len(problem.stops)), types, 0 * types)

    def carry(self, routes: Routes) -> Routes:
        """It takes routes that have not begun."""
        own = routes._replace(stops=self.places_of(routes.stops))
        first = self.problem.num_depots - len(self.pasts)
        return self.typed(own, drivers_of(routes, first))

    def retyped(self, routes: Routes) -> Routes:
        """Gives each of its own routes to the driver who had most of its stops."""
        has_begun = self.markers[routes.vehicle_types] > 0
        others = self.restore(routes.select(np.flatnonzero(~has_begun)))
        return concatenate(
            [routes.select(np.flatnonzero(has_begun)), self.carry(others)]
        )

    def empty_routes(self) -> Routes:
        """A route of each type with no more on it than it must have."""
        markers = self.markers
        return Routes(
            markers[markers > 0], offsets_of(markers > 0), np.arange(len(markers))
        )

    def with_constraint(self, constraint: Any, **changes: Any) -> "Remainder":
        """It replaces any of its class. ``changes`` are to the problem."""
        others = (
            one
            for one in self.problem.added_constraints
            if type(one) is not type(constraint)
        )
        problem = replace(
            self.problem, added_constraints=(*others, constraint), **changes
        )
        return replace(self, problem=problem)

    def with_drivers(self, wanted: Sequence[Driver]) -> tuple["Remainder", list[int]]:
        """Gives each driver a type to itself, and returns those types too. A driver for
        whom no vehicle is left has ``NONE``.
        """
        known = [*self.drivers.values(), *self.retired]
        own = [*self.drivers, *[NONE] * len(self.retired)]
        counts = self.problem.fleet.vehicles["count"].tolist()
        types, drivers = [*range(len(counts))], dict(self.drivers)
        pools = {
            kind: at
            for at, kind in enumerate(self.vehicle_types.tolist())
            if at not in drivers
        }
        found = []
        for driver, match in zip(wanted, same_drivers(wanted, known)):
            pool = pools.get(driver.vehicle_type, NONE)
            if match != NONE or pool == NONE:
                found.append(NONE if match == NONE else own[match])
                continue
            if counts[pool] == 1:
                del pools[driver.vehicle_type]
            else:
                counts[pool] -= 1
                counts.append(1)
                types.append(pool)
                pool = len(types) - 1
            drivers[pool] = driver
            found.append(pool)

        chosen, everything = np.array(types, np.int64), np.arange(len(self.originals))
        fleet, added = self.problem.fleet.select(chosen), self.problem.added_constraints
        fleet.vehicles["count"] = counts
        sliced = tuple(one.sliced(everything, chosen) for one in added)
        remainder = replace(
            self,
            problem=replace(self.problem, fleet=fleet, added_constraints=sliced),
            vehicle_types=self.vehicle_types[chosen],
            markers=self.markers[chosen],
            drivers=drivers,
        )
        return remainder, found

    def typed(self, plan: Routes, drivers: Sequence[Driver]) -> Routes:
        """Gives routes the types of their ``drivers``, or spare ones like those."""
        own, spare = [*self.drivers], self.problem.fleet.vehicles["count"].copy()
        matches = same_drivers(drivers, [*self.drivers.values()])
        types = np.array(
            [UNTYPED if at == NONE else own[at] for at in matches], np.int64
        )
        spare[types[types != UNTYPED]] = spare[self.markers > 0] = 0
        for route in np.flatnonzero(types == UNTYPED).tolist():
            alike = np.flatnonzero(self.vehicle_types == drivers[route].vehicle_type)
            if len(alike := alike[self.markers[alike] == 0]):
                types[route] = alike[(spare[alike] > 0).argmax()]
                spare[types[route]] -= 1
        return plan._replace(vehicle_types=types)


def drivers_of(routes: Routes, num_depots: int) -> list[Driver]:
    return [
        Driver(kind, [stop for stop in stops if stop >= num_depots])
        for kind, stops in zip(routes.vehicle_types.tolist(), routes.as_lists())
    ]


def same_drivers(some: Sequence[Driver], others: Sequence[Driver]) -> list[int]:
    """Says for each driver which of the others it is, or ``NONE``. They are paired
    within each type so that the most stops stay with their driver, and then so that
    the most drivers keep the order of those.
    """
    places = {
        stop: (at, place)
        for at, other in enumerate(others)
        for place, stop in enumerate(other.stops)
    }
    gains = []
    for driver in some:
        shared = defaultdict(list)
        for at, place in filter(None, map(places.get, driver.stops)):
            if others[at].vehicle_type == driver.vehicle_type:
                shared[at].append(place)
        gains.append(
            {
                at: (len(some) + 1) * len(own) - (own != sorted(own))
                for at, own in shared.items()
            }
        )
    return best_assignment(gains, [1] * len(others))
