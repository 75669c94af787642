"""The capacity of vehicles, in any number of dimensions.

A summary has the loads of its outermost trip, as a new stop may change those. Of the
trips beyond a reload, it keeps only their overload.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.constraint import (
    Charge,
    Constraint,
    Judged,
    Leg,
    Term,
    UnitPrices,
)
from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.naming import sentence
from pyvrp_cwg.problem.tours import AT_DEPOT, Tour, loads_along

LOAD = np.dtype([("carried", "i8"), ("change", "i8"), ("rise", "i8")], align=True)


class Load(NamedTuple):
    """The summary of some consecutive stops, in one dimension."""

    carried: int  # taken on at the depot for these stops
    change: int  # from before the first stop to after the last
    rise: int  # the highest that the change gets on the way


@inline
def join_load(first: Load, second: Load) -> Load:
    return Load(
        first.carried + second.carried,
        first.change + second.change,
        max(first.rise, first.change + second.rise),
    )


@inline
def overload(peak: int, capacity: int) -> int:
    return max(peak - capacity, 0)


@inline
def get_load(stored: Record) -> Load:
    return Load(stored.carried, stored.change, stored.rise)


@inline
def put_load(stored: Record, load: Load) -> None:
    stored.carried, stored.change, stored.rise = load


class _Data(NamedTuple):
    by_stop: np.ndarray  # LOAD, by stop and dimension
    capacity: np.ndarray  # by vehicle type and dimension
    initial: np.ndarray  # likewise
    weights: np.ndarray  # by dimension
    num_depots: int
    trips: np.ndarray = np.zeros((0, 0), LOAD)  # by summary and dimension


class Loads(_Data, Constraint):
    SUMMARY = (("overload", "f8"),)  # weighted
    TERMS = (Term(excess="excess load", limit="the capacity"),)

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].overload = 0
        for dim in range(len(self.weights)):
            put_load(self.trips[new, dim], Load(self.initial[vehicle_type, dim], 0, 0))

    @inline
    def start_back(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].overload = 0
        for dim in range(len(self.weights)):
            put_load(self.trips[new, dim], Load(0, 0, 0))

    @inline
    def extend_front(
        self,
        summaries: np.ndarray,
        new: int,
        old: int,
        stop: int,
        leg: Leg,
        vehicle_type: int,
    ) -> None:
        summaries[new].overload = summaries[old].overload
        if stop < self.num_depots:
            summaries[new].overload += _reload(self, new, old, vehicle_type)
            return
        for dim in range(len(self.weights)):
            trip, visit = self.trips[old, dim], self.by_stop[stop, dim]
            put_load(self.trips[new, dim], join_load(get_load(trip), get_load(visit)))

    @inline
    def extend_back(
        self,
        summaries: np.ndarray,
        new: int,
        old: int,
        stop: int,
        leg: Leg,
        vehicle_type: int,
    ) -> None:
        summaries[new].overload = summaries[old].overload
        if stop < self.num_depots:
            summaries[new].overload += _reload(self, new, old, vehicle_type)
            return
        for dim in range(len(self.weights)):
            trip, visit = self.trips[old, dim], self.by_stop[stop, dim]
            put_load(self.trips[new, dim], join_load(get_load(visit), get_load(trip)))

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        excess = summaries[front].overload + summaries[back].overload
        for dim in range(len(self.weights)):
            first, second = self.trips[front, dim], self.trips[back, dim]
            trip = join_load(get_load(first), get_load(second))
            excess += _weighted_overload(self, trip, vehicle_type, dim)
        return (Charge(0, 0, excess),)

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weights=prices.loads[: len(self.weights)])

    def with_room(self, num_summaries: int) -> Self:
        return self._replace(trips=np.zeros((num_summaries, len(self.weights)), LOAD))

    def vehicle_key(self, vehicle_type: int) -> tuple[int, ...]:
        """Leaves out the capacity, on which a summary depends only once a trip is
        closed.
        """
        return tuple(self.initial[vehicle_type].tolist())

    def by_timetable(self, plan: Judged, charges: np.ndarray) -> None:
        for (charge,), tour in zip(charges, plan.tours):
            if tour.loaded:
                excess = _peak(plan.problem, tour) - self.capacity[tour.vehicle_type]
                charge["violation"] = np.maximum(excess, 0).sum()

    def explain(self, plan: Judged, route: int) -> list[str]:
        tour = plan.tours[route]
        peak = _peak(plan.problem, tour).tolist()
        capacity = self.capacity[tour.vehicle_type].tolist()
        return [f"carries {peak}, but its capacity is {capacity}"]

    def violations(self, plan: Judged) -> Iterator[str]:
        """No price limits the reloads, as no move makes one that is not allowed."""
        yield from super().violations(plan)
        fleet, routes = plan.problem.fleet, plan.routes
        is_reload = routes.stops < self.num_depots
        owners, depots = routes.owners[is_reload], routes.stops[is_reload]
        counts = np.bincount(owners, minlength=routes.num_routes)
        most = fleet.vehicles["max_reloads"][routes.vehicle_types]
        for route in np.flatnonzero(counts > most).tolist():
            fault = f"reloads {counts[route]} time(s), but its limit is {most[route]}"
            yield sentence(f"{plan.driver(route)} {fault}")
        barred = ~fleet.reloads_at[routes.vehicle_types[owners], depots]
        for route, depot in sorted({*zip(owners[barred], depots[barred])}):
            fault = f"reloads at depot {depot}, where its vehicle may not"
            yield sentence(f"{plan.driver(route)} {fault}")


def _peak(problem: Problem, tour: Tour) -> np.ndarray:
    """The most that is on board, with the goods that are no longer wanted."""
    loads = np.array(loads_along(problem, tour), np.int64)
    depots = [at for at, call in enumerate(tour.calls) if call.kind in AT_DEPOT]
    for trip, goods in tour.loaded:
        own = loads[slice(*[*depots, None][trip : trip + 2])]
        initial = problem.fleet.initial_load[tour.vehicle_type] * (trip == 0)
        own += np.maximum(np.array(goods, np.int64) + initial - own[0], 0)
    return loads.max(axis=0)


@inline
def _weighted_overload(loads: Loads, trip: Load, vehicle_type: int, dim: int) -> float:
    peak = trip.carried + trip.rise
    return loads.weights[dim] * overload(peak, loads.capacity[vehicle_type, dim])


@inline
def _reload(loads: Loads, new: int, old: int, vehicle_type: int) -> float:
    """Begins an empty trip, and returns the overload of the one that this closes."""
    excess = 0.0
    for dim in range(len(loads.weights)):
        trip = get_load(loads.trips[old, dim])
        excess += _weighted_overload(loads, trip, vehicle_type, dim)
        put_load(loads.trips[new, dim], Load(0, 0, 0))
    return excess


def loads_of(problem: Problem) -> Loads:
    by_stop, fleet = np.zeros(problem.delivery.shape, LOAD), problem.fleet
    from_depot = problem.stops["partner"] < 0
    by_stop["carried"] = problem.delivery * from_depot[:, None]
    by_stop["change"] = problem.pickup - problem.delivery
    by_stop["rise"] = np.maximum(by_stop["change"], 0)
    weights = np.ones(problem.delivery.shape[1])
    return Loads(
        by_stop, fleet.capacity, fleet.initial_load, weights, problem.num_depots
    )


def sliced_loads(problem: Problem, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return problem.delivery[stops], problem.pickup[stops]


def as_deliveries(problem: Problem) -> Problem:
    """Loads that are only ever collected bind just as deliveries would, and those are
    quicker to search.
    """
    collected = problem.pickup.any(axis=0) & ~problem.delivery.any(axis=0)
    if not collected.any():
        return problem
    delivery = np.where(collected, problem.pickup, problem.delivery)
    return replace(problem, delivery=delivery, pickup=problem.pickup * ~collected)
