"""Puts each pooled stop back at the best of a few likely positions."""

import numpy as np

from pyvrp_cwg.jit import inline, signed
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.refine.links import prize_of, set_vehicle_type
from pyvrp_cwg.refine.model import Model
from pyvrp_cwg.refine.pricing import (
    choice,
    insert_best,
    is_required,
    is_served,
    num_choices,
    reprice,
    try_positions,
)
from pyvrp_cwg.refine.state import UNSERVED, State, below, change

_MOST_KINDS = 16  # tried for a new route in one insertion
_RECENT_ROUTES, _RANDOM_ROUTES = 6, 2
_LEAST_DETOUR = 0.05  # that a stop is expected to add, in its own length scale
_WIDE_SPOTS = 256


@inline
def sort_pool(state: State) -> None:
    """Shuffles the pool, and most times then sorts it by one trait."""
    tally, pool = state.tally[0], state.pool
    trait = 1 + below(tally, 3 * (state.traits.shape[1] - 1) // 2)
    for count in range(1, tally.pooled):
        stop, slot = pool[count], count
        if trait >= state.traits.shape[1]:
            slot = below(tally, count + 1)
            pool[count] = pool[slot]
        else:
            key = state.traits[stop, trait]
            while slot and state.traits[pool[slot - 1], trait] < key:
                pool[slot] = pool[slot - 1]
                slot -= 1
        pool[slot] = stop


@inline
def _add_position(state: State, count: int, after: int) -> int:
    visit = state.tally[0].visit
    state.positions[count] = after
    count += state.seen[after] != visit
    state.seen[after] = visit
    return count


@inline
def _list_likely_positions(state: State, stop: int, demand: int) -> int:
    """Beside neighbours, at the ends of some routes, and on new routes."""
    tally, nodes, routes = state.tally[0], state.nodes, state.routes
    count, enough = 0, tally.near_positions
    for rank in range(state.neighbours.shape[1]):
        near = state.neighbours[stop, rank]
        route = routes[nodes[near].route]
        if route.load + demand <= route.room:  # route 0 has none
            count = _add_position(
                state, _add_position(state, count, near), nodes[near].prev
            )
            if count >= enough:
                break

    recent = min(tally.saved_routes, _RECENT_ROUTES)
    for index in range(recent + _RANDOM_ROUTES):
        if index < recent:
            route = routes[state.old_routes[index].saved]
        else:
            route = routes[nodes[below(tally, tally.first_reload)].route]
        if route.size and route.load + demand <= route.room:
            count = _add_position(state, count, route.head)
            count = _add_position(state, count, nodes[route.head + 1].prev)

    vehicle_types = len(state.vehicle_types)
    vehicle_type, wanted = (
        below(tally, vehicle_types),
        _MOST_KINDS if tally.free_slots else 0,
    )
    for _ in range(vehicle_types):
        vehicle_type = vehicle_type + 1 if vehicle_type + 1 < vehicle_types else 0
        if wanted and state.vehicle_types[vehicle_type].spare > 0:
            count, wanted = (
                _add_position(state, count, routes[1 + vehicle_type].head),
                wanted - 1,
            )
    return count


@inline
def _list_desperate_positions(state: State, stop: int) -> int:
    """Beside neighbours whatever their load, and all along some routes with room."""
    tally, nodes, count = state.tally[0], state.nodes, 0
    for rank in range(state.neighbours.shape[1]):
        near = state.neighbours[stop, rank]
        if nodes[near].route != UNSERVED and count < 2 * tally.near_positions:
            count = _add_position(
                state, _add_position(state, count, near), nodes[near].prev
            )

    index = below(tally, len(state.routes))
    for step in range(len(state.routes)):
        if count >= _WIDE_SPOTS or (count and step > 4 * _WIDE_SPOTS):
            break
        index = index + 1 if index + 1 < len(state.routes) else 0
        route = state.routes[index]
        if route.size and (count == 0 or route.load + nodes[stop].demand <= route.room):
            here = route.head
            while here != route.head + 1 and count < 4 * _WIDE_SPOTS:
                count, here = _add_position(state, count, here), nodes[here].next
    return count


@inline
def _open_route(model: Model, metric: Metric, state: State, vehicle_type: int) -> int:
    tally, index = state.tally[0], state.tally[0].cursor
    while index <= len(state.vehicle_types) or state.routes[index].size:
        index = (index + 1) % len(state.routes)
    tally.cursor = index
    set_vehicle_type(model, metric, state, index, vehicle_type)
    return index


@inline
def _find_best(
    model: Model,
    metric: Metric,
    state: State,
    wanted: int,
    desperate: bool,
    ceiling: float,
) -> None:
    tally = state.tally[0]
    tally.best_cost, tally.best_excess, tally.strict = ceiling, np.inf, not desperate
    turn = below(tally, 1 << 16)
    for offset in range(num_choices(model, wanted)):
        stop = choice(model, wanted, turn + offset)
        tally.visit += 1
        for wide in range(1 + desperate):
            if not wide:
                tally.positions = _list_likely_positions(
                    state, stop, state.nodes[stop].demand
                )
            elif tally.best_excess > 0:
                tally.positions = _list_desperate_positions(state, stop)
            else:
                break
            try_positions(model, metric, state, stop)


@inline
def recreate(model: Model, metric: Metric, state: State, limit: float) -> bool:
    """Empties the pool. Gives up once the change is unlikely to end below ``limit``."""
    tally = state.tally[0]
    mending = tally.violating > 0 or limit == np.inf
    # Optional stops can pay as a cluster where none pays alone.
    on_credit = below(tally, tally.pooled + 1) if below(tally, 4) == 0 else 0
    prizes = 0.0
    for index in range(tally.pooled):
        prizes += prize_of(model, state.pool[index])

    for index in range(tally.pooled):
        wanted = signed(state.pool[index])
        prizes -= prize_of(model, wanted)
        if is_served(model, state, wanted):
            continue
        required = is_required(model, wanted)
        ceiling = np.inf
        if not mending:
            to_come = (
                _LEAST_DETOUR * state.traits[wanted, 0] * (tally.pooled - 1 - index)
            )
            ceiling = limit - change(state) + prizes - to_come + 1e-6
        if not required and not (index < on_credit and limit < np.inf):
            ceiling = 0.0
        _find_best(model, metric, state, wanted, mending and required, ceiling)
        if not required:
            if tally.best_excess > 0:
                continue
        elif tally.best_excess > 0 and not mending:
            return False

        after = tally.best_after
        route = signed(state.nodes[after].route)
        if route <= len(state.vehicle_types):
            route = _open_route(model, metric, state, route - 1)
            after = signed(state.routes[route].head)
        insert_best(model, metric, state, after)
        reprice(model, state, route)
    return True
