"""All the features of a problem, and the routines that apply each of them in turn."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.balance import Workloads
from pyvrp_cwg.constraints.breaks.feature import Breaks
from pyvrp_cwg.constraints.choices import renumber_groups
from pyvrp_cwg.constraints.distance import Distance, distance_charges
from pyvrp_cwg.constraints.feature import Feature, Term, UnitPrices, added_up
from pyvrp_cwg.constraints.fixed_cost import FixedCost, fixed_charges
from pyvrp_cwg.constraints.keep import Kept
from pyvrp_cwg.constraints.load import Loads, loads_of, sliced_loads
from pyvrp_cwg.constraints.only import Barred
from pyvrp_cwg.constraints.shipments import Shipments, renumber_partners
from pyvrp_cwg.constraints.time import Time, time_charges
from pyvrp_cwg.constraints.timing import Timing
from pyvrp_cwg.constraints.together import Tied
from pyvrp_cwg.constraints.under_way import UnderWay
from pyvrp_cwg.jit import Record, for_each, inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes


class Rules(NamedTuple):
    """With one rule a problem gets all, so that one compilation serves any mix.

    Each does nothing if it is made without arguments.
    """

    barred: Barred = Barred()
    kept: Kept = Kept()
    under_way: UnderWay = UnderWay()
    breaks: Breaks = Breaks()
    tied: Tied = Tied()
    workloads: Workloads = Workloads()


RULE_FEATURES = tuple(map(type, Rules()))


class Constraints(NamedTuple):
    # Every problem has PyVRP's features, so that one compilation serves them all.
    fixed_cost: FixedCost
    loads: Loads
    time: Time
    distance: Distance
    shipments: Shipments
    rules: Any  # all the Rules, or an empty tuple
    added: tuple[Feature, ...]  # any others

    stops: np.ndarray
    vehicles: np.ndarray

    @property
    def features(self) -> tuple[Feature, ...]:
        own = self.fixed_cost, self.loads, self.time, self.distance, self.shipments
        return *own, *self.rules, *self.added

    @property
    def terms(self) -> list[Term]:
        """The names of each charge that ``charges_of`` returns."""
        return [term for one in self.features for term in one.TERMS]

    def weighted(self, prices: UnitPrices) -> "Constraints":
        return self._with([one.weighted(prices) for one in self.features])

    def with_room(self, num_summaries: int) -> tuple["Constraints", np.ndarray]:
        """A copy that can work on so many summaries, and the array of their records."""
        features = [one.with_room(num_summaries) for one in self.features]
        record = _summary_record(tuple(map(type, features)))
        return self._with(features), np.zeros(num_summaries, record)

    def vehicle_key(self, vehicle_type: int) -> tuple[Any, ...]:
        """Equal for the types whose routes have the same summaries, without reloads."""
        return tuple(one.vehicle_key(vehicle_type) for one in self.features)

    def _with(self, features: list[Any]) -> "Constraints":
        count = self._fields.index("rules")
        own = dict(zip(self._fields, features[:count]))
        return self._replace(**own | _sorted(features[count:]))


# Each takes the constraints, and then the arguments of the method in ``Feature``.
start_front, start_back = for_each("start_front"), for_each("start_back")
extend_front, extend_back = for_each("extend_front"), for_each("extend_back")
charges_of = for_each("price", has_results=True)
_least_charges = for_each("least_charge", has_results=True)


@inline
def least_charge(constraints: Constraints, stop: int, detour: int, kind: int) -> float:
    total = 0.0
    for charge in _least_charges(constraints, stop, detour, kind):
        total += charge
    return total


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
        **_sorted([one.bound_to(problem) for one in problem.added_features]),
        stops=stops,
        vehicles=vehicles,
    )


def _sorted(features: list[Feature]) -> dict[str, Any]:
    """Sorts features into the fields ``rules`` and ``added``."""
    own: dict[type, Any] = {type(one): one for one in features}
    if not own.keys() & set(RULE_FEATURES):
        return {"rules": (), "added": tuple(features)}
    rules = Rules._make(own.pop(type(idle), idle) for idle in Rules())
    return {"rules": rules, "added": tuple(own.values())}


def without_misplaced(problem: Problem, routes: Routes) -> tuple[Routes, np.ndarray]:
    """Takes off the visits that a feature bars from their route, and returns them too.
    Of a shipment, that is its pickup.
    """
    stops, first = routes.stops, problem.num_depots
    marks = [one.misplaced(routes) for one in problem.added_features]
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
        added_features=tuple(
            one.sliced(kept, vehicle_types) for one in problem.added_features
        ),
    )


@cache
def _summary_record(features: tuple[type[Feature], ...]) -> np.dtype:
    """Puts the fields of all features in one record. PyVRP's own then fill just one
    cache line.
    """
    fields = [field for one in features for field in one.SUMMARY]
    fields.sort(key=lambda field: -np.dtype(field[1]).alignment)
    return np.dtype(fields, align=True)
