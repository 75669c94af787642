"""All the constraints of a problem, and the routines that apply each in turn."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.catalogue import Bundle
from pyvrp_cwg.constraints.choices import renumber_groups
from pyvrp_cwg.constraints.constraint import Constraint, Term, UnitPrices, added_up
from pyvrp_cwg.constraints.distance import Distance, distance_charges
from pyvrp_cwg.constraints.fixed_cost import FixedCost, fixed_charges
from pyvrp_cwg.constraints.load import Loads, loads_of, sliced_loads
from pyvrp_cwg.constraints.shipments import Shipments, renumber_partners
from pyvrp_cwg.constraints.time import Time, time_charges
from pyvrp_cwg.constraints.timing import Timing
from pyvrp_cwg.constraints.workloads import Workloads
from pyvrp_cwg.jit import Record, for_each, inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes


class Constraints(NamedTuple):
    # Every problem has PyVRP's own, so that one compilation serves them all.
    fixed_cost: FixedCost
    loads: Loads
    time: Time
    distance: Distance
    shipments: Shipments
    bundle: Any  # the Bundle, or an empty tuple
    added: tuple[Constraint, ...]  # any others

    stops: np.ndarray
    vehicles: np.ndarray

    @property
    def pyvrps(self) -> tuple[Constraint, ...]:
        return self.fixed_cost, self.loads, self.time, self.distance, self.shipments

    @property
    def members(self) -> tuple[Constraint, ...]:
        return *self.pyvrps, *self.bundle, *self.added

    @property
    def terms(self) -> list[Term]:
        """The names of each charge that ``charges_of`` returns."""
        return [term for one in self.members for term in one.TERMS]

    def weighted(self, prices: UnitPrices) -> "Constraints":
        return self._with([one.weighted(prices) for one in self.members])

    def with_room(self, num_summaries: int) -> tuple["Constraints", np.ndarray]:
        """A copy that can work on so many summaries, and the array of their records."""
        members = [one.with_room(num_summaries) for one in self.members]
        record = _summary_record(tuple(map(type, members)))
        return self._with(members), np.zeros(num_summaries, record)

    def vehicle_key(self, vehicle_type: int) -> tuple[Any, ...]:
        """Equal for the types whose routes have the same summaries, without reloads."""
        return tuple(one.vehicle_key(vehicle_type) for one in self.members)

    def _with(self, members: list[Any]) -> "Constraints":
        count = self._fields.index("bundle")
        own = dict(zip(self._fields, members[:count]))
        return self._replace(**own | _sorted(members[count:]))


# Each takes the constraints, and then the arguments of the method in ``Constraint``.
start_front, start_back = for_each("start_front"), for_each("start_back")
extend_front, extend_back = for_each("extend_front"), for_each("extend_back")
charges_of = for_each("price", has_results=True)
_least_charges = for_each("least_charge", has_results=True)
_may_join = for_each("may_join", has_results=True)


@inline
def least_charge(constraints: Constraints, stop: int, detour: int, kind: int) -> float:
    total = 0.0
    for charge in _least_charges(constraints, stop, detour, kind):
        total += charge
    return total


@inline
def may_join(
    constraints: Constraints,
    places: tuple[int, int, int],
    stop: int,
    travel: tuple[int, int],
    kind: int,
) -> bool:
    is_allowed = True
    for own in _may_join(constraints, places, stop, travel, kind):
        is_allowed &= own
    return is_allowed


@inline
def price_without_loads(
    vehicle: Record, length: int, timing: Timing
) -> tuple[float, float]:
    """The cost and the excess of a route, for shortcuts that keep no summaries."""
    charges = fixed_charges(vehicle) + distance_charges(vehicle, length, 1.0)
    return added_up(charges + time_charges(vehicle, timing, 1.0))


def general_constraints(problem: Problem) -> Constraints:
    stops, vehicles = problem.stops, problem.fleet.vehicles
    return Constraints(
        FixedCost(vehicles),
        loads_of(problem),
        Time(stops, vehicles, problem.num_depots),
        Distance(vehicles),
        Shipments(stops),
        **_sorted([one.bound_to(problem) for one in problem.added_constraints]),
        stops=stops,
        vehicles=vehicles,
    )


def _sorted(constraints: Sequence[Constraint]) -> dict[str, Any]:
    """Sorts them into the fields ``bundle`` and ``added``. Those on the whole plan have
    no summaries, and the search keeps them only where it has the bundle.
    """
    own: dict[type, Any] = {type(one): one for one in constraints if one.TERMS}
    if len(own) == len(constraints) and not own.keys() & {*map(type, Bundle())}:
        return {"bundle": (), "added": tuple(constraints)}
    bundle = Bundle._make(own.pop(type(idle), idle) for idle in Bundle())
    return {"bundle": bundle, "added": tuple(own.values())}


def constrained(problem: Problem, more: Sequence[Constraint] = ()) -> Problem:
    """Adds constraints to a user's problem, and gathers the workloads of all."""
    if not (added := [*problem.added_constraints, *more]):
        return problem
    if workloads := [each for one in added for each in one.workloads()]:
        added.append(Workloads.of(workloads, len(problem.fleet.vehicles)))
    problem = replace(problem, added_constraints=tuple(added))
    for one in added:
        one.check(problem)
    return problem


def without_idle(problem: Problem) -> Problem:
    added = tuple(one for one in problem.added_constraints if not one.is_idle(problem))
    is_same = len(added) == len(problem.added_constraints)
    return problem if is_same else replace(problem, added_constraints=added)


def without_misplaced(problem: Problem, routes: Routes) -> tuple[Routes, np.ndarray]:
    """Takes off the visits that a constraint bars from their route, and returns them
    too. Of a shipment, that is its pickup.
    """
    stops, first = routes.stops, problem.num_depots
    marks = [one.misplaced(routes) for one in problem.added_constraints]
    if not np.any(marks):
        return routes, stops[:0]
    is_out = np.any(marks, axis=0)
    partners = problem.stops["partner"][stops]
    is_out |= np.isin(partners, stops[is_out])
    is_used = np.logical_or.reduceat(~is_out & (stops >= first), routes.offsets[:-1])
    jobs = stops[is_out & ((partners < 0) | (partners > stops))]
    # Stops that were tied to those are now misplaced too.
    routes, more = without_misplaced(
        problem, routes.keeping(~is_out & is_used[routes.owners])
    )
    return routes, np.concatenate([jobs, more])


def sliced(problem: Problem, kept: np.ndarray, vehicle_types: np.ndarray) -> Problem:
    """Returns the problem with only these stops and types. All depots must come first,
    and shipments last.
    """
    stops = problem.stops[kept]
    return Problem(
        problem.geometry,
        stops,
        problem.num_depots,
        *sliced_loads(problem, kept),
        problem.fleet.select(vehicle_types),
        renumber_groups(problem, stops),
        renumber_partners(stops),
        added_constraints=tuple(
            one.sliced(kept, vehicle_types) for one in problem.added_constraints
        ),
    )


@cache
def _summary_record(members: tuple[type[Constraint], ...]) -> np.dtype:
    """Puts the fields of all constraints in one record. PyVRP's own then fill just one
    cache line.
    """
    fields = [field for one in members for field in one.SUMMARY]
    fields.sort(key=lambda field: -np.dtype(field[1]).alignment)
    return np.dtype(fields, align=True)
