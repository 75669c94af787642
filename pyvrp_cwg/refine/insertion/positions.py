"""Lists the positions at which a stop is worth trying."""

from pyvrp_cwg.jit import Record, inline, signed
from pyvrp_cwg.refine.state.state import (
    ANY_TYPE,
    UNSERVED,
    State,
    below,
    empty_route_of,
    last_of,
    random_stop,
    route_of,
    tail_of,
    weight_of,
)

_MOST_TYPES = 16  # tried for a new route, unless nothing else is feasible
_WIDE_POSITIONS = 256
_NEAR_ROUTES, _WIDE_ROUTES = 3, 64
BATCH = 8  # neighbours


@inline
def _add(state: State, count: int, after: int) -> int:
    visit = state.insertion[0].visit
    state.positions[count] = after
    count += state.seen[after] != visit
    state.seen[after] = visit
    return count


@inline
def least_room(state: State, stop: int) -> int:
    """What a route must have to spare, for the stop to be worth trying in it."""
    return state.nodes[stop].demand - state.pool[0].slack


@inline
def _has_room(route: Record, load: int) -> bool:
    return route.load + load <= route.room + route.slack  # route 0 never has


@inline
def neighbours_with_room(state: State, stop: int, first: int, load: int) -> int:
    """A bit for each of a batch, as a branch for each could not be predicted."""
    bits = 0
    for place in range(min(BATCH, state.neighbours.shape[1] - first)):
        route = route_of(state, state.neighbours[stop, first + place])
        bits |= signed(_has_room(route, load)) << place
    return bits


@inline
def load_penalty(state: State, route: Record, added: int) -> float:
    """What a change of load adds to a route's weighted violation, at least."""
    excess = max(route.load + added - route.room, 0) - max(route.load - route.room, 0)
    return excess * state.load_prices[0] * weight_of(state, route)


@inline
def add_new_routes(state: State, count: int, wanted: int) -> int:
    num_types, allowed = len(state.vehicle_types), state.pool[0].new_type
    vehicle_type = below(state, num_types)
    for _ in range(num_types if state.progress[0].free_slots > 0 else 0):
        vehicle_type = vehicle_type + 1 if vehicle_type + 1 < num_types else 0
        spare = state.vehicle_types[vehicle_type].spare
        if wanted and spare > 0 and (allowed == ANY_TYPE or allowed == vehicle_type):
            head = state.routes[empty_route_of(vehicle_type)].head
            count, wanted = _add(state, count, head), wanted - 1
    return count


@inline
def list_ends(state: State, stop: int) -> int:
    """Lists positions at the ends of some routes, and on new routes."""
    load, count = least_room(state, stop), 0
    recent = min(state.log[0].routes, state.tuned[0].insertion.recent_routes)
    for index in range(recent + 1):  # and one at random, so that any can be reached
        if index < recent:
            route = state.routes[state.old_routes[index].saved]
        else:
            route = route_of(state, random_stop(state))
        if route.size and _has_room(route, load):
            count = _add(state, _add(state, count, route.head), last_of(state, route))
    return add_new_routes(state, count, _MOST_TYPES)


@inline
def list_wide(state: State, stop: int) -> int:
    """Lists positions beside neighbours whatever their load, and all along some routes
    with room.
    """
    nodes, count, wanted = state.nodes, 0, state.tuned[0].insertion.neighbours
    for place in range(state.neighbours.shape[1]):
        near = state.neighbours[stop, place]
        if nodes[near].route != UNSERVED and count < 2 * wanted:
            count = _add(state, _add(state, count, near), nodes[near].prev)

    index = below(state, len(state.routes))
    for step in range(len(state.routes)):
        if count >= _WIDE_POSITIONS or (count and step > 4 * _WIDE_POSITIONS):
            break
        index = index + 1 if index + 1 < len(state.routes) else 0
        route = state.routes[index]
        fits = (
            route.load + nodes[stop].demand <= route.room or state.step.exhaustive > 0
        )
        here = signed(route.head)
        while route.size and (fits or count == 0) and here != tail_of(route):
            count, here = _add(state, count, here), signed(nodes[here].next)
    return add_new_routes(state, count, len(state.vehicle_types))


@inline
def list_routes(state: State, stops: tuple[int, int], wide: bool) -> tuple[int, int]:
    """Lists the heads of whole routes: new ones, those near two stops, and one at
    random. Returns their number, and that with the others that follow if ``wide``.
    """
    count = 0
    for stop in stops:
        wanted = count + _NEAR_ROUTES
        for place in range(state.neighbours.shape[1]):
            route = route_of(state, state.neighbours[stop, place])
            if route.size and count < wanted:
                count = _add(state, count, route.head)
    recent = min(state.log[0].routes, state.tuned[0].insertion.recent_routes)
    for index in range(recent + 1):
        route = route_of(state, random_stop(state))
        if index < recent:
            route = state.routes[state.old_routes[index].saved]
        if route.size:
            count = _add(state, count, route.head)
    near = count = add_new_routes(state, count, _NEAR_ROUTES)
    if not wide:
        return near, near
    first = below(state, len(state.routes))
    for index in range(first, first + len(state.routes)):
        route = state.routes[index % len(state.routes)]
        if route.size and count < _WIDE_ROUTES:
            count = _add(state, count, route.head)
    return near, add_new_routes(state, count, len(state.vehicle_types))
