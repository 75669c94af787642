"""Edits to the linked lists. They keep lengths and loads right, but not prices."""

from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import Narrow, distance, duration
from pyvrp_cwg.refine.state.state import (
    UNSERVED,
    State,
    count_vehicle,
    edit_node,
    edit_route,
    tail_of,
)
from pyvrp_cwg.refine.state.summaries import outdate as outdate_summaries
from pyvrp_cwg.refine.state.tables import Detailed, Pricing, Totals, in_detail, versions

# The stops after one node, up to and including another.
Span = tuple[int, int]


def _note_travel(
    pricing: Totals, metric: Narrow, route: Record, node: Record, target: int
) -> None:
    if pricing.timed:
        node.travel = duration(metric, route.profile, node.stop, target)


def _note_busy(
    pricing: Detailed, metric: Narrow, route: Record, node: Record, target: int
) -> None:
    travel = duration(metric, route.profile, node.stop, target)
    route.busy, node.travel = route.busy + travel - node.travel, travel


def _take_travel_off(pricing: Detailed, route: Record, node: Record) -> None:
    route.busy, node.travel = route.busy - node.travel, 0


def _outdate(pricing: Totals, state: State, index: int) -> None:
    if pricing.timed:
        outdate_summaries(pricing, state, index)


_set_travel = versions(
    "set_travel",
    lambda pricing, metric, route, node, target: None,
    _note_busy,
    _note_travel,
)
_clear_travel = in_detail(
    "clear_travel", _take_travel_off, lambda pricing, route, node: None
)
outdate = versions(
    "outdate", lambda pricing, state, index: None, outdate_summaries, _outdate
)


@inline
def _set_leg(route: Record, node: Record, leg: int) -> None:
    route.length += leg - node.leg
    route.forbidden += signed(leg >= FORBIDDEN) - signed(node.leg >= FORBIDDEN)
    node.leg = leg


@inline
def _measure(
    pricing: Pricing, metric: Narrow, route: Record, node: Record, target: int
) -> None:
    _set_leg(route, node, distance(metric, route.profile, node.stop, target))
    _set_travel(pricing, metric, route, node, target)


@inline
def _count(state: State, route: Record, index: int, sign: int) -> None:
    if index >= state.layout.first_reload:
        route.reloads += sign
        return
    if route.size == (sign < 0):
        count_vehicle(state, route, sign)
    route.size += sign
    route.load += sign * state.nodes[index].demand
    route.second += sign * state.second_loads[index]
    route.prize += sign * state.nodes[index].prize
    route.busy += sign * state.nodes[index].service


@routine
def link(
    pricing: Pricing, metric: Narrow, state: State, index: int, after: int
) -> None:
    outdate(pricing, state, after)
    outdate(pricing, state, state.nodes[after].next)
    node, before = edit_node(state, index), edit_node(state, after)
    following, route = edit_node(state, before.next), edit_route(state, before.route)
    node.prev, node.next, node.route = after, before.next, before.route
    before.next = following.prev = route.edited = index
    _measure(pricing, metric, route, before, node.stop)
    _measure(pricing, metric, route, node, following.stop)
    _count(state, route, index, 1)


@routine
def unlink(pricing: Pricing, metric: Narrow, state: State, index: int) -> None:
    outdate(pricing, state, index)
    node = edit_node(state, index)
    before, following = edit_node(state, node.prev), edit_node(state, node.next)
    route = edit_route(state, node.route)
    before.next, following.prev = node.next, node.prev
    route.edited, node.route = node.prev, UNSERVED
    _set_leg(route, node, 0)
    _clear_travel(pricing, route, node)
    _measure(pricing, metric, route, before, following.stop)
    _count(state, route, index, -1)


@routine
def exchange(
    pricing: Pricing,
    metric: Narrow,
    state: State,
    spans: tuple[Span, Span],
    reverse: tuple[bool, bool],
) -> None:
    """Puts the stops of each span in the other's place. The spans must not touch."""
    count = split = 0
    for side in range(2):
        after, last = spans[side]
        split, stop = count, after
        while stop != last:
            stop = signed(state.nodes[after].next)
            unlink(pricing, metric, state, stop)
            state.positions[count] = stop
            count += 1

    after = 0
    for index in range(count):
        side = signed(index >= split)
        if index == 0 or index == split:
            after = spans[1 - side][0]
        link(pricing, metric, state, state.positions[index], after)
        if not reverse[side]:
            after = signed(state.positions[index])


@routine
def set_vehicle_type(
    pricing: Pricing, metric: Narrow, state: State, index: int, vehicle_type: int
) -> None:
    """Gives a route to another type of vehicle, whose depots and profile may differ."""
    route, vehicle = edit_route(state, index), state.vehicle_types[vehicle_type]
    count_vehicle(state, route, -1 if route.size else 0)
    route.vehicle_type, route.profile = vehicle_type, vehicle.profile
    route.room, route.edited = vehicle.room, route.head
    count_vehicle(state, route, 1 if route.size else 0)

    node, tail = edit_node(state, route.head), edit_node(state, tail_of(route))
    outdate(pricing, state, route.head)
    outdate(pricing, state, tail_of(route))
    node.stop, tail.stop = vehicle.start, vehicle.end
    for _ in range(route.size + route.reloads + 1):
        following = edit_node(state, node.next)
        _measure(pricing, metric, route, node, following.stop)
        node = following


@routine
def new_route(pricing: Pricing, metric: Narrow, state: State, vehicle_type: int) -> int:
    """The head of an empty route. There must be a free slot."""
    index = len(state.vehicle_types) + 1
    while state.routes[index].size:
        index += 1
    set_vehicle_type(pricing, metric, state, index, vehicle_type)
    return signed(state.routes[index].head)


@routine
def new_reload(state: State, depot: int) -> int:
    """A free node for a call at this depot, or 0 if there is none."""
    for index in range(state.layout.first_reload, state.layout.first_head):
        if state.nodes[index].route == UNSERVED:
            edit_node(state, index).stop = depot
            return index
    return 0
