"""What a vehicle costs for being used at all."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.feature import Charge, Feature, Leg, Term
from pyvrp_cwg.jit import Record, inline


@inline
def fixed_charges(vehicle: Record) -> tuple[Charge, ...]:
    return (Charge(vehicle.fixed_cost, 1, 0.0),)


class _Data(NamedTuple):
    vehicles: np.ndarray


class FixedCost(_Data, Feature):
    TERMS = (Term(),)

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        return fixed_charges(self.vehicles[vehicle_type])
