"""Prices routes and insertions where a length, two loads and lateness decide."""

import numpy as np

from pyvrp_cwg.constraints.constraint import added_up
from pyvrp_cwg.constraints.distance import distance_charges
from pyvrp_cwg.constraints.fixed_cost import fixed_charges
from pyvrp_cwg.constraints.lateness import served
from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow, duration, duration_into
from pyvrp_cwg.refine.pricing.detailed import (
    ANY_SIBLING,
    OWN_TYPE,
    SIBLING_IN_NEED,
    keeps_type,
    switch_to_sibling,
)
from pyvrp_cwg.refine.pricing.detours import detour_of
from pyvrp_cwg.refine.pricing.insertions import note_priced, overloads_second
from pyvrp_cwg.refine.state.edits import link
from pyvrp_cwg.refine.state.state import State, route_of, total_overload
from pyvrp_cwg.refine.state.summaries import back_at, back_of, front_at, front_of
from pyvrp_cwg.refine.state.tables import Totals, count, item

Amounts = tuple[int, int, int, int]  # a length, two loads and a time warp


@inline
def _price_for(
    pricing: Totals, state: State, vehicle_type: int, amounts: Amounts
) -> tuple[float, float]:
    length, load, second, warp = amounts
    vehicle, step = pricing.constraints.vehicles[vehicle_type], state.step
    charges = fixed_charges(vehicle) + distance_charges(
        vehicle, length, step.distance_price
    )
    cost, violation = added_up(charges)
    violation += step.time_price * warp
    return cost, violation + total_overload(state, vehicle_type, load, second)


@routine
def _price_siblings(
    pricing: Totals,
    state: State,
    route: Record,
    amounts: Amounts,
    own: tuple[float, float],
) -> tuple[float, float, int]:
    (best_cost, best_violation), best_type = own, signed(route.vehicle_type)
    for index in range(count(pricing.siblings, route.vehicle_type)):
        other = item(pricing.siblings, route.vehicle_type, index)
        if state.vehicle_types[other].spare > 0:
            cost, violation = _price_for(pricing, state, other, amounts)
            if cost - best_cost < route.weight * (best_violation - violation):
                best_cost, best_violation, best_type = cost, violation, other
    return best_cost, best_violation, best_type


@inline
def _price(
    pricing: Totals, state: State, route: Record, amounts: Amounts, scope: int
) -> tuple[float, float, int]:
    """The cost, the violation and the vehicle type."""
    own = signed(route.vehicle_type)
    cost, violation = _price_for(pricing, state, own, amounts)
    if len(state.vehicle_types) == 1 or keeps_type(route, violation, scope):
        return cost, violation, own
    return _price_siblings(pricing, state, route, amounts, (cost, violation))


@inline
def _added_warp(
    pricing: Totals, metric: Narrow, state: State, before: int, stop: int, after: int
) -> int:
    """What comes of joining a front to a back, by way of a stop unless that is 0."""
    time = pricing.summaries[front_of(pricing, state, before)].time
    profile, origin, warp = (
        route_of(state, before).profile,
        signed(state.nodes[before].stop),
        0,
    )
    if stop:
        time += duration_into(metric, profile, origin, stop)
        time, warp = served(pricing.constraints.stops[stop], time)
        origin = stop
    time += duration(metric, profile, origin, state.nodes[after].stop)
    return warp + max(time - pricing.summaries[back_of(pricing, state, after)].time, 0)


@inline
def _own_warp(pricing: Totals, before: int, after: int) -> int:
    """Of a fresh front and a fresh back."""
    return (
        pricing.summaries[front_at(before)].warp
        + pricing.summaries[back_at(after)].warp
    )


@routine
def _is_in_time(
    pricing: Totals, metric: Narrow, state: State, before: int, stop: int, after: int
) -> bool:
    return _added_warp(pricing, metric, state, before, stop, after) == 0


@inline
def is_in_time(
    pricing: Totals, metric: Narrow, state: State, before: int, stop: int, after: int
) -> bool:
    return not pricing.timed or _is_in_time(pricing, metric, state, before, stop, after)


@routine
def reprice_as(pricing: Totals, state: State, index: int, scope: int) -> None:
    route, warp = state.routes[index], 0
    if route.size == 0:
        route.cost = route.violation = 0.0
        return
    if pricing.timed:
        node = state.nodes[route.edited]
        time = pricing.summaries[front_of(pricing, state, route.edited)].time
        latest = pricing.summaries[back_of(pricing, state, node.next)].time
        warp = max(time + node.travel - latest, 0) + _own_warp(
            pricing, route.edited, node.next
        )
    amounts = route.length, route.load, route.second, warp
    cost, route.violation, vehicle_type = _price(pricing, state, route, amounts, scope)
    route.cost = cost - route.prize
    switch_to_sibling(state, route, vehicle_type)


@inline
def tidy(
    pricing: Totals, metric: Narrow, state: State, index: int, resize: bool
) -> None:
    if resize and count(pricing.siblings, state.routes[index].vehicle_type) > 1:
        reprice_as(pricing, state, index, ANY_SIBLING)


@inline
def _with(
    state: State, route: Record, stop: int, detour: int, warp: int, sign: int
) -> Amounts:
    load, second = state.nodes[stop].demand, state.second_loads[stop]
    return (
        route.length + sign * detour,
        route.load + sign * load,
        route.second + sign * second,
        warp,
    )


@inline
def try_position(
    pricing: Totals, metric: Narrow, state: State, stop: int, after: int, strict: bool
) -> None:
    """If ``strict``, a position that would make a route later is skipped."""
    route, detour = route_of(state, after), detour_of(metric, state, after, stop)
    vehicle = pricing.constraints.vehicles[route.vehicle_type]
    spent = float(vehicle.distance_cost) * detour - state.nodes[stop].prize
    if route.size == 0:
        spent += vehicle.fixed_cost + float(vehicle.distance_cost) * route.length
    is_open = state.step.exhaustive > 0 or (route.violation > 0 and not strict)
    if spent < state.insertion[0].cost or is_open:  # the detour rules out most
        _price_position(pricing, metric, state, (stop, after, detour), strict)


@routine
def _price_position(
    pricing: Totals,
    metric: Narrow,
    state: State,
    position: tuple[int, int, int],
    strict: bool,
) -> None:
    (stop, after, detour), warp = position, 0
    route, following = route_of(state, after), state.nodes[after].next
    if pricing.timed:
        if strict and overloads_second(state, route, stop):
            return
        warp = _added_warp(pricing, metric, state, after, stop, following)
        if strict and warp:
            return
        warp += _own_warp(pricing, after, following)
    amounts = _with(state, route, stop, detour, warp, 1)
    priced = _price(pricing, state, route, amounts, SIBLING_IN_NEED)
    note_priced(state, priced, amounts[0], (stop, after, 0))


@inline
def insert_best(pricing: Totals, metric: Narrow, state: State, after: int) -> None:
    link(pricing, metric, state, state.insertion[0].stop, after)
    switch_to_sibling(state, route_of(state, after), state.insertion[0].vehicle_type)


@inline
def violation_with(
    pricing: Totals, metric: Narrow, state: State, stop: int, after: int, detour: int
) -> float:
    route, following = route_of(state, after), state.nodes[after].next
    if not is_in_time(pricing, metric, state, after, stop, following):
        return np.inf
    warp = _own_warp(pricing, after, following) if pricing.timed else 0
    amounts = _with(state, route, stop, detour, warp, 1)
    return _price_for(pricing, state, route.vehicle_type, amounts)[1]


@inline
def violation_without(
    pricing: Totals, metric: Narrow, state: State, stop: int, gain: int
) -> float:
    node, route, warp = state.nodes[stop], route_of(state, stop), 0
    if pricing.timed:
        warp = _added_warp(pricing, metric, state, node.prev, 0, node.next)
        warp += _own_warp(pricing, node.prev, node.next)
    amounts = _with(state, route, stop, gain, warp, -1)
    return _price_for(pricing, state, route.vehicle_type, amounts)[1]


@inline
def reprice(pricing: Totals, state: State, index: int) -> None:
    reprice_as(pricing, state, index, OWN_TYPE)
