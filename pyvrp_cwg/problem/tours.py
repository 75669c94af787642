"""A *tour* is a route with its times: a list of calls, from its start to its end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem

START, RELOAD, PAUSE, END = "start", "reload", "break", "end"
FAILED = "failed"  # a visit that was in vain
AT_DEPOT = START, RELOAD, END
_UNLISTED = START, PAUSE, FAILED, END


class Call(NamedTuple):
    kind: str
    stop: int  # for a pause, the number of its rule
    site: int  # the location at which it is made
    arrival: int
    start: int
    end: int
    length: int = 0  # of the leg that ends here
    travel: int = 0  # and its time
    has_window: bool = True  # not for a shipment that is fetched from where it was left


class Tour(NamedTuple):
    vehicle_type: int
    calls: list[Call]
    duration: int
    warp: int = 0  # as PyVRP counts lateness; only the calls of a replan show it all
    # Each trip that has begun, from 0, with what was loaded for it. That may be more
    # than it delivers.
    loaded: Sequence[tuple[int, list[int]]] = ()

    @property
    def distance(self) -> int:
        return sum(call.length for call in self.calls)

    @property
    def visits(self) -> list[Call]:
        """The calls that a route lists: reloads, and stops that are served."""
        return [call for call in self.calls if call.kind not in _UNLISTED]

    @property
    def served(self) -> list[int]:
        return [call.stop for call in self.visits if call.kind != RELOAD]


def loads_along(problem: Problem, tour: Tour) -> list[list[int]]:
    """What is on board after each call."""
    kinds = [call.kind for call in tour.calls]
    stops = [call.stop * (call.kind not in (*AT_DEPOT, PAUSE)) for call in tour.calls]
    drops = problem.delivery[stops]
    changes = (problem.pickup[stops] - drops) * [[kind != FAILED] for kind in kinds]
    is_depot = np.array([kind in AT_DEPOT for kind in kinds])
    depots = np.flatnonzero(is_depot)
    is_loaded = np.array([kind == "client" for kind in kinds])
    for at in (at for at, kind in enumerate(kinds) if kind == FAILED):
        end = at + np.append(is_depot[at:], True).argmax()
        own, later = problem.stops[stops[at]], problem.stops[stops[at + 1 : end]]
        is_retried = (
            stops[at] in stops[at + 1 : end] or 0 <= own["group"] in later["group"]
        )
        is_loaded[at] = own["partner"] < 0 and not is_retried
    from_depot = drops * is_loaded[:, None]
    changes[depots] = np.add.reduceat(from_depot, depots)
    changes[0] += problem.fleet.initial_load[tour.vehicle_type]
    totals = changes.cumsum(axis=0)
    return (totals - (totals - changes)[depots][is_depot.cumsum() - 1]).tolist()
