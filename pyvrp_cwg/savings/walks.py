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
from pyvrp_cwg.jit import inline, signed
from pyvrp_cwg.problem.metric import Metric, distance, duration
from pyvrp_cwg.savings.chains import roomiest_type
from pyvrp_cwg.savings.depots import DepotGroup

# A route's first stop has the cheapest vehicle type that can drive it.
_LINK = np.dtype([("next", "i8"), ("vehicle_type", "i8")])


class Walks(NamedTuple):
    constraints: Constraints
    summaries: np.ndarray  # a front and a back
    vehicle_types: np.ndarray
    links: np.ndarray  # _LINK, by stop


def new_walks(constraints: Constraints, group: DepotGroup) -> Walks:
    links = np.zeros(len(constraints.stops), _LINK)
    links["vehicle_type"] = roomiest_type(constraints, group)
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
    walks.links[tail].next, least = head, np.inf
    for index in range(len(walks.vehicle_types)):
        cost, violation = _price(walks, metric, first, walks.vehicle_types[index])
        if violation == 0 and cost < least:
            least, walks.links[first].vehicle_type = cost, walks.vehicle_types[index]
    if least == np.inf:
        walks.links[tail].next = 0
    return least < np.inf
