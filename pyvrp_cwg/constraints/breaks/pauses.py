"""A break as a window.

A break on a leg is a stop at the beginning of that leg, whose window opens earlier by
the leg's time: the driver may drive some or all of it first. A break may also lie
before the route or after it.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.breaks.options import OPTION
from pyvrp_cwg.constraints.timing import Timing
from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.problem.arrays import STOP, VEHICLE
from pyvrp_cwg.problem.checks import UNLIMITED

# The `number` is that of its rule. Only a route that takes `longest` or less may have
# it before its start.
PAUSE = np.dtype(
    [(name, "i8") for name in ("number", "duration", "earliest", "latest", "longest")]
)
# When a front can be over, or by when a back must begin; and its time warp.
SLACK = np.dtype([("time", "i8"), ("warp", "i8")])


class Pauses(NamedTuple):
    pauses: np.ndarray = np.zeros((0, 0), PAUSE)  # by vehicle type, in order
    counts: np.ndarray = np.zeros(0, np.int64)  # of them, by vehicle type
    stops: np.ndarray = np.zeros(0, STOP)
    vehicles: np.ndarray = np.zeros(0, VEHICLE)
    num_depots: int = 0
    has_releases: int = 0
    has_options: int = 0  # whether anything but windows matters
    # By summary and breaks taken.
    slack: np.ndarray = np.zeros((0, 0), SLACK)
    options: np.ndarray = np.zeros(0, OPTION)
    weight: float = 1.0


@inline
def on_leg(pause: Record, travel: int) -> Timing:
    return Timing(pause.duration, 0, pause.earliest - travel, pause.latest)


@inline
def before_route(pause: Record) -> Timing:
    return Timing(0, 0, pause.earliest + pause.duration, UNLIMITED)


@inline
def after_route(pause: Record) -> Timing:
    return Timing(0, 0, 0, pause.latest)
