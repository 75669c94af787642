"""What a vehicle costs for being used at all, and how many there are."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import Charge, Constraint, Judged, Leg, Term
from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.problem.naming import type_name


@inline
def fixed_charges(vehicle: Record) -> tuple[Charge, ...]:
    return (Charge(vehicle.fixed_cost, 1, 0.0),)


class _Data(NamedTuple):
    vehicles: np.ndarray


class FixedCost(_Data, Constraint):
    TERMS = (Term(),)

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        return fixed_charges(self.vehicles[vehicle_type])

    def violations(self, plan: Judged) -> Iterator[str]:
        counts = self.vehicles["count"]
        used = np.bincount(plan.routes.vehicle_types, minlength=len(counts))
        for kind in np.flatnonzero(used > counts).tolist():
            yield (
                f"Vehicle type {type_name(plan.problem, kind)} has {used[kind]} "
                f"routes, but {counts[kind]} vehicle(s)."
            )
