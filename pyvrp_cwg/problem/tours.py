"""A *tour* is a route with its times: a list of calls, from its start to its end."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem

START, RELOAD, PAUSE, END = "start", "reload", "break", "end"
AT_DEPOT = START, RELOAD, END


class Call(NamedTuple):
    kind: str
    stop: int  # for a pause, the number of its rule
    place: int  # the stop at whose location it is made; nearly always itself
    arrival: int
    start: int
    end: int
    length: int = 0  # of the leg that ends here
    travel: int = 0  # and its time
    has_window: bool = True  # not for a shipment that is fetched from a broken vehicle


class Tour(NamedTuple):
    vehicle_type: int
    calls: list[Call]
    duration: int
    warp: int = 0  # as PyVRP counts lateness; only the calls of a replan show it all
    is_cut_short: bool = False  # by a breakdown, so that it ends where it stands
    # Goods for cancelled orders, after the number of the trip that carries them.
    ballast: tuple[int, list[int]] | None = None

    @property
    def distance(self) -> int:
        return sum(call.length for call in self.calls)

    @property
    def visits(self) -> list[Call]:
        """The calls that a route lists: not its start, its end or its pauses."""
        return [call for call in self.calls if call.kind not in (START, PAUSE, END)]

    @property
    def served(self) -> list[int]:
        return [call.stop for call in self.visits if call.kind != RELOAD]


def loads_along(problem: Problem, tour: Tour) -> list[list[int]]:
    """What is on board after each call."""
    kinds = [call.kind for call in tour.calls]
    stops = [call.stop * (call.kind not in (*AT_DEPOT, PAUSE)) for call in tour.calls]
    drops = problem.delivery[stops]
    changes = problem.pickup[stops] - drops
    is_depot = np.array([kind in AT_DEPOT for kind in kinds])
    depots = np.flatnonzero(is_depot)
    from_depot = drops * np.array([[kind == "client"] for kind in kinds])
    changes[depots] = np.add.reduceat(from_depot, depots)
    changes[0] += problem.fleet.initial_load[tour.vehicle_type]
    totals = changes.cumsum(axis=0)
    return (totals - (totals - changes)[depots][is_depot.cumsum() - 1]).tolist()
