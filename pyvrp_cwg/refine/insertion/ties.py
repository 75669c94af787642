"""Keeps each set of tied stops on one route and in order, or else off all routes."""

import numpy as np

from pyvrp_cwg.constraints.ties import NEVER, UNTIED
from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.positions import list_routes
from pyvrp_cwg.refine.insertion.removed import take_out
from pyvrp_cwg.refine.pricing.detailed import switch_to_sibling
from pyvrp_cwg.refine.pricing.dispatch import (
    choice,
    insert_best,
    is_served,
    num_choices,
    reprice,
    tidy,
    try_position,
)
from pyvrp_cwg.refine.state.edits import new_route, unlink
from pyvrp_cwg.refine.state.state import UNSERVED, State, below, route_of, tail_of
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST, PLACE
from pyvrp_cwg.refine.state.tables import Ruled, count, item, under_rules


@inline
def _set_of(pricing: Ruled, stop: int) -> int:
    return pricing.ties.sets[stop] if stop < len(pricing.ties.sets) else UNTIED


def _has_ties(pricing: Ruled) -> bool:
    return len(pricing.ties.sets) > 0


def _is_tied(pricing: Ruled, stop: int) -> bool:
    return _set_of(pricing, stop) != UNTIED


def _pool_companions(pricing: Ruled, metric: Narrow, state: State) -> None:
    """Takes out the sets that a move has split. Now and then it also takes out the set
    of a pooled stop, which must otherwise go back to the same route.
    """
    members = pricing.ties.members
    if len(members.items) and not state.pool[0].size:
        for _ in range(state.tuned[0].insertion.repairs):
            tied = _broken_set(pricing, state)
            if tied < 0:
                break
            _take_set(pricing, metric, state, tied)
        return
    for index in range(state.pool[0].size if len(members.items) else 0):
        stop = signed(state.pooled[index])
        tied = _set_of(pricing, stop)
        if tied < 0 or not state.nodes[stop].saved:
            continue
        if state.nodes[stop].route == UNSERVED and not below(
            state, count(members, tied)
        ):
            _take_set(pricing, metric, state, tied)


@routine
def _take_set(pricing: Ruled, metric: Narrow, state: State, tied: int) -> None:
    members = pricing.ties.members
    for place in range(count(members, tied)):
        if state.nodes[item(members, tied, place)].route != UNSERVED:
            take_out(pricing, metric, state, item(members, tied, place))


def _serve_tied(
    pricing: Ruled, metric: Narrow, state: State, index: int, began: int, ceiling: float
) -> None:
    """Serves the set of a pooled stop, or of a random member of its group. A set is
    tried only once since the visit at which the insertions ``began``.
    """
    wanted, best = signed(state.pooled[index]), state.insertion[0]
    choices = num_choices(pricing, wanted)
    turn = below(state, choices) if choices > 1 else 0
    for offset in range(choices):
        stop = choice(pricing, wanted, turn + offset)
        tied = _set_of(pricing, stop)
        if tied == UNTIED and not offset:
            return  # it stands for all the untied members, which are tried as usual
        if tied >= 0 and pricing.ties.visits[tied] <= began:
            best.visit += 1
            pricing.ties.visits[tied] = best.visit
            _serve_set(pricing, metric, state, tied, index, ceiling)


@routine
def _serve_set(
    pricing: Ruled, metric: Narrow, state: State, tied: int, index: int, ceiling: float
) -> None:
    """Tries the whole set in several routes, and leaves it in the best."""
    members, nodes, step = pricing.ties.members, state.nodes, state.step
    host, required, load = UNSERVED, False, -state.pool[0].slack
    for place in range(count(members, tied)):
        member = item(members, tied, place)
        host, load = max(host, signed(nodes[member].route)), load + nodes[member].demand
        if nodes[member].route == UNSERVED and is_served(pricing, state, member):
            return  # by another member of its group
        required |= nodes[member].required > 0 and step.task != PLACE
    may_violate = step.may_violate > 0 and (required or host != UNSERVED)
    least = np.inf if may_violate else ceiling
    if not (required or host != UNSERVED):
        at_a_loss = index < state.pool[0].served_at_a_loss
        least = min(ceiling, FORBIDDEN_COST / 2) if at_a_loss else 0.0

    near = listed = 0
    if host == UNSERVED:
        ends = item(members, tied, 0), item(members, tied, count(members, tied) - 1)
        near, listed = list_routes(state, ends, may_violate or step.exhaustive > 0)
    is_flawless = False
    for place in range(listed):
        if place >= near and is_flawless and not step.exhaustive:
            break
        tried = signed(nodes[state.positions[place]].route)
        route = state.routes[tried]
        if route.load + load > route.room + route.slack and not may_violate:
            continue
        bound, kind = np.inf if step.exhaustive else least, signed(route.vehicle_type)
        cost, excess, used = _fill(
            pricing, metric, state, (tied, tried), bound, may_violate
        )
        if cost < least and (excess <= 0 or required or step.exhaustive > 0):
            least, host, is_flawless = cost, tried, excess <= 0
        _empty(pricing, metric, state, (tied, used), kind)
    if host != UNSERVED:
        kind = signed(state.routes[host].vehicle_type)
        cost, _, used = _fill(
            pricing,
            metric,
            state,
            (tied, host),
            np.inf if listed else least,
            may_violate,
        )
        if cost == np.inf and listed:
            _empty(pricing, metric, state, (tied, used), kind)


@routine
def _fill(
    pricing: Ruled,
    metric: Narrow,
    state: State,
    task: tuple[int, int],
    bound: float,
    may_violate: bool,
) -> tuple[float, float, int]:
    """Puts a set's unserved members into a route, one by one. Returns what that costs
    and violates, and the route, which may be new. It stops once the cost must reach the
    bound, and the cost is then infinite.
    """
    (tied, index), members, best = task, pricing.ties.members, state.insertion[0]
    cost = excess = prizes = 0.0
    for place in range(count(members, tied)):
        prizes += state.nodes[item(members, tied, place)].prize
    for place in range(count(members, tied)):
        member = item(members, tied, place)
        prizes -= state.nodes[member].prize
        if state.nodes[member].route != UNSERVED:
            continue
        best.cost, best.excess = bound - cost + prizes, np.inf
        _try_route(pricing, metric, state, member, index, may_violate)
        if best.excess == np.inf:
            return np.inf, np.inf, index
        cost, excess, after = cost + best.cost, excess + best.excess, best.after
        if index <= len(state.vehicle_types):
            after = new_route(pricing, metric, state, state.routes[index].vehicle_type)
            index = signed(state.nodes[after].route)
        insert_best(pricing, metric, state, after)
        reprice(pricing, state, index)
    return cost, excess, index


@inline
def _try_route(
    pricing: Ruled,
    metric: Narrow,
    state: State,
    stop: int,
    index: int,
    may_violate: bool,
) -> None:
    """Tries each position that is in order. All that must come earlier are served."""
    route, strict = state.routes[index], not (may_violate or state.step.exhaustive)
    here, awaited = signed(route.head), count(pricing.ties.earlier, stop)
    while here != tail_of(route):
        if _set_of(pricing, here) >= 0:
            if _precedes(pricing, stop, here):
                return
            awaited -= _precedes(pricing, here, stop)
        if not awaited:
            try_position(pricing, metric, state, stop, here, strict)
        here = signed(state.nodes[here].next)


@inline
def _precedes(pricing: Ruled, one: int, other: int) -> bool:
    for place in range(count(pricing.ties.earlier, other)):
        if item(pricing.ties.earlier, other, place) == one:
            return True
    return False


@routine
def _empty(
    pricing: Ruled, metric: Narrow, state: State, task: tuple[int, int], kind: int
) -> None:
    """Takes a set out of its route again, and gives that its old type of vehicle."""
    (tied, index), members = task, pricing.ties.members
    size = state.routes[index].size
    switch_to_sibling(state, state.routes[index], kind)
    for place in range(count(members, tied)):
        if state.nodes[item(members, tied, place)].route != UNSERVED:
            unlink(pricing, metric, state, item(members, tied, place))
    if state.routes[index].size < size:
        reprice(pricing, state, index)
        tidy(pricing, metric, state, index, False)


def _keeps_ties(pricing: Ruled, state: State) -> bool:
    return not len(pricing.ties.sets) or _broken_set(pricing, state) == UNTIED


@routine
def _broken_set(pricing: Ruled, state: State) -> int:
    """A set that this iteration has split or put out of order, or else UNTIED."""
    marks, members, nodes = state.insertion[0], pricing.ties.members, state.nodes
    marks.visit += 1
    for index in range(state.log[0].nodes):
        stop = signed(state.old_nodes[index].saved)
        tied, is_on_route = _set_of(pricing, stop), nodes[stop].route != UNSERVED
        if tied == NEVER and is_on_route:
            return NEVER
        if tied < 0 or pricing.ties.visits[tied] == marks.visit:
            continue
        pricing.ties.visits[tied], has_order = marks.visit, False
        for place in range(count(members, tied)):
            member = item(members, tied, place)
            has_order |= count(pricing.ties.earlier, member) > 0
            if nodes[member].route != nodes[stop].route:
                return tied
        if has_order and is_on_route:
            tied = _disordered_set(pricing, state, stop)
            if tied != UNTIED:
                return tied
    return UNTIED


@routine
def _disordered_set(pricing: Ruled, state: State, stop: int) -> int:
    """Walks along the stop's route, unless this visit has done so already."""
    route, visit = route_of(state, stop), state.insertion[0].visit
    here, earlier = signed(route.head), pricing.ties.earlier
    while state.seen[here] != visit:
        state.seen[here] = visit
        for place in range(count(earlier, here) if _set_of(pricing, here) >= 0 else 0):
            if state.seen[item(earlier, here, place)] != visit:
                return _set_of(pricing, here)
        here = signed(state.nodes[here].next)
    return UNTIED


has_ties = under_rules(_has_ties, lambda pricing: False)
is_tied = under_rules(_is_tied, lambda pricing, stop: False)
pool_companions = under_rules(_pool_companions, lambda pricing, metric, state: None)
serve_tied = under_rules(
    _serve_tied, lambda pricing, metric, state, index, began, ceiling: None
)
keeps_ties = under_rules(_keeps_ties, lambda pricing, state: True)
