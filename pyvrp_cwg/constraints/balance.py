"""Fair workloads: a price on the largest, and a band around the mean.

A *gauge* is one measure of a route's workload, such as its duration. The price and the
band depend on all routes at once. So this feature only counts, route by route, and
judges whole plans. ``refine/pricing/balance.py`` does the same during a search.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.feature import Charge, Feature, Leg, Term
from pyvrp_cwg.jit import in_python, inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.traits import Trait

# The amounts of an assessment that make up each measure.
MEASURES = {
    "duration": ("duration", "rest"),
    "distance": ("distance",),
    "stops": ("stops",),
    "load": ("load",),
}
COUNTS = np.dtype([("stops", "i8"), ("load", "i8")])
# `measure` is a place in MEASURES, and `within` is infinite where there is no band. The
# rest tells of routes that cannot change: their number, their total, the two extremes
# that must be in the band, and the amount below which the largest cannot fall.
GAUGE = np.dtype(
    [("measure", "i8")]
    + [(name, "f8") for name in ("price", "within", "others", "total")]
    + [(name, "f8") for name in ("lowest", "highest", "floor")]
)
_ROUNDING = 1 + 1e-12  # so that a route on the edge of the band is within it
# Parts change at the same time, so each leaves the others some room.
_PART_BAND, _PART_FLOOR = 0.9, 0.95


@inline
def half_band(within: float, mean: float) -> float:
    return within * mean * _ROUNDING if within < np.inf else np.inf


def outside_band(amounts: np.ndarray, within: float, mean: float) -> np.ndarray:
    return np.maximum(np.abs(amounts - mean) - in_python(half_band)(within, mean), 0)


class _Data(NamedTuple):
    gauges: np.ndarray = np.zeros(0, GAUGE)
    counts: np.ndarray = np.zeros(0, COUNTS)  # by stop
    # By vehicle type and gauge: what it has done before its route begins.
    offsets: np.ndarray = np.zeros((0, 0))


class Workloads(_Data, Feature):
    TRAIT = Trait.BALANCE
    SUMMARY = (("num_stops", "i4"), ("handled", "i8"))
    TERMS = (Term("stops"), Term("load"))

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].num_stops = summaries[new].handled = 0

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
        if len(self.counts):
            summary, source, own = summaries[new], summaries[old], self.counts[stop]
            summary.num_stops = source.num_stops + own.stops
            summary.handled = source.handled + own.load

    start_back, extend_back = start_front, extend_front

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        first, second = summaries[front], summaries[back]
        stops, load = first.num_stops + second.num_stops, first.handled + second.handled
        return Charge(0, stops, 0.0), Charge(0, load, 0.0)

    def plan_charge(
        self, totals: np.ndarray, vehicle_types: np.ndarray
    ) -> tuple[float, float]:
        cost = excess = 0.0
        for gauge, own in zip(self.gauges, self.amounts(totals, vehicle_types)):
            cost += gauge["price"] * own.max(initial=gauge["floor"])
            mean = (own.sum() + gauge["total"]) / max(len(own) + gauge["others"], 1)
            extremes = [gauge["lowest"], gauge["highest"]] * bool(gauge["highest"] >= 0)
            excess += outside_band(
                np.append(own, extremes), gauge["within"], mean
            ).sum()
        return float(cost), float(excess)

    def by_part(
        self, totals: np.ndarray, vehicle_types: np.ndarray, sizes: list[int]
    ) -> list[np.ndarray]:
        """The gauges for parts that have so many of a plan's routes each, in order.

        Each pays its share of the price on its own largest route. With the whole's
        largest, only one part at a time would have a reason to improve.
        """
        amounts, found = self.amounts(totals, vehicle_types), []
        for own in np.split(amounts, np.cumsum(sizes)[:-1], axis=1):
            gauges, share = self.gauges.copy(), own.shape[1] / amounts.shape[1]
            gauges["price"] *= share
            gauges["within"] *= _PART_BAND
            gauges["others"] += amounts.shape[1] - own.shape[1]
            gauges["total"] += amounts.sum(axis=1) - own.sum(axis=1)
            floor = _PART_FLOOR * amounts.max(axis=1)
            gauges["floor"] = np.maximum(gauges["floor"], floor)
            found.append(gauges)
        return found

    def vehicle_key(self, vehicle_type: int) -> tuple[float, ...]:
        return (*self.offsets[vehicle_type].tolist(),) if len(self.gauges) else ()

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return type(self)(self.gauges, self.counts[stops], self.offsets[vehicle_types])

    def amounts(self, totals: np.ndarray, vehicle_types: np.ndarray) -> np.ndarray:
        """By gauge and route."""
        names = [*MEASURES.values()]
        own = [sum(totals[one] for one in names[at]) for at in self.gauges["measure"]]
        return own + self.offsets[vehicle_types].T


def without_bands(problem: Problem) -> Problem | None:
    """The problem with only the prices on workloads, or None if it has no bands."""
    for place, one in enumerate(features := [*problem.added_features]):
        if isinstance(one, Workloads) and (one.gauges["within"] < np.inf).any():
            gauges = one.gauges.copy()
            gauges["within"] = np.inf
            priced = [one._replace(gauges=gauges)] * bool(gauges["price"].any())
            features[place : place + 1] = priced
            return replace(problem, added_features=tuple(features))
    return None
