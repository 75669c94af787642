"""Stairs: all crews get a bonus by the most floors that any one of them climbs."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import Charge, Constraint, Term, Workload
from pyvrp_cwg.jit import inline


class _Data(NamedTuple):
    floors: np.ndarray  # by stop, with the depots first
    bonus: float  # for each floor
    within: float = np.inf  # the share by which a crew may differ from the mean


class Stairs(_Data, Constraint):
    SUMMARY = (("floors", "i8"),)
    TERMS = (Term(amount="floors"),)

    @inline
    def start_front(self, summaries, new, vehicle_type):
        summaries[new].floors = 0

    @inline
    def extend_front(self, summaries, new, old, stop, leg, vehicle_type):
        summaries[new].floors = summaries[old].floors + self.floors[stop]

    start_back, extend_back = start_front, extend_front

    @inline
    def price(self, summaries, front, leg, back, vehicle_type):
        return (Charge(0, summaries[front].floors + summaries[back].floors, 0.0),)

    def workloads(self):
        return [Workload("the fair share", "floors", self.bonus, self.within)]

    def sliced(self, stops, vehicle_types):
        return self._replace(floors=self.floors[stops])
