"""Inserts a stop under every constraint: alone, with a reload, or as a shipment."""

import numpy as np

from pyvrp_cwg.constraints.model import extend_front, least_charge
from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import Narrow, distance, duration, duration_into
from pyvrp_cwg.refine.pricing.detailed import (
    SIBLING_IN_NEED,
    is_empty_after,
    is_in_time,
    leg_between,
    overloads_trip,
    price_joined,
    switch_to_sibling,
)
from pyvrp_cwg.refine.pricing.detours import detour_of
from pyvrp_cwg.refine.pricing.workloads import least_surcharge, surcharge
from pyvrp_cwg.refine.state.edits import link, new_reload
from pyvrp_cwg.refine.state.state import (
    State,
    note_insertion,
    num_forbidden,
    route_of,
    second_price,
    weight_of,
)
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST
from pyvrp_cwg.refine.state.summaries import back_of, front_of
from pyvrp_cwg.refine.state.tables import NUM_SCRATCH, Detailed, count, item

# An insertion's option is a ride and a reload. A shipment rides past that many stops.
# Odd reloads come before the stop and even ones after it, at each depot in turn.
_RIDE = 1 << 32


@routine
def _extend(
    pricing: Detailed, metric: Narrow, route: Record, new: int, old: int, leg: Record
) -> None:
    """``leg`` is the stop that front ``old`` ends at, and the stop to go on to."""
    constraints, (origin, stop) = pricing.constraints, leg
    way = leg_between(metric, route.profile, origin, stop)
    extend_front(
        constraints, pricing.summaries, new, old, stop, way, route.vehicle_type
    )


@inline
def _reload_depot(pricing: Detailed, route: Record, reload: int) -> int:
    return item(pricing.reload_depots, route.vehicle_type, (reload - 1) // 2)


@routine
def _offer(
    pricing: Detailed,
    metric: Narrow,
    state: State,
    ends: tuple[int, int, int],
    insertion: tuple[int, int, int],
) -> float:
    """Prices a front, its last stop and the node to follow. Returns the violation,
    which is above 0 for a first forbidden edge too.
    """
    front, origin, following = ends
    route, summary = route_of(state, insertion[1]), pricing.summaries
    leg = leg_between(metric, route.profile, origin, state.nodes[following].stop)
    back = back_of(pricing, state, following)
    priced = price_joined(pricing, state, route, front, leg, back, SIBLING_IN_NEED)
    length = summary[front].distance + leg[0] + summary[back].distance
    cost = priced[0] + surcharge(pricing, state, state.nodes[insertion[1]].route)
    note_priced(state, (cost, priced[1], priced[2]), length, insertion)
    return priced[1] + ((length >= FORBIDDEN) & (num_forbidden(route) == 0))


@inline
def note_priced(
    state: State,
    priced: tuple[float, float, int],
    length: int,
    insertion: tuple[int, int, int],
) -> None:
    """Compares a route's price and length, with the stop in it, to those it has now."""
    (cost, violation, vehicle_type), (stop, after, option) = priced, insertion
    route, best = route_of(state, after), state.insertion[0]
    excess = violation - route.violation
    cost += weight_of(state, route) * excess - state.nodes[stop].prize
    cost -= route.prize + route.cost
    if length >= FORBIDDEN or num_forbidden(route):
        added = length - (route.length if route.size else 0) + FORBIDDEN // 2
        cost += FORBIDDEN_COST * (added // FORBIDDEN)
        excess += added >= FORBIDDEN
    if note_insertion(state, cost, excess, stop, after):
        best.vehicle_type, best.option = vehicle_type, option


@routine
def _try_visits(
    pricing: Detailed, metric: Narrow, state: State, stop: int, after: int, reload: int
) -> float:
    """Prices the stop, or both of a shipment, with a reload. Returns the violation."""
    route, node = route_of(state, after), state.nodes[after]
    partner, scratch = (
        signed(pricing.constraints.stops[stop].partner),
        len(pricing.summaries) - NUM_SCRATCH,
    )
    depot = _reload_depot(pricing, route, reload) if reload else -1
    early, late = (depot, -1) if reload % 2 else (-1, depot)
    front, origin = front_of(pricing, state, after), signed(node.stop)
    for visit in early, stop, partner, late:
        if visit >= 0:
            _extend(pricing, metric, route, scratch, front, (origin, visit))
            front, origin = scratch, visit
    return _offer(
        pricing,
        metric,
        state,
        (front, origin, signed(node.next)),
        (stop, after, reload),
    )


@inline
def _try_with_reloads(
    pricing: Detailed,
    metric: Narrow,
    state: State,
    position: tuple[int, int],
    spent: float,
    strict: bool,
) -> None:
    """Tries the stop alone, and then with each reload whose detour is short enough."""
    (stop, after), best, depots = position, state.insertion[0], pricing.reload_depots
    route, node = route_of(state, after), state.nodes[after]
    vehicle, is_client = (
        pricing.constraints.vehicles[route.vehicle_type],
        pricing.constraints.stops[stop].partner < 0,
    )
    reloads = 2 * count(depots, route.vehicle_type)
    is_full = (
        reloads
        and strict
        and is_client
        and overloads_trip(
            pricing, state, after, stop, state.pool[0].slack + route.slack
        )
    )
    if (
        not is_full
        and _try_visits(pricing, metric, state, stop, after, 0) == 0
        and not state.step.exhaustive
    ):
        return  # a reload would add to the cost
    if (
        not reloads
        or route.reloads >= vehicle.max_reloads
        or not is_empty_after(pricing, state, after)
    ):
        return
    for reload in range(1, 1 + reloads):
        depot = _reload_depot(pricing, route, reload)
        origin, target = (
            (signed(node.stop), stop)
            if reload % 2
            else (stop, signed(state.nodes[node.next].stop))
        )
        added = distance(metric, route.profile, origin, depot) + distance(
            metric, route.profile, depot, target
        )
        added -= distance(metric, route.profile, origin, target)
        if not is_client or spent + float(vehicle.distance_cost) * added < best.cost:
            _try_visits(pricing, metric, state, stop, after, reload)


@inline
def _try_rides(
    pricing: Detailed,
    metric: Narrow,
    state: State,
    stop: int,
    after: int,
    spent: float,
    strict: bool,
) -> None:
    """Tries the delivery after each later stop of the trip, for a pickup that costs
    ``spent``. The front that carries the shipment is extended only when needed.
    """
    nodes, summary, best = state.nodes, pricing.summaries, state.insertion[0]
    route, partner = (
        route_of(state, after),
        signed(pricing.constraints.stops[stop].partner),
    )
    rate = float(pricing.constraints.vehicles[route.vehicle_type].distance_cost)
    delivery, riding = pricing.constraints.stops[partner], len(summary) - NUM_SCRATCH
    front, origin = front_of(pricing, state, after), signed(nodes[after].stop)
    pending, here, ride = stop, signed(nodes[after].next), 0
    while here < state.layout.first_reload:
        last, here, ride = here, signed(nodes[here].next), ride + 1
        if strict and pricing.constraints.stops[last].early > delivery.late:
            return
        if spent + rate * detour_of(metric, state, last, partner) >= best.cost:
            continue
        if strict and not is_in_time(pricing, metric, state, last, partner, here):
            continue
        while pending != here:
            _extend(pricing, metric, route, riding, front, (origin, pending))
            front, origin = riding, signed(nodes[pending].stop)
            pending = signed(nodes[after if pending == stop else pending].next)
        if strict and summary[riding].timing.warp > 0:
            return
        _extend(pricing, metric, route, riding + 1, riding, (origin, partner))
        ends = riding + 1, partner, here
        _offer(pricing, metric, state, ends, (stop, after, ride * _RIDE))


@routine
def offer_ride(
    pricing: Detailed, metric: Narrow, state: State, stop: int, after: int, last: int
) -> None:
    """Prices a pickup after one node, and its delivery after that or a later one."""
    nodes, route = state.nodes, route_of(state, after)
    riding, partner = (
        len(pricing.summaries) - NUM_SCRATCH,
        signed(pricing.constraints.stops[stop].partner),
    )
    front = front_of(pricing, state, after)
    _extend(pricing, metric, route, riding, front, (signed(nodes[after].stop), stop))
    here, origin, ride = after, stop, 0
    while here != last:
        here, ride = signed(nodes[here].next), ride + 1
        _extend(pricing, metric, route, riding, riding, (origin, here))
        origin = signed(nodes[here].stop)
    _extend(pricing, metric, route, riding, riding, (origin, partner))
    ends = riding, signed(nodes[partner].stop), signed(nodes[last].next)
    _offer(pricing, metric, state, ends, (stop, after, ride * _RIDE))


@inline
def _may_go_round(pricing: Detailed, route: Record, stop: int) -> bool:
    """Whether a reload or a delivery may lead past a forbidden edge, as a tip does."""
    may_reload = count(pricing.reload_depots, route.vehicle_type) > 0
    return may_reload or pricing.constraints.stops[stop].partner >= 0


@inline
def _busy_with(metric: Narrow, state: State, stop: int, after: int) -> int:
    """The least that a route takes with the stop in it, as if it never waited."""
    node, route = state.nodes[after], route_of(state, after)
    time = duration_into(metric, route.profile, node.stop, stop) - node.travel
    time += duration(metric, route.profile, stop, state.nodes[node.next].stop)
    return route.busy + time + state.nodes[stop].service


@inline
def try_position(
    pricing: Detailed, metric: Narrow, state: State, stop: int, after: int, strict: bool
) -> None:
    """If ``strict``, a position that would make a punctual route late is skipped."""
    visit, route = state.nodes[stop], route_of(state, after)
    vehicle = pricing.constraints.vehicles[route.vehicle_type]
    detour = detour_of(metric, state, after, stop)
    spent = least_charge(pricing.constraints, stop, detour, route.vehicle_type)
    spent -= visit.prize
    if vehicle.duration_cost and route.size and detour < FORBIDDEN // 2:
        least = vehicle.fixed_cost + float(vehicle.distance_cost) * (
            route.length + detour
        )
        least += float(vehicle.duration_cost) * _busy_with(metric, state, stop, after)
        spent = max(spent, least - route.cost - route.prize - visit.prize)
    if route.size == 0:
        spent += vehicle.fixed_cost + float(vehicle.distance_cost) * route.length
        if detour + route.length >= FORBIDDEN and _may_go_round(pricing, route, stop):
            spent, strict = vehicle.fixed_cost - visit.prize, False
    if state.step.exhaustive or (route.violation > 0 and not strict):
        spent = -np.inf
    least = spent + least_surcharge(pricing, state, state.nodes[after].route, detour)
    if least < state.insertion[0].cost:  # the detour alone rules out most positions
        _price_position(pricing, metric, state, (stop, after), spent, strict)


@routine
def _price_position(
    pricing: Detailed,
    metric: Narrow,
    state: State,
    position: tuple[int, int],
    spent: float,
    strict: bool,
) -> None:
    stop, after = position
    following = state.nodes[after].next
    if strict and (
        overloads_second(state, route_of(state, after), stop)
        or not is_in_time(pricing, metric, state, after, stop, following)
    ):
        return
    _try_with_reloads(pricing, metric, state, position, spent, strict)
    if pricing.constraints.stops[stop].partner >= 0:
        _try_rides(pricing, metric, state, stop, after, spent, strict)


@inline
def overloads_second(state: State, route: Record, stop: int) -> bool:
    """Says whether the stop overloads the route's second load by more than is worth
    trying.
    """
    room = state.vehicle_types[route.vehicle_type].second_room
    excess = min(route.second - room, 0) + state.second_loads[stop]
    return (
        excess * second_price(state) * route.weight
        > state.step.tolerance * state.load_prices[0]
    )


@routine
def insert_best(pricing: Detailed, metric: Narrow, state: State, after: int) -> None:
    best, route = state.insertion[0], route_of(state, after)
    ride, reload = best.option // _RIDE, best.option % _RIDE
    link(pricing, metric, state, best.stop, after)
    last, partner = best.stop, signed(pricing.constraints.stops[best.stop].partner)
    if partner >= 0:
        for _ in range(ride):
            last = signed(state.nodes[last].next)
        link(pricing, metric, state, partner, last)
        last = partner
    call = new_reload(state, _reload_depot(pricing, route, reload)) if reload else 0
    if call:
        link(pricing, metric, state, call, after if reload % 2 else last)
    switch_to_sibling(state, route, best.vehicle_type)
