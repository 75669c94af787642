"""Mends the overload of a move that would otherwise be kept: an ejection chain.

Where routes are full, most moves that shorten them overload one. String removal can
make room only near its anchor. Here any stop of the route may go to another, which may
in turn pass one on. After a swap of two stops, this includes Vidal's SWAP*.
Applies where totals decide.
"""

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, signed, trailing_zeros
from pyvrp_cwg.problem.metric import Metric, distance
from pyvrp_cwg.refine.insertion.positions import BATCH, neighbours_with_room
from pyvrp_cwg.refine.pricing.detours import detour_of
from pyvrp_cwg.refine.pricing.dispatch import reprice
from pyvrp_cwg.refine.state.edits import link, unlink
from pyvrp_cwg.refine.state.state import (
    State,
    change,
    route_of,
    tail_of,
    total_overload,
)
from pyvrp_cwg.refine.state.step import FIRM
from pyvrp_cwg.refine.state.tables import Pricing


@inline
def allow_overload(state: State, may_overload: bool) -> None:
    pool, step = state.pool[0], state.step
    pool.weight, pool.slack = np.inf, 0
    if may_overload and step.overload_weight:
        pool.weight, pool.slack = (
            step.overload_weight,
            1 + int(2 * step.tolerance),
        )


@inline
def _overload(state: State, route: Record, stop: int, sign: int) -> float:
    """With the stop added (1), taken out (-1), or neither (0)."""
    load = route.load + sign * state.nodes[stop].demand
    second = route.second + sign * state.second_loads[stop]
    return total_overload(state, route.vehicle_type, load, second)


@inline
def _most_overloaded(state: State) -> int:
    """Of the routes that this iteration has made worse. 0 if there is none."""
    worst, most = 0, 0.0
    for index in range(state.log[0].routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        if route.violation > max(old.violation, most):
            worst, most = signed(old.saved), route.violation
    return worst


@inline
def _try_relocating(
    metric: Metric, state: State, stop: int, rate: float, longest: float
) -> None:
    """Overload counts as ``rate`` units of length, and may only get less. The routes
    may get ``longest`` longer.
    """
    nodes, step, best = state.nodes, state.step, state.insertion[0]
    node, route, tuned = nodes[stop], route_of(state, stop), state.tuned[0].ejection
    before, left = nodes[node.prev], _overload(state, route, stop, -1)
    gain = before.leg + node.leg
    gain -= distance(metric, route.profile, before.site, nodes[node.next].site)
    detour = min(longest, best.cost - rate * left) + gain
    farthest = (detour + tuned.long_leg * state.scales[stop] / step.distance_rate) / 2
    passed_on = (best.cost + gain) / rate - left
    load = node.demand - int(
        min(passed_on / state.load_prices[0], tuned.passed_on * node.demand)
    )
    for first in range(
        0, min(state.tuned[0].insertion.neighbours, state.neighbours.shape[1]), BATCH
    ):
        if detour <= 0 or state.edges.lengths[stop, first] > farthest:
            return
        roomy = neighbours_with_room(state, stop, first, load)
        while roomy:
            place, roomy = first + trailing_zeros(roomy), roomy & (roomy - 1)
            if state.edges.lengths[stop, place] > farthest:
                return
            after = signed(state.neighbours[stop, place])
            other = route_of(state, after)
            excess = max(_overload(state, other, stop, 1) - other.violation, 0.0)
            penalty = rate * (left + excess)
            for _ in range(
                2 * ((penalty - gain < best.cost) & (other.head != route.head))
            ):
                added = detour_of(metric, state, after, node.site) - gain
                if added + penalty < best.cost and added < longest:
                    best.cost, best.stop, best.after = added + penalty, stop, after
                after = signed(nodes[after].prev)


@routine
def eject_overload(
    pricing: Pricing, metric: Metric, state: State, allowance: float
) -> None:
    step, best, tuned = state.step, state.insertion[0], state.tuned[0].ejection
    for turn in range(tuned.steps):
        worst = _most_overloaded(state)
        if not worst:
            return
        margin = allowance - change(state, step.overload_weight)
        if margin < 0 or change(state, np.inf) <= allowance:
            return
        route = state.routes[worst]
        weight = tuned.weight if turn + 1 < tuned.steps else FIRM
        longest = (margin + step.overload_weight * route.violation) / step.distance_rate
        rate = weight / step.distance_rate
        best.cost, best.stop = rate * _overload(state, route, 0, 0), 0
        here = signed(state.nodes[route.head].next)
        while here != tail_of(route):
            if here != route.edited:  # that would only undo the move
                _try_relocating(metric, state, here, rate, longest)
            here = signed(state.nodes[here].next)
        stop, after = best.stop, best.after
        if not stop:
            return
        unlink(pricing, metric, state, stop)
        reprice(pricing, state, worst)
        link(pricing, metric, state, stop, after)
        reprice(pricing, state, state.nodes[after].route)
