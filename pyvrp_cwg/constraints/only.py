"""Stops that some vehicle types may not serve."""

from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.feature import (
    FIRM_EXCESS,
    Charge,
    Feature,
    Leg,
    Term,
    UnitPrices,
)
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait


class _Data(NamedTuple):
    # Stops that are barred to the same types share a class.
    classes: np.ndarray = np.zeros(0, np.int64)  # by stop
    is_barred: np.ndarray = np.zeros((0, 0), bool)  # by vehicle type and class
    weight: float = 1.0


class Barred(_Data, Feature):
    TRAIT = Trait.ONLY
    SUMMARY = (("barred", "i4"),)
    TERMS = (Term("", "stops barred by Only", "the rule Only", is_firm=True),)

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].barred = 0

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
        if len(self.classes):
            is_barred = self.is_barred[vehicle_type, self.classes[stop]]
            summaries[new].barred = summaries[old].barred + is_barred

    start_back, extend_back = start_front, extend_front

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        count = summaries[front].barred + summaries[back].barred
        return (Charge(0, 0, self.weight * count),)

    @inline
    def least_charge(self, stop: int, detour: int, vehicle_type: int) -> tuple[float]:
        if not len(self.classes):
            return (0.0,)
        return (self.weight * self.is_barred[vehicle_type, self.classes[stop]],)

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=float(FIRM_EXCESS))

    def vehicle_key(self, vehicle_type: int) -> tuple[bytes, ...]:
        return (self.is_barred[vehicle_type].tobytes(),) if len(self.classes) else ()

    def misplaced(self, routes: Routes) -> np.ndarray:
        types = routes.vehicle_types.repeat(routes.sizes)
        return self.is_barred[types, self.classes[routes.stops]]

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return type(self)(self.classes[stops], self.is_barred[vehicle_types])
