"""A price on a plan's largest route, and a band round the mean of its routes.

Any constraint may ask for them, on any amount of a route. This judges finished plans,
and ``refine/pricing/workloads.py`` does the same during a search.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pyvrp_cwg.constraints.constraint import Constraint, Judged, Workload
from pyvrp_cwg.jit import in_python, inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.naming import sentence
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait

# A *gauge* has the figures of one workload. After the first two, they tell of routes
# that cannot change: their number, their total, the two extremes that must be in the
# band, and the amount below which the largest cannot fall.
GAUGE = np.dtype(
    [(name, "f8") for name in ("price", "within", "others", "total")]
    + [(name, "f8") for name in ("lowest", "highest", "floor")]
)
_ROUNDING = 1 + 1e-12  # so that a route on the edge of the band is within it
# Parts change at the same time, so each leaves the others some room.
_PART_BAND, _PART_FLOOR = 0.9, 0.95


@inline
def half_band(within: float, mean: float) -> float:
    return within * mean * _ROUNDING if within < np.inf else np.inf


def _outside(amounts: np.ndarray, within: float, mean: Any) -> np.ndarray:
    return np.maximum(np.abs(amounts - mean) - in_python(half_band)(within, mean), 0)


@dataclass(frozen=True)
class Workloads(Constraint):
    kinds: Sequence[Workload]
    gauges: np.ndarray
    offsets: np.ndarray  # by vehicle type and gauge: what it has done before its route

    TRAIT = Trait.WORKLOADS

    @classmethod
    def of(cls, kinds: Sequence[Workload], num_types: int) -> Self:
        gauges = np.zeros(len(kinds), GAUGE)
        gauges["price"] = [one.price for one in kinds]
        gauges["within"] = [one.within for one in kinds]
        gauges["lowest"] = gauges["highest"] = -1
        return cls(kinds, gauges, np.zeros((num_types, len(kinds))))

    def amounts(self, totals: np.ndarray, vehicle_types: np.ndarray) -> np.ndarray:
        """By gauge and route."""
        return [totals[one.amount] for one in self.kinds] + self.offsets[
            vehicle_types
        ].T

    def plan_charge(self, routes: Routes, totals: np.ndarray) -> tuple[float, float]:
        cost = excess = 0.0
        for gauge, own in zip(self.gauges, self.amounts(totals, routes.vehicle_types)):
            cost += gauge["price"] * own.max(initial=gauge["floor"])
            mean = (own.sum() + gauge["total"]) / max(len(own) + gauge["others"], 1)
            excess += _outside(_with_extremes(own, gauge), gauge["within"], mean).sum()
        return float(cost), float(excess)

    def changes(
        self, old: np.ndarray, new: np.ndarray, replaced: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What each ``new`` route would add to the cost and to the excess, in place of
        one of the ``old``. Both are amounts. An index past the old replaces nothing.
        """
        costs, excesses = np.zeros((2, len(replaced)))
        is_swap = replaced < old.shape[1]
        for gauge, own, offered in zip(self.gauges, old, new):
            gone = np.append(own, 0)[np.minimum(replaced, len(own))]
            second, first = np.sort([*own, *[gauge["floor"]] * 2])[-2:]
            largest = np.maximum(np.where(gone == first, second, first), offered)
            costs += gauge["price"] * (largest - first)
            if (within := gauge["within"]) == np.inf:
                continue
            total, count = own.sum() + gauge["total"], len(own) + gauge["others"]
            banded = _with_extremes(own, gauge)
            means = (total + offered - gone) / (count + ~is_swap)
            distinct, places = np.unique(means, return_inverse=True)
            others = [_outside(banded, within, one).sum() for one in distinct]
            excesses += np.array(others)[places] + _outside(offered, within, means)
            excesses -= _outside(gone, within, means) * is_swap
            excesses -= _outside(banded, within, total / max(count, 1)).sum()
        return costs, excesses.round(6)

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
        return (*self.offsets[vehicle_type].tolist(),)

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return replace(self, offsets=self.offsets[vehicle_types])

    def applied(self, rest: Remainder, past: Judged) -> Remainder:
        own, count = self.of(self.kinds, len(rest.vehicle_types)), len(rest.pasts)
        if not (count or rest.finished):
            return rest.with_constraint(own)
        for gauge, offsets, kind in zip(own.gauges, own.offsets.T, self.kinds):
            offsets[:count], done = np.split(past.totals[kind.amount], [count])
            if kind.amount == "duration":  # the search counts from the start of a trip
                starts = rest.problem.fleet.vehicles["early"][:count]
                offsets[:count] = starts - [one.calls[0].start for one in rest.pasts]
            if len(done):
                gauge["others"], gauge["total"] = len(done), done.sum()
                gauge["lowest"] = done.min()
                gauge["highest"] = gauge["floor"] = done.max()
        return rest.with_constraint(own)

    def violations(self, plan: Judged) -> Iterator[str]:
        for kind in self.kinds if plan.routes.num_routes else ():
            mean = (own := plan.totals[kind.amount]).sum(dtype=float) / len(own)
            for route in np.flatnonzero(_outside(own, kind.within, mean)).tolist():
                yield sentence(
                    f"{plan.driver(route)} breaks {kind.name} of {kind.amount}: it has "
                    f"{own[route]}, which is not within {100 * kind.within:g}% of the "
                    f"mean, {mean:.1f}"
                )


def _with_extremes(amounts: np.ndarray, gauge: np.void) -> np.ndarray:
    extremes = [gauge["lowest"], gauge["highest"]] * bool(gauge["highest"] >= 0)
    return np.append(amounts, extremes)


def with_gauges(problem: Problem, gauges: np.ndarray | None) -> Problem:
    """None leaves it without workloads, and without what only counted for them."""
    added = problem.added_constraints
    if gauges is None:
        kept = (
            one for one in added if not (one.IS_TALLY or isinstance(one, Workloads))
        )
    else:
        kept = (
            replace(one, gauges=gauges) if isinstance(one, Workloads) else one
            for one in added
        )
    return replace(problem, added_constraints=tuple(kept))


def without_bands(problem: Problem) -> Problem | None:
    """The problem with only the prices on workloads, or None if it has no bands."""
    if not (own := problem.added(Workloads)) or (own.gauges["within"] == np.inf).all():
        return None
    gauges = own.gauges.copy()
    gauges["within"] = np.inf
    return with_gauges(problem, gauges if gauges["price"].any() else None)
