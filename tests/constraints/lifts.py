"""Heavy lifts: a crew is paid for each, and may do only so many in a day."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import Charge, Constraint, Term
from pyvrp_cwg.jit import inline


class _Data(NamedTuple):
    lifts: np.ndarray  # by stop, with the depots first
    pay: np.ndarray  # for a lift, by vehicle type
    most: np.ndarray  # lifts on a route, by vehicle type
    weight: float = 1.0


class Lifts(_Data, Constraint):
    SUMMARY = (("lifts", "i8"),)
    TERMS = (Term(amount="lifts", excess="excess lifts"),)

    @inline
    def start_front(self, summaries, new, vehicle_type):
        summaries[new].lifts = 0

    @inline
    def extend_front(self, summaries, new, old, stop, leg, vehicle_type):
        summaries[new].lifts = summaries[old].lifts + self.lifts[stop]

    # A sum is the same in either direction.
    start_back, extend_back = start_front, extend_front

    @inline
    def price(self, summaries, front, leg, back, vehicle_type):
        lifts = summaries[front].lifts + summaries[back].lifts
        excess = max(lifts - self.most[vehicle_type], 0)
        return (Charge(self.pay[vehicle_type], lifts, self.weight * excess),)

    @inline
    def least_charge(self, stop, detour, vehicle_type):
        return (float(self.pay[vehicle_type] * self.lifts[stop]),)

    def weighted(self, prices):
        return self._replace(weight=prices.move)

    def sliced(self, stops, vehicle_types):
        return Lifts(
            self.lifts[stops], self.pay[vehicle_types], self.most[vehicle_types]
        )

    def resumed(self, done):
        return self._replace(most=np.maximum(self.most - done["lifts"], 0))
