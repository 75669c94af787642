"""Shipments: a pickup and then a delivery, on one trip.

No price keeps them so. Every move does, and cuts a route only where none is on board.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import Constraint, Leg
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem


class _Data(NamedTuple):
    stops: np.ndarray


class Shipments(_Data, Constraint):
    SUMMARY = (("in_transit", "i4"),)  # shipments on board, at the end of a front

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].in_transit = 0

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
        partner, on_board = self.stops[stop].partner, summaries[old].in_transit
        if partner >= 0:
            on_board += 1 if partner > stop else -1
        summaries[new].in_transit = on_board


def with_shipments_last(problem: Problem, chosen: np.ndarray) -> np.ndarray:
    """Puts stops in the order that a problem needs, with each delivery just after its
    pickup.
    """
    if not problem.num_shipments:
        return chosen
    partners = problem.stops["partner"][chosen]
    pickups = chosen[partners > chosen]
    steps = np.column_stack([pickups, pickups + 1]).ravel()
    return np.concatenate([chosen[partners < 0], steps])


def renumber_partners(stops: np.ndarray) -> int:
    """Renumbers the partners in a slice that has its shipments last, and returns the
    number of shipments.
    """
    count = int(np.count_nonzero(stops["partner"] >= 0))
    first = len(stops) - count
    stops["partner"][first:] = first + (np.arange(count) ^ 1)
    return count // 2
