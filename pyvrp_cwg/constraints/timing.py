"""Time summaries of consecutive stops, which join in constant time.

The method is that of Vidal, Crainic, Gendreau and Prins (2013): a late vehicle
goes back in time to the end of the window, and that "warp" is its violation.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.problem.checks import UNLIMITED

TIMING = np.dtype(
    [("duration", "i8"), ("warp", "i8"), ("early", "i8"), ("late", "i8")], align=True
)


class Timing(NamedTuple):
    duration: int
    warp: int
    # Starting between these gives the least duration and warp.
    early: int
    late: int


@inline
def join_timing(first: Timing, travel: int, second: Timing) -> Timing:
    elapsed = first.duration - first.warp + travel
    wait = max(second.early - elapsed - first.late, 0)
    warp = max(first.early + elapsed - second.late, 0)
    return Timing(
        first.duration + travel + wait + second.duration,
        first.warp + warp + second.warp,
        max(second.early - elapsed, first.early) - wait,
        min(second.late - elapsed, first.late) + warp,
    )


@inline
def not_before(time: int) -> Timing:
    return Timing(0, 0, time, UNLIMITED)


@inline
def visit_timing(stop: Record) -> Timing:
    return Timing(stop.service, 0, stop.early, stop.late)


@inline
def departure_timing(vehicle: Record, depot: Record) -> Timing:
    shift_start = Timing(0, 0, vehicle.early, vehicle.start_late)
    return join_timing(shift_start, 0, visit_timing(depot))


@inline
def return_timing(vehicle: Record, depot: Record) -> Timing:
    shift_end = Timing(0, 0, vehicle.early, vehicle.late)
    return join_timing(Timing(0, 0, depot.early, depot.late), 0, shift_end)


@inline
def get_timing(stored: Record) -> Timing:
    return Timing(stored.duration, stored.warp, stored.early, stored.late)


@inline
def put_timing(stored: Record, timing: Timing) -> None:
    stored.duration, stored.warp, stored.early, stored.late = timing
