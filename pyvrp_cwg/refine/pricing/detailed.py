"""Prices routes on the general path, from the summaries of their nodes."""

import numpy as np

from pyvrp_cwg.constraints.constraint import added_up
from pyvrp_cwg.constraints.load import get_load, join_load
from pyvrp_cwg.constraints.model import charges_of, may_join
from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import Narrow, distance, duration, duration_into
from pyvrp_cwg.refine.pricing.workloads import book_amounts, note_amounts, surcharge
from pyvrp_cwg.refine.state.edits import unlink
from pyvrp_cwg.refine.state.state import (
    State,
    count_vehicle,
    route_of,
    tail_of,
)
from pyvrp_cwg.refine.state.summaries import back_at, back_of, front_at, front_of
from pyvrp_cwg.refine.state.tables import Detailed, Ruled, count, item, under_rules

# Which vehicle types a route is priced for. The second means its spare siblings
# too, if its own would violate more than it does now.
OWN_TYPE, SIBLING_IN_NEED, ANY_SIBLING = range(3)


@inline
def leg_between(
    metric: Narrow, profile: int, origin: int, target: int
) -> tuple[int, int]:
    length = distance(metric, profile, origin, target)
    return length, duration(metric, profile, origin, target)


@routine
def price_joined(
    pricing: Detailed,
    state: State,
    route: Record,
    front: int,
    leg: tuple[int, int],
    back: int,
    scope: int,
) -> tuple[float, float, int]:
    """Cost, violation and vehicle type of the route that a front and a back make."""
    constraints, summaries = pricing.constraints, pricing.summaries
    own = best_type = signed(route.vehicle_type)
    best_cost = best_violation = np.inf
    for index in range(-1, count(pricing.siblings, own)):
        other = item(pricing.siblings, own, index) if index >= 0 else own
        if index >= 0 and (other == own or state.vehicle_types[other].spare <= 0):
            continue
        charges = charges_of(constraints, summaries, front, leg, back, other)
        cost, violation = added_up(charges)
        if index < 0:
            note_amounts(pricing, charges, own)
        if index < 0 or cost - best_cost < route.weight * (best_violation - violation):
            best_cost, best_violation, best_type = cost, violation, other
        if index < 0 and keeps_type(route, violation, scope):
            break
    return best_cost, best_violation, best_type


@inline
def keeps_type(route: Record, violation: float, scope: int) -> bool:
    in_need = violation > route.violation
    return scope == OWN_TYPE or (scope == SIBLING_IN_NEED and not in_need)


@inline
def switch_to_sibling(state: State, route: Record, vehicle_type: int) -> None:
    count_vehicle(state, route, -1)
    route.vehicle_type = vehicle_type
    count_vehicle(state, route, 1)


@routine
def reprice_as(pricing: Detailed, state: State, index: int, scope: int) -> None:
    route = state.routes[index]
    if route.size == 0:
        route.cost = route.violation = 0.0
        book_amounts(pricing, state, index)
        return
    node = state.nodes[route.edited]
    front = front_of(pricing, state, route.edited)
    back = back_of(pricing, state, node.next)
    cost, violation, vehicle_type = price_joined(
        pricing, state, route, front, (node.leg, node.travel), back, scope
    )
    switch_to_sibling(state, route, vehicle_type)
    route.cost, route.violation = cost - route.prize, violation
    book_amounts(pricing, state, index)


@inline
def _may_reload_at(pricing: Detailed, route: Record, depot: int) -> bool:
    if route.reloads > pricing.constraints.vehicles[route.vehicle_type].max_reloads:
        return False
    for place in range(count(pricing.reload_depots, route.vehicle_type)):
        if item(pricing.reload_depots, route.vehicle_type, place) == depot:
            return True
    return False


@routine
def tidy(
    pricing: Detailed, metric: Narrow, state: State, index: int, resize: bool
) -> None:
    """Drops reloads that are no use or not allowed, and finds the cheapest sibling."""
    route, nodes = state.routes[index], state.nodes
    here = signed(nodes[route.head].next)
    while route.reloads and here != tail_of(route):
        before, following = nodes[here].prev, signed(nodes[here].next)
        if here >= state.layout.first_reload:
            drop = route.size == 0
            drop |= not _may_reload_at(pricing, route, nodes[here].stop)
            if not drop:
                leg = leg_between(
                    metric, route.profile, nodes[before].stop, nodes[following].stop
                )
                front = front_of(pricing, state, before)
                back = back_of(pricing, state, following)
                cost, violation, _ = price_joined(
                    pricing, state, route, front, leg, back, OWN_TYPE
                )
                gain = (
                    route.cost + route.prize - cost - surcharge(pricing, state, index)
                )
                drop = violation <= route.violation and leg[0] < FORBIDDEN
                drop &= gain >= route.weight * (violation - route.violation)
            if drop:
                unlink(pricing, metric, state, here)
                reprice_as(pricing, state, index, OWN_TYPE)
        here = following
    if resize and count(pricing.siblings, route.vehicle_type) > 1:
        reprice_as(pricing, state, index, ANY_SIBLING)


@routine
def is_in_time(
    pricing: Detailed, metric: Narrow, state: State, before: int, stop: int, after: int
) -> bool:
    """Whether windows let a stop, or nothing if it is 0, go between two nodes.

    They may be on different routes. This screens moves, and prices nothing.
    """
    if not pricing.timed:
        return True
    profile, origin = route_of(state, before).profile, state.nodes[before].stop
    timing = pricing.summaries[front_of(pricing, state, before)].timing
    time = timing.early + timing.duration - timing.warp
    there = 0
    if stop:
        visit = pricing.constraints.stops[stop]
        there = duration_into(metric, profile, origin, stop)
        if time + there > visit.late:
            return False
        time, origin = max(time + there, visit.early) + visit.service, stop
    onward = duration(metric, profile, origin, state.nodes[after].stop)
    if time + onward > pricing.summaries[back_of(pricing, state, after)].timing.late:
        return False
    return _passes_screens(pricing, state, (before, after), stop, (there, onward))


def _others_allow(
    pricing: Ruled,
    state: State,
    ends: tuple[int, int],
    stop: int,
    travel: tuple[int, int],
) -> bool:
    """The summaries are fresh. It says yes if they are for different vehicle types."""
    first, second = route_of(state, ends[0]), route_of(state, ends[1])
    if first.vehicle_type != second.vehicle_type:
        return True
    if first.violation > 0 or second.violation > 0:
        return True
    places = front_at(ends[0]), len(pricing.summaries) - 1, back_at(ends[1])
    return may_join(
        pricing.constraints, places, stop, travel, signed(first.vehicle_type)
    )


_passes_screens = under_rules(
    _others_allow, lambda pricing, state, ends, stop, travel: True
)


@inline
def is_empty_after(pricing: Detailed, state: State, node: int) -> bool:
    """Whether no shipment is on board."""
    if not pricing.ships:
        return True
    return pricing.summaries[front_of(pricing, state, node)].in_transit == 0


@inline
def overloads_trip(
    pricing: Detailed, state: State, after: int, stop: int, slack: int
) -> bool:
    """Whether a client would overload the trip of a node by more than the slack, in the
    first dimension. Where vehicles reload, a route's total load cannot say so.
    """
    loads, route = pricing.constraints.loads, route_of(state, after)
    if not len(loads.weights):
        return False
    first = get_load(loads.trips[front_of(pricing, state, after), 0])
    last = get_load(loads.trips[back_of(pricing, state, state.nodes[after].next), 0])
    old, new = (
        join_load(first, last),
        join_load(join_load(first, get_load(loads.by_stop[stop, 0])), last),
    )
    room = max(loads.capacity[route.vehicle_type, 0], old.carried + old.rise)
    return new.carried + new.rise > room + slack
