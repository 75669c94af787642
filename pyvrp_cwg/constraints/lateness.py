"""A shortcut for time, where windows are its only limit and it costs nothing.

A vehicle then loses nothing by leaving at once. So a front needs only the time at which
it ends, and a back the latest at which it may begin. Each also has its time warp, as
``timing.py`` explains it.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import Constraint, Leg
from pyvrp_cwg.jit import inline

# Of stop 0, `early` is the time of leaving the depot, and `late` that of being back.
WINDOW = np.dtype([("early", "i8"), ("late", "i8"), ("service", "i8")])


class _Data(NamedTuple):
    windows: np.ndarray  # WINDOW, by stop


class Lateness(_Data, Constraint):
    SUMMARY = (("time", "i8"), ("warp", "i8"))

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].time, summaries[new].warp = self.windows[0].early, 0

    @inline
    def start_back(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].time, summaries[new].warp = self.windows[0].late, 0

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
        time, warp = served(self, stop, summaries[old].time + leg[1])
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
        window = self.windows[stop]
        latest = summaries[old].time - leg[1] - window.service
        summaries[new].warp = summaries[old].warp + max(window.early - latest, 0)
        summaries[new].time = max(min(latest, window.late), window.early)


@inline
def served(lateness: Lateness, stop: int, arrival: int) -> tuple[int, int]:
    """The time of leaving a stop, and the warp there."""
    window = lateness.windows[stop]
    start = max(min(arrival, window.late), window.early)
    return start + window.service, max(arrival - window.late, 0)
