"""Prices routes and insertions when one load and time windows are the only limits."""

import numpy as np

from pyvrp_cwg.constraints.lateness import served
from pyvrp_cwg.constraints.load import overload
from pyvrp_cwg.jit import inline, routine
from pyvrp_cwg.problem.metric import Metric, duration
from pyvrp_cwg.refine.pricing.detours import detour_of
from pyvrp_cwg.refine.pricing.plain import reprice as reprice_load
from pyvrp_cwg.refine.state.state import (
    State,
    note_insertion,
    route_of,
    second_price,
    weight_of,
)
from pyvrp_cwg.refine.state.summaries import back_at, back_of, front_at, front_of
from pyvrp_cwg.refine.state.tables import Windows


@inline
def _added_warp(
    pricing: Windows, metric: Metric, state: State, before: int, stop: int, after: int
) -> int:
    """What comes of joining a front to a back, by way of a stop unless that is 0."""
    time = pricing.summaries[front_of(pricing, state, before)].time
    site, warp = state.nodes[before].site, 0
    if stop:
        time += duration(metric, 0, site, state.nodes[stop].site)
        time, warp = served(pricing.constraints.lateness, stop, time)
        site = state.nodes[stop].site
    time += duration(metric, 0, site, state.nodes[after].site)
    return warp + max(time - pricing.summaries[back_of(pricing, state, after)].time, 0)


@inline
def _violation(
    pricing: Windows, state: State, ends: tuple[int, int], warp: int, load: int
) -> float:
    """Of a fresh front and a fresh back. With one load, the second price is time's."""
    warp += pricing.summaries[front_at(ends[0])].warp
    warp += pricing.summaries[back_at(ends[1])].warp
    excess = overload(load, pricing.capacity)
    return state.load_prices[0] * excess + second_price(state) * warp


@routine
def is_in_time(
    pricing: Windows, metric: Metric, state: State, before: int, stop: int, after: int
) -> bool:
    return _added_warp(pricing, metric, state, before, stop, after) == 0


@routine
def reprice(pricing: Windows, state: State, index: int) -> None:
    reprice_load(pricing, state, index)
    route = state.routes[index]
    if route.size:
        node = state.nodes[route.edited]
        time = pricing.summaries[front_of(pricing, state, route.edited)].time
        latest = pricing.summaries[back_of(pricing, state, node.next)].time
        ends, warp = (route.edited, node.next), max(time + node.travel - latest, 0)
        route.violation = _violation(pricing, state, ends, warp, route.load)


@inline
def violation_with(
    pricing: Windows, metric: Metric, state: State, stop: int, after: int, detour: int
) -> float:
    following = state.nodes[after].next
    if not is_in_time(pricing, metric, state, after, stop, following):
        return np.inf
    load = route_of(state, after).load + state.nodes[stop].demand
    return _violation(pricing, state, (after, following), 0, load)


@inline
def violation_without(
    pricing: Windows, metric: Metric, state: State, stop: int, gain: int
) -> float:
    node = state.nodes[stop]
    warp = _added_warp(pricing, metric, state, node.prev, 0, node.next)
    load = route_of(state, stop).load - node.demand
    return _violation(pricing, state, (node.prev, node.next), warp, load)


@inline
def try_position(
    pricing: Windows, metric: Metric, state: State, stop: int, after: int, strict: bool
) -> None:
    """It is always strict, as these tables are only for routes that are feasible."""
    route = route_of(state, after)
    cost = float(detour_of(metric, state, after, state.nodes[stop].site))
    if not route.size:
        cost += route.length + pricing.route_cost
    if cost < state.insertion[0].cost:
        excess = violation_with(pricing, metric, state, stop, after, 0)
        excess -= route.violation
        cost += weight_of(state, route) * excess
        note_insertion(state, cost, excess, stop, after)
