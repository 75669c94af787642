"""Whether two routes may merge under time, distance, load and fleet constraints."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.load import get_load, join_load, overload, put_load
from pyvrp_cwg.constraints.model import Constraints, price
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
from pyvrp_cwg.problem.metric import Metric, distance, duration
from pyvrp_cwg.savings.depots import DepotGroup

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


def new_chains(constraints: Constraints, group: DepotGroup) -> Chains:
    summary = np.zeros(len(constraints.stops), CHAIN)
    summary["timing"]["duration"] = constraints.stops["service"]
    summary["timing"]["early"] = constraints.stops["early"]
    summary["timing"]["late"] = constraints.stops["late"]
    summary["release"] = constraints.stops["release"]
    roomiest = (
        constraints.capacity[group.vehicle_types].sum(axis=1, dtype=float).argmax()
    )
    summary["vehicle_type"] = group.vehicle_types[roomiest]
    return Chains(constraints, group.vehicle_types, summary, constraints.loads.copy())


@inline
def _fits(chains: Chains, first: int, head: int, vehicle_type: int) -> bool:
    constraints = chains.constraints
    for dim in range(chains.load.shape[1]):
        load = join_load(
            get_load(chains.load[first, dim]), get_load(chains.load[head, dim])
        )
        peak = constraints.initial_load[vehicle_type, dim] + load.carried + load.rise
        if overload(peak, constraints.capacity[vehicle_type, dim]):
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
        cost, warp, too_far = price(vehicle, whole_length, whole)
        if (
            warp + too_far == 0
            and cost < least
            and _fits(chains, first, head, vehicle_type)
        ):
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
