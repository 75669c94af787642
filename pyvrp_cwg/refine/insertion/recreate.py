"""Puts each pooled stop back at the best of a few likely positions."""

import numpy as np

from pyvrp_cwg.jit import inline, routine, signed, trailing_zeros
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.positions import (
    BATCH,
    least_room,
    list_ends,
    list_wide,
    neighbours_with_room,
)
from pyvrp_cwg.refine.insertion.shipments import try_shipment
from pyvrp_cwg.refine.insertion.ties import has_ties, is_tied, serve_tied
from pyvrp_cwg.refine.pricing.dispatch import (
    choice,
    insert_best,
    is_served,
    num_choices,
    partner_of,
    reprice,
    try_position,
)
from pyvrp_cwg.refine.pricing.workloads import is_balancing
from pyvrp_cwg.refine.space.space import MOST_MEMBERS
from pyvrp_cwg.refine.state.edits import new_route
from pyvrp_cwg.refine.state.state import (
    FROM_NEAR,
    TO_NEAR,
    State,
    below,
    change,
    route_of,
    usable_ways,
)
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST, PLACE
from pyvrp_cwg.refine.state.tables import Pricing, in_detail

_try_shipment = in_detail(
    "try_shipment", try_shipment, lambda pricing, metric, state, stop, may_violate: None
)


@inline
def _try_beside_neighbours(
    pricing: Pricing, metric: Narrow, state: State, stop: int, strict: bool
) -> None:
    """An edge is met first at its nearer end. So a detour from it is at least twice
    the way to that neighbour, less the edge: only long enough edges need a look.
    """
    nodes, step, best = state.nodes, state.step, state.insertion[0]
    load, wanted = least_room(state, stop), state.tuned[0].insertion.neighbours
    prize = nodes[stop].prize if strict else np.inf
    any_way = 0 if strict else FROM_NEAR | TO_NEAR
    long_leg = step.long_leg * state.scales[stop] / step.distance_rate
    longest_detour = (best.cost + prize) / step.least_rate
    for first in range(0, state.neighbours.shape[1], BATCH):
        if 2.0 * state.edges.lengths[stop, first] - longest_detour > long_leg:
            return
        roomy = neighbours_with_room(state, stop, first, load)
        while roomy:
            place, roomy = first + trailing_zeros(roomy), roomy & (roomy - 1)
            needed = 2.0 * state.edges.lengths[stop, place] - longest_detour
            after = signed(state.neighbours[stop, place])
            ways = (
                usable_ways(state.edges, stop, place, route_of(state, after)) | any_way
            )
            ways &= FROM_NEAR * (nodes[after].leg > needed) | TO_NEAR * (
                nodes[nodes[after].prev].leg > needed
            )
            if not ways:
                continue
            for way in FROM_NEAR, TO_NEAR:
                if (ways & way > 0) & (state.seen[after] != best.visit):
                    state.seen[after] = best.visit
                    try_position(pricing, metric, state, stop, after, strict)
                after = signed(nodes[after].prev)
            longest_detour, wanted = (best.cost + prize) / step.least_rate, wanted - 1
            if not wanted:
                return


@inline
def _find_best(
    pricing: Pricing,
    metric: Narrow,
    state: State,
    wanted: int,
    may_violate: bool,
    ceiling: float,
) -> None:
    best, turn = state.insertion[0], below(state, 1 << 16)
    best.cost, best.excess = ceiling, np.inf
    exhaustive = state.step.exhaustive > 0
    for offset in range(min(num_choices(pricing, wanted), MOST_MEMBERS)):
        stop = choice(pricing, wanted, turn + offset)
        if is_tied(pricing, stop):
            continue
        best.visit += 1
        if partner_of(pricing, stop) >= 0 and not exhaustive:
            _try_shipment(pricing, metric, state, stop, may_violate)
            return
        strict = not (may_violate or exhaustive)
        _try_beside_neighbours(pricing, metric, state, stop, strict)
        if offset and strict:  # one member of a group stands for all, at the depot
            continue
        for wide in range(2):
            if not wide:
                count = list_ends(state, stop)
            elif exhaustive or (may_violate and best.excess > 0):
                count = list_wide(state, stop)
            else:
                break
            for index in range(count):
                after = signed(state.positions[index])
                try_position(pricing, metric, state, stop, after, strict)


@inline
def _prize_of(pricing: Pricing, state: State, stop: int) -> float:
    return state.nodes[choice(pricing, stop, 0)].prize


@inline
def _ceiling(pricing: Pricing, state: State, allowance: float, prizes: float) -> float:
    """The most that the next insertion may cost, given the prizes still to be won."""
    if state.step.exhaustive or is_balancing(pricing):
        return np.inf
    return allowance - change(state, state.pool[0].weight) + prizes + 1e-6


@routine
def recreate(pricing: Pricing, metric: Narrow, state: State, allowance: float) -> bool:
    """Empties the pool. Gives up once the allowance looks out of reach."""
    pool, best, task = state.pool[0], state.insertion[0], state.step.task
    prizes, began = 0.0, best.visit
    for index in range(pool.size):
        prizes += _prize_of(pricing, state, state.pooled[index])

    for index in range(pool.size):
        wanted = signed(state.pooled[index])
        prizes -= _prize_of(pricing, state, wanted)
        if has_ties(pricing):
            ceiling = _ceiling(pricing, state, allowance, prizes)
            serve_tied(pricing, metric, state, index, began, ceiling)
        if is_served(pricing, state, wanted):
            continue
        required = state.nodes[wanted].required > 0 and task != PLACE
        may_violate = required and state.step.may_violate > 0
        ceiling = np.inf if may_violate else _ceiling(pricing, state, allowance, prizes)
        if not required:
            if ceiling < -_prize_of(pricing, state, wanted):
                return False
            at_a_loss = index < pool.served_at_a_loss
            ceiling = min(ceiling, FORBIDDEN_COST / 2) if at_a_loss else 0.0

        _find_best(pricing, metric, state, wanted, may_violate, ceiling)
        if best.excess == np.inf:  # no position is below the ceiling
            if required:
                return False
            continue
        if best.excess > 0 and ceiling > 0 and not (required or state.step.exhaustive):
            continue  # it may be served at a loss, but not with a violation
        after, route = best.after, signed(state.nodes[best.after].route)
        if route <= len(state.vehicle_types):
            after = new_route(pricing, metric, state, state.routes[route].vehicle_type)
        insert_best(pricing, metric, state, after)
        reprice(pricing, state, state.nodes[after].route)
    return True
