"""Prices routes under every constraint, from the summaries of their nodes."""

import numpy as np

from pyvrp_cwg.constraints.rules import price
from pyvrp_cwg.constraints.timing import Timing
from pyvrp_cwg.constraints.trips import (
    extend_back,
    extend_front,
    start_back,
    start_front,
    whole_overload,
    whole_timing,
)
from pyvrp_cwg.jit import Record, inline, routine
from pyvrp_cwg.metric import Metric, distance, duration
from pyvrp_cwg.refine.links import unlink
from pyvrp_cwg.refine.model import Detailed
from pyvrp_cwg.refine.state import State, count_vehicle


@inline
def listed(model: Detailed, index: int) -> np.ndarray:
    return model.items[model.offsets[index] : model.offsets[index + 1]]


@inline
def leg_between(metric: Metric, profile: int, origin: int, target: int) -> tuple[int, int]:
    return distance(metric, profile, origin, target), duration(metric, profile, origin, target)


@inline
def _price_as(
    model: Detailed, kind: int, front: int, back: int, length: int, timing: Timing
) -> tuple[float, float]:
    cost, violation = price(model.rules.vehicles[kind], length, timing)
    excess = whole_overload(model.rules, model.parts, front, back, kind)
    return cost, float(violation) + float(excess)


@inline
def price_joined(
    model: Detailed,
    state: State,
    route: Record,
    front: int,
    leg: tuple[int, int],
    back: int,
    any_sibling: bool,
) -> tuple[float, float, int]:
    """Cost, violation and vehicle type of the route that a front and a back make.

    Spare siblings of the route's type are tried if asked, or if its own would
    violate more than it does now.
    """
    length = model.parts.summary[front].distance + model.parts.summary[back].distance
    length += leg[0]
    timing = whole_timing(model.parts, front, leg[1], back)
    own = best_kind = np.int64(route.kind)
    siblings = listed(model, model.first_siblings + own)
    best_cost = least = np.inf
    for index in range(-1, len(siblings)):
        kind = siblings[index] if index >= 0 else own
        if index >= 0 and (kind == own or state.kinds[kind].spare <= 0):
            continue
        cost, violation = _price_as(model, kind, front, back, length, timing)
        if violation < least or (violation == least and cost < best_cost):
            best_cost, least, best_kind = cost, violation, kind
        if index < 0 and not any_sibling and violation <= route.violation:
            break
    return best_cost, least, best_kind


@routine
def refresh(model: Detailed, state: State, index: int, changed: int) -> None:
    """Rebuilds the summaries that include node ``changed``; all of them for 0."""
    rules, parts, nodes = model.rules, model.parts, state.nodes
    route = state.routes[index]
    head, tail, kind = np.int64(route.head), route.head + 1, route.kind
    if not changed:
        start_front(rules, parts, 2 * head, kind)
        start_back(rules, parts, 2 * tail + 1, kind)

    here = changed if changed else np.int64(nodes[head].next)
    while here != tail:
        prev = nodes[here].prev
        leg = (nodes[prev].leg, nodes[prev].travel)
        extend_front(rules, parts, 2 * here, 2 * prev, nodes[here].stop, leg, kind)
        here = np.int64(nodes[here].next)
    here = changed if changed else np.int64(nodes[tail].prev)
    while here != head:
        node = nodes[here]
        leg = (node.leg, node.travel)
        extend_back(rules, parts, 2 * here + 1, 2 * node.next + 1, node.stop, leg, kind)
        here = np.int64(node.prev)

    route.cost = route.violation = 0.0
    if route.size:
        last = nodes[tail].prev
        timing = whole_timing(parts, 2 * last, nodes[last].travel, 2 * tail + 1)
        cost, violation = _price_as(model, kind, 2 * last, 2 * tail + 1, route.length, timing)
        route.cost, route.violation = cost - route.prize, violation


@inline
def switch_to_sibling(state: State, route: Record, kind: int) -> None:
    count_vehicle(state, route, -1)
    route.kind = kind
    count_vehicle(state, route, 1)


@routine
def tidy(model: Detailed, metric: Metric, state: State, index: int, resize: bool) -> None:
    """Drops reloads that do no good, or moves a route to its cheapest sibling."""
    route, nodes = state.routes[index], state.nodes
    resize &= route.size > 0 and len(listed(model, model.first_siblings + route.kind)) > 1
    here = np.int64(nodes[route.head].next)
    while resize or (route.reloads and here != route.head + 1):
        before, following = nodes[here].prev, np.int64(nodes[here].next)
        if resize or here >= state.tally[0].first_reload:
            target = here if resize else following
            leg = leg_between(metric, route.profile, nodes[before].site, nodes[target].site)
            cost, violation, kind = price_joined(
                model, state, route, 2 * before, leg, 2 * target + 1, resize
            )
            cost -= route.prize
            if resize:
                switch_to_sibling(state, route, kind)
                route.cost, route.violation = cost, violation
                return
            if route.size == 0 or (violation, cost) <= (route.violation, route.cost):
                unlink(model, metric, state, here)
                refresh(model, state, index, 0)
        here = following
