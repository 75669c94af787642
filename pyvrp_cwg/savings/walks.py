"""Whether two routes may merge, under any features: it prices the whole result."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.constraint import added_up
from pyvrp_cwg.constraints.model import (
    Constraints,
    charges_of,
    extend_front,
    start_back,
    start_front,
)
from pyvrp_cwg.constraints.timing import TIMING, get_timing, join_timing, put_timing
from pyvrp_cwg.jit import inline, signed
from pyvrp_cwg.problem.metric import Metric, distance, duration
from pyvrp_cwg.savings.chains import roomiest_type
from pyvrp_cwg.savings.depots import DepotGroup

# A route's first stop has the cheapest vehicle type that can drive it, and the timing
# of its clients, which rules most pairs out without a walk.
_LINK = np.dtype([("next", "i8"), ("vehicle_type", "i8"), ("timing", TIMING)])


class Walks(NamedTuple):
    constraints: Constraints
    summaries: np.ndarray  # a front and a back
    vehicle_types: np.ndarray
    links: np.ndarray  # _LINK, by stop


def new_walks(constraints: Constraints, group: DepotGroup) -> Walks:
    links = np.zeros(len(constraints.stops), _LINK)
    links["vehicle_type"] = roomiest_type(constraints, group)
    for name, own in ("duration", "service"), ("early", "early"), ("late", "late"):
        links["timing"][name] = constraints.stops[own]
    return Walks(*constraints.with_room(2), group.vehicle_types, links)


@inline
def _price(walks: Walks, metric: Metric, first: int, kind: int) -> tuple[float, float]:
    constraints, summaries, front, back = walks.constraints, walks.summaries, 0, 1
    stops, vehicle = constraints.stops, constraints.vehicles[kind]
    start_front(constraints, summaries, front, kind)
    start_back(constraints, summaries, back, kind)
    here, stop = signed(stops[vehicle.start].site), first
    while True:
        there = signed(stops[stop if stop else vehicle.end].site)
        length = distance(metric, vehicle.profile, here, there)
        leg = length, duration(metric, vehicle.profile, here, there)
        if not stop:
            return added_up(charges_of(constraints, summaries, front, leg, back, kind))
        extend_front(constraints, summaries, front, front, stop, leg, kind)
        here, stop = there, walks.links[stop].next


def join_walks(
    walks: Walks, metric: Metric, first: int, tail: int, head: int, last: int
) -> bool:
    """Joins first..tail to head..last, if some vehicle type can drive the result."""
    stops, links = walks.constraints.stops, walks.links
    profile = walks.constraints.vehicles[walks.vehicle_types[0]].profile
    travel = duration(metric, profile, stops[tail].site, stops[head].site)
    timing = join_timing(
        get_timing(links[first].timing), travel, get_timing(links[head].timing)
    )
    if timing.warp > 0:
        return False
    links[tail].next, least = head, np.inf
    for index in range(len(walks.vehicle_types)):
        cost, violation = _price(walks, metric, first, walks.vehicle_types[index])
        if violation == 0 and cost < least:
            least, links[first].vehicle_type = cost, walks.vehicle_types[index]
    if least == np.inf:
        links[tail].next = 0
    else:
        put_timing(links[first].timing, timing)
    return least < np.inf
