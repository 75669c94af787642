"""The cost of a route's length, the limit on it, and edges that may not be driven."""

from collections.abc import Iterator
from itertools import pairwise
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
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.naming import sentence
from pyvrp_cwg.problem.tours import PAUSE


@inline
def distance_charges(vehicle: Record, length: int, weight: float) -> tuple[Charge, ...]:
    excess = max(length - vehicle.max_distance, 0)
    return (Charge(vehicle.distance_cost, length, weight * excess),)


class _Data(NamedTuple):
    vehicles: np.ndarray
    weight: float = 1.0


class Distance(_Data, Constraint):
    SUMMARY = (("distance", "i8"),)
    TERMS = (Term("distance", "excess distance", "the distance limit"),)

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].distance = 0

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
        summaries[new].distance = summaries[old].distance + leg[0]

    start_back, extend_back = start_front, extend_front

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        length = summaries[front].distance + leg[0] + summaries[back].distance
        return distance_charges(self.vehicles[vehicle_type], length, self.weight)

    @inline
    def least_charge(self, stop: int, detour: int, vehicle_type: int) -> tuple[float]:
        return (float(self.vehicles[vehicle_type].distance_cost) * detour,)

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=prices.distance)

    def vehicle_key(self, vehicle_type: int) -> tuple[int, ...]:
        return self.vehicles[["start", "end", "profile"]][vehicle_type].item()

    def explain(self, plan: Judged, route: int) -> list[str]:
        most = self.vehicles["max_distance"][plan.routes.vehicle_types[route]]
        return [f"is {plan.totals['distance'][route]} long, but its limit is {most}"]

    def violations(self, plan: Judged) -> Iterator[str]:
        for route in np.flatnonzero(plan.totals["distance"] >= FORBIDDEN).tolist():
            calls = (call for call in plan.tours[route].calls if call.kind != PAUSE)
            for origin, target in pairwise(calls):
                if target.length >= FORBIDDEN:
                    yield sentence(
                        f"{plan.driver(route)} drives from location "
                        f"{origin.site} to {target.site}, but that "
                        "edge is missing or forbidden"
                    )
        yield from super().violations(plan)
