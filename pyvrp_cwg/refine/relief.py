"""Mends the overload of a move that would otherwise be kept: an ejection chain.

Where routes are full, most moves that shorten them overload one. String removal can
make room only near its seed. Here any stop of the route may go to another route, which
may in turn pass one on. After a swap of two stops, this includes Vidal's SWAP*.
Applies where totals say all.
"""

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import Metric, distance, distance_into
from pyvrp_cwg.refine.links import link, unlink
from pyvrp_cwg.refine.pricing.choice import reprice
from pyvrp_cwg.refine.state import UNSERVED, State, change, tail_of, total_overload
from pyvrp_cwg.refine.tables import Pricing

_SLACK = 2  # typical demands, by which a hopeful insertion may overload
_FIRM = 1e9  # the weight in the last step, after which nothing may be left


@inline
def set_hope(state: State, hopeful: bool) -> None:
    pool, step = state.pool[0], state.step
    pool.weight, pool.slack = np.inf, 0
    if hopeful and step.hope:
        pool.weight, pool.slack = step.hope, 1 + int(_SLACK * step.tolerance)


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
def _best_relocation(
    metric: Metric, state: State, route: Record, rate: float, longest: float
) -> tuple[int, int]:
    """A stop, or 0, and the node for it to follow. Overload counts as ``rate`` units
    of length, and the routes may get ``longest`` longer.
    """
    nodes, here = state.nodes, signed(state.nodes[route.head].next)
    best, best_stop, best_after = rate * _overload(state, route, here, 0), 0, 0
    while here != tail_of(route):
        stop, node, here = here, nodes[here], signed(nodes[here].next)
        if stop == route.edited:  # that would only undo the move
            continue
        left = _overload(state, route, stop, -1)
        gain = nodes[node.prev].leg + node.leg
        gain -= distance(metric, route.profile, nodes[node.prev].site, nodes[here].site)
        for place in range(min(state.step.relief_partners, state.neighbours.shape[1])):
            near = after = signed(state.neighbours[stop, place])
            if (nodes[near].route == node.route) | (nodes[near].route == UNSERVED):
                continue
            other = state.routes[nodes[near].route]
            penalty = rate * (
                left + max(_overload(state, other, stop, 1) - other.violation, 0.0)
            )
            for _ in range(2 * (penalty - gain < best)):
                before, target = nodes[after], nodes[nodes[after].next].site
                added = distance_into(metric, other.profile, before.site, node.site)
                added += distance(metric, other.profile, node.site, target)
                added -= before.leg + gain
                if added + penalty < best and added < longest:
                    best, best_stop, best_after = added + penalty, stop, after
                after = signed(nodes[near].prev)
    return best_stop, best_after


@routine
def relieve(pricing: Pricing, metric: Metric, state: State, allowance: float) -> None:
    step = state.step
    for turn in range(step.relief_steps):
        worst = _most_overloaded(state)
        if not worst:
            return
        margin = allowance - change(state, step.hope)
        if margin < 0 or change(state, np.inf) <= allowance:
            return
        route = state.routes[worst]
        weight = step.relief_weight if turn + 1 < step.relief_steps else _FIRM
        longest = (margin + step.hope * route.violation) / step.distance_rate
        rate = weight / step.distance_rate
        stop, after = _best_relocation(metric, state, route, rate, longest)
        if not stop:
            return
        unlink(pricing, metric, state, stop)
        reprice(pricing, state, worst)
        link(pricing, metric, state, stop, after)
        reprice(pricing, state, state.nodes[after].route)
