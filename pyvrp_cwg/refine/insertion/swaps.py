"""The last step of an ejection chain: a stop trades routes with a lighter neighbour.

Each goes to its best place in the other's route, as in Vidal's SWAP*. Where routes are
short and full, no stop fits elsewhere unless another leaves.
"""

import numpy as np

from pyvrp_cwg.jit import inline, routine, signed, trailing_zeros
from pyvrp_cwg.problem.narrow import Narrow, distance, distance_into
from pyvrp_cwg.refine.insertion.positions import BATCH
from pyvrp_cwg.refine.pricing.detours import detour_of
from pyvrp_cwg.refine.pricing.dispatch import is_in_time, rate_of, toll_of
from pyvrp_cwg.refine.pricing.violations import overload_of
from pyvrp_cwg.refine.state.state import State, route_of, tail_of
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def _replacing(
    pricing: Pricing, metric: Narrow, state: State, old: int, new: int
) -> tuple[float, int]:
    """What it costs to serve one stop in place of another, and the node to follow."""
    nodes, route = state.nodes, route_of(state, old)
    node, profile = nodes[old], route.profile
    before, following = nodes[node.prev], nodes[node.next].stop
    bridge = distance(metric, profile, before.stop, following)
    least, after = np.inf, signed(node.prev)
    if is_in_time(pricing, metric, state, after, new, node.next):
        there = distance_into(metric, profile, before.stop, new)
        least = float(there + distance(metric, profile, new, following) - bridge)
    here = signed(route.head)
    while here != tail_of(route):
        detour, beyond = detour_of(metric, state, here, new), signed(nodes[here].next)
        is_shorter = (detour < least) & (here != old) & (beyond != old)
        if is_shorter and is_in_time(pricing, metric, state, here, new, beyond):
            least, after = float(detour), here
        here = beyond
    added = least + bridge - before.leg - node.leg
    tolls = toll_of(pricing, route, new) - toll_of(pricing, route, old)
    return rate_of(pricing, state, route) * added + tolls, after


@inline
def _lighter_enough(state: State, stop: int, first: int, excess: int) -> int:
    """A bit for each of a batch of neighbours, if the first load allows a swap."""
    bits, demand = 0, state.nodes[stop].demand
    for place in range(min(BATCH, state.neighbours.shape[1] - first)):
        near = state.nodes[state.neighbours[stop, first + place]]
        other, shift = state.routes[near.route], demand - near.demand
        bits |= signed((excess <= shift) & (other.load + shift <= other.room)) << place
    return bits


@inline
def try_swapping(
    pricing: Pricing, metric: Narrow, state: State, stop: int, margin: float
) -> None:
    """Notes swaps that leave neither route overloaded, within the margin of cost."""
    best, tuned = state.ejection[0], state.tuned[0].ejection
    route = route_of(state, stop)
    excess = route.load - state.vehicle_types[route.vehicle_type].capacity
    farthest = (margin + tuned.long_leg * state.scales[stop]) / state.step.distance_rate
    count = min(tuned.pairs // route.size, state.neighbours.shape[1])
    for first in range(0, count, BATCH):
        if state.edges.lengths[stop, first] > farthest:
            return
        bits = _lighter_enough(state, stop, first, excess)
        while bits:
            place, bits = first + trailing_zeros(bits), bits & (bits - 1)
            near = signed(state.neighbours[stop, place])
            other = route_of(state, near)
            shift = state.nodes[stop].demand - state.nodes[near].demand
            second = state.second_loads[stop] - state.second_loads[near]
            left = overload_of(state, route, -shift, -second)
            left += overload_of(state, other, shift, second)
            if left > 0 or near == other.edited or other.head == route.head:
                continue
            here, ours = _replacing(pricing, metric, state, stop, near)
            there, theirs = _replacing(pricing, metric, state, near, stop)
            if here + there < min(margin, best.cost):
                best.cost, best.stop, best.after = here + there, stop, theirs
                best.returned, best.returned_after = near, ours
