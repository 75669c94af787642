"""Whether two routes may merge, in constant time. It knows PyVRP's features alone."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.load import get_load, join_load, overload, put_load
from pyvrp_cwg.constraints.model import Constraints, price_without_loads
from pyvrp_cwg.constraints.timing import (
    TIMING,
    departure_timing,
    get_timing,
    join_timing,
    not_before,
    put_timing,
    return_timing,
)
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.metric import Metric, distance, duration
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.savings.depots import DepotGroup

SUPPORTS = Supports("merging by summaries", traits.PYVRP_MODELS)
CHAIN = np.dtype(
    [
        ("timing", TIMING),
        ("distance", "i8"),
        ("release", "i8"),
        ("vehicle_type", "i8"),  # the cheapest vehicle type that can drive it
    ],
    align=True,
)


class Chains(NamedTuple):
    """Each route without its depots, summarised at its first client."""

    constraints: Constraints
    vehicle_types: np.ndarray
    summary: np.ndarray  # CHAIN
    load: np.ndarray  # LOAD, by stop and dimension


def roomiest_type(constraints: Constraints, group: DepotGroup) -> int:
    """The vehicle of a client that has merged with none."""
    rooms = constraints.loads.capacity[group.vehicle_types].sum(axis=1, dtype=float)
    return int(group.vehicle_types[rooms.argmax()])


def new_chains(constraints: Constraints, group: DepotGroup) -> Chains:
    summary = np.zeros(len(constraints.stops), CHAIN)
    summary["timing"]["duration"] = constraints.stops["service"]
    summary["timing"]["early"] = constraints.stops["early"]
    summary["timing"]["late"] = constraints.stops["late"]
    summary["release"] = constraints.stops["release"]
    summary["vehicle_type"] = roomiest_type(constraints, group)
    return Chains(
        constraints, group.vehicle_types, summary, constraints.loads.by_stop.copy()
    )


@inline
def _fits(chains: Chains, first: int, head: int, vehicle_type: int) -> bool:
    loads = chains.constraints.loads
    for dim in range(chains.load.shape[1]):
        load = join_load(
            get_load(chains.load[first, dim]), get_load(chains.load[head, dim])
        )
        peak = loads.initial[vehicle_type, dim] + load.carried + load.rise
        if overload(peak, loads.capacity[vehicle_type, dim]):
            return False
    return True


def join_chains(
    chains: Chains, metric: Metric, first: int, tail: int, head: int, last: int
) -> bool:
    """Joins first..tail to head..last, if some vehicle type can drive the result."""
    stops, vehicles = chains.constraints.stops, chains.constraints.vehicles
    home = vehicles[chains.vehicle_types[0]]
    front, back = chains.summary[first], chains.summary[head]
    travel = duration(metric, home.profile, stops[tail].site, stops[head].site)
    timing = join_timing(get_timing(front.timing), travel, get_timing(back.timing))
    if timing.warp > 0:
        return False

    start, end = stops[home.start], stops[home.end]
    link = distance(metric, home.profile, stops[tail].site, stops[head].site)
    length = front.distance + link + back.distance
    release = max(front.release, back.release)
    time_out = duration(metric, home.profile, start.site, stops[first].site)
    time_back = duration(metric, home.profile, stops[last].site, end.site)
    whole_length = (
        distance(metric, home.profile, start.site, stops[first].site)
        + length
        + distance(metric, home.profile, stops[last].site, end.site)
    )

    least = np.inf
    for index in range(len(chains.vehicle_types)):
        vehicle_type = chains.vehicle_types[index]
        vehicle = vehicles[vehicle_type]
        whole = join_timing(not_before(release), 0, departure_timing(vehicle, start))
        whole = join_timing(whole, time_out, timing)
        whole = join_timing(whole, time_back, return_timing(vehicle, end))
        cost, excess = price_without_loads(vehicle, whole_length, whole)
        if excess == 0 and cost < least and _fits(chains, first, head, vehicle_type):
            least, front.vehicle_type = cost, vehicle_type
    if least == np.inf:
        return False

    put_timing(front.timing, timing)
    front.distance, front.release = length, release
    for dim in range(chains.load.shape[1]):
        load = join_load(
            get_load(chains.load[first, dim]), get_load(chains.load[head, dim])
        )
        put_load(chains.load[first, dim], load)
    return True
