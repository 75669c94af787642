"""A shortcut for time, where windows are its only limit and it costs nothing.

A vehicle then loses nothing by leaving at once. So a front needs only the time at which
it ends, and a back the latest at which it may begin. Each also has its time warp, as
``timing.py`` explains it.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import Constraint, Leg
from pyvrp_cwg.constraints.timing import departure_timing, return_timing
from pyvrp_cwg.jit import Record, inline


class _Data(NamedTuple):
    stops: np.ndarray
    vehicles: np.ndarray


class Lateness(_Data, Constraint):
    SUMMARY = (("time", "i8"), ("warp", "i8"))

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        vehicle = self.vehicles[vehicle_type]
        timing = departure_timing(vehicle, self.stops[vehicle.start])
        summaries[new].time = timing.early + timing.duration - timing.warp
        summaries[new].warp = timing.warp

    @inline
    def start_back(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        vehicle = self.vehicles[vehicle_type]
        timing = return_timing(vehicle, self.stops[vehicle.end])
        summaries[new].time, summaries[new].warp = timing.late, timing.warp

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
        time, warp = served(self.stops[stop], summaries[old].time + leg[1])
        summaries[new].time, summaries[new].warp = time, summaries[old].warp + warp

    @inline
    def extend_back(
        self,
        summaries: np.ndarray,
        new: int,
        old: int,
        stop: int,
        leg: Leg,
        vehicle_type: int,
    ) -> None:
        window = self.stops[stop]
        latest = summaries[old].time - leg[1] - window.service
        summaries[new].warp = summaries[old].warp + max(window.early - latest, 0)
        summaries[new].time = max(min(latest, window.late), window.early)


@inline
def served(window: Record, arrival: int) -> tuple[int, int]:
    """The time of leaving a stop, and the warp there."""
    start = max(min(arrival, window.late), window.early)
    return start + window.service, max(arrival - window.late, 0)
