"""Mends the violation of a move that would otherwise be kept: an ejection chain.

Where routes are full, most moves that shorten them overload one, or make it take too
long. String removal can make room only near its anchor. Here any stop of the route may
go to another, which may in turn pass one on. Applies where there are no shipments.
"""

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, signed, trailing_zeros
from pyvrp_cwg.problem.narrow import Narrow, distance
from pyvrp_cwg.refine.insertion.positions import BATCH, neighbours_with_room
from pyvrp_cwg.refine.insertion.swaps import try_swapping
from pyvrp_cwg.refine.insertion.ties import is_tied
from pyvrp_cwg.refine.pricing.detours import detour_of
from pyvrp_cwg.refine.pricing.dispatch import rate_of, reprice, toll_of
from pyvrp_cwg.refine.pricing.violations import (
    overload_of,
    violation_with,
    violation_without,
)
from pyvrp_cwg.refine.state.edits import link, unlink
from pyvrp_cwg.refine.state.state import State, change, route_of, tail_of
from pyvrp_cwg.refine.state.step import FIRM
from pyvrp_cwg.refine.state.tables import Pricing


@inline
def allow_overload(state: State, may_overload: bool) -> None:
    pool, step = state.pool[0], state.step
    pool.weight, pool.slack = np.inf, 0
    if may_overload and step.overload_weight:
        pool.weight, pool.slack = step.overload_weight, 1 + int(2 * step.tolerance)


@inline
def _most_violating(state: State) -> int:
    """Returns the worst of the routes that this iteration has made worse, or 0 if there
    is none.
    """
    worst, most = 0, 0.0
    for index in range(state.log[0].routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        if route.violation > max(old.violation, most):
            worst, most = signed(old.saved), route.violation
    return worst


@inline
def _try_relocating(
    pricing: Pricing,
    metric: Narrow,
    state: State,
    stop: int,
    weight: float,
    margin: float,
) -> None:
    """Violation counts at the weight, and may only get less. The routes may get dearer
    by the margin.
    """
    nodes, best, tuned = state.nodes, state.ejection[0], state.tuned[0].ejection
    node, route = nodes[stop], route_of(state, stop)
    before, second = nodes[node.prev], state.second_loads[stop]
    saved = before.leg + node.leg
    saved -= distance(metric, route.profile, before.stop, nodes[node.next].stop)
    left = violation_without(pricing, metric, state, stop, saved)
    gain = rate_of(pricing, state, route) * saved + toll_of(pricing, route, stop)
    most = min(margin, best.cost - weight * left) + gain
    if left >= route.violation or most <= 0:
        return
    farthest = (
        (most + tuned.long_leg * state.scales[stop]) / state.step.distance_rate / 2
    )
    passed_on = ((best.cost + gain) / weight - left) / state.load_prices[0]
    load = node.demand - int(min(passed_on, tuned.passed_on * node.demand))
    count = min(state.tuned[0].insertion.neighbours, state.neighbours.shape[1])
    for first in range(0, count, BATCH):
        if state.edges.lengths[stop, first] > farthest:
            return
        roomy = neighbours_with_room(state, stop, first, load)
        while roomy:
            place, roomy = first + trailing_zeros(roomy), roomy & (roomy - 1)
            if state.edges.lengths[stop, place] > farthest:
                return
            after = signed(state.neighbours[stop, place])
            other = route_of(state, after)
            least = max(overload_of(state, other, node.demand, second), other.violation)
            spent = weight * (left + least - other.violation) - gain
            for _ in range(2 * ((spent < best.cost) & (other.head != route.head))):
                detour = detour_of(metric, state, after, node.stop)
                added = rate_of(pricing, state, other) * detour
                added += toll_of(pricing, other, stop)
                if spent + added < best.cost and added - gain < margin:
                    whole = violation_with(pricing, metric, state, stop, after, detour)
                    cost = spent + added + weight * max(whole - least, 0.0)
                    if cost < best.cost:
                        best.cost, best.stop, best.after = cost, stop, after
                after = signed(nodes[after].prev)


@inline
def _find_step(
    pricing: Pricing,
    metric: Narrow,
    state: State,
    route: Record,
    weight: float,
    margin: float,
) -> None:
    best = state.ejection[0]
    best.cost, best.stop, best.returned = weight * route.violation, 0, 0
    is_short = route.size * BATCH <= state.tuned[0].ejection.pairs
    may_swap = is_short and overload_of(state, route, 0, 0) >= route.violation
    for swapping in range(1 + may_swap):
        here = signed(state.nodes[route.head].next)
        while here != tail_of(route):
            # To move the stop of the last edit would only undo that.
            is_stop = here != route.edited and here < state.layout.first_reload
            if is_stop and not is_tied(pricing, here):
                if swapping:
                    try_swapping(pricing, metric, state, here, margin)
                else:
                    _try_relocating(pricing, metric, state, here, weight, margin)
            here = signed(state.nodes[here].next)
        if best.cost <= margin:
            return


@routine
def eject_overload(
    pricing: Pricing, metric: Narrow, state: State, allowance: float
) -> None:
    step, best, tuned = state.step, state.ejection[0], state.tuned[0].ejection
    for turn in range(tuned.steps):
        worst = _most_violating(state)
        if not worst:
            return
        margin = allowance - change(state, step.overload_weight)
        if margin < 0 or change(state, np.inf) <= allowance:
            return
        route = state.routes[worst]
        weight = min(tuned.weight if turn + 1 < tuned.steps else FIRM, route.weight)
        margin += step.overload_weight * route.violation
        _find_step(pricing, metric, state, route, weight, margin)
        if not best.stop:
            return
        unlink(pricing, metric, state, best.stop)
        if best.returned:
            unlink(pricing, metric, state, best.returned)
            link(pricing, metric, state, best.returned, best.returned_after)
        link(pricing, metric, state, best.stop, best.after)
        reprice(pricing, state, worst)
        reprice(pricing, state, state.nodes[best.after].route)
