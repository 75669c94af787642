"""Edits to the linked lists. They keep lengths and loads right, but not prices."""

from pyvrp_cwg.constraints.rules import Capacity
from pyvrp_cwg.jit import Record, by_type, inline, routine
from pyvrp_cwg.problem.metric import Metric, distance, duration
from pyvrp_cwg.refine import summaries
from pyvrp_cwg.refine.model import Detailed, Model
from pyvrp_cwg.refine.state import (
    UNSERVED,
    State,
    count_vehicle,
    edit_node,
    edit_route,
)

_travel = by_type(
    "travel",
    {
        Capacity: lambda model, metric, profile, origin, target: 0,
        Detailed: lambda model, metric, profile, origin, target: duration(
            metric, profile, origin, target
        ),
    },
)
outdate = by_type(
    "outdate",
    {
        Capacity: lambda model, state, index: None,
        Detailed: summaries.outdate,
    },
)
prize_of = by_type(
    "prize_of",
    {
        Capacity: lambda model, stop: 0,
        Detailed: lambda model, stop: model.rules.stops[stop].prize,
    },
)


@inline
def _measure(
    model: Model, metric: Metric, route: Record, node: Record, site: int
) -> None:
    leg = distance(metric, route.profile, node.site, site)
    route.length += leg - node.leg
    node.leg = leg
    node.travel = _travel(model, metric, route.profile, node.site, site)


@inline
def _count(model: Model, state: State, route: Record, index: int, sign: int) -> None:
    if index >= state.tally[0].first_reload:
        route.reloads += sign
        return
    if route.size == (sign < 0):
        count_vehicle(state, route, sign)
    route.size += sign
    route.load += sign * state.nodes[index].demand
    route.prize += sign * prize_of(model, index)


@routine
def link(model: Model, metric: Metric, state: State, index: int, after: int) -> None:
    outdate(model, state, after)
    outdate(model, state, state.nodes[after].next)
    node, before = edit_node(state, index), edit_node(state, after)
    following, route = edit_node(state, before.next), edit_route(state, before.route)
    node.prev, node.next, node.route = after, before.next, before.route
    before.next = following.prev = route.edited = index
    _measure(model, metric, route, before, node.site)
    _measure(model, metric, route, node, following.site)
    _count(model, state, route, index, 1)


@routine
def unlink(model: Model, metric: Metric, state: State, index: int) -> None:
    outdate(model, state, index)
    node = edit_node(state, index)
    before, following = edit_node(state, node.prev), edit_node(state, node.next)
    route = edit_route(state, node.route)
    before.next, following.prev = node.next, node.prev
    route.length, route.edited = route.length - node.leg, node.prev
    node.route, node.leg = UNSERVED, 0
    _measure(model, metric, route, before, following.site)
    _count(model, state, route, index, -1)


@routine
def set_vehicle_type(
    model: Model, metric: Metric, state: State, index: int, vehicle_type: int
) -> None:
    """Gives a route to another type of vehicle, whose depots and profile may differ."""
    route, vehicle = edit_route(state, index), state.vehicle_types[vehicle_type]
    count_vehicle(state, route, -1 if route.size else 0)
    route.vehicle_type, route.profile, route.room = (
        vehicle_type,
        vehicle.profile,
        vehicle.room,
    )
    count_vehicle(state, route, 1 if route.size else 0)

    node, tail = edit_node(state, route.head), edit_node(state, route.head + 1)
    outdate(model, state, route.head)
    outdate(model, state, route.head + 1)
    route.edited = route.head
    node.stop, node.site = vehicle.start, state.nodes[vehicle.start].site
    tail.stop, tail.site = vehicle.end, state.nodes[vehicle.end].site
    for _ in range(route.size + route.reloads + 1):
        following = edit_node(state, node.next)
        _measure(model, metric, route, node, following.site)
        node = following
