"""Chooses the routes that a shipment is tried in: those that pass near both ends."""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.positions import add_new_routes
from pyvrp_cwg.refine.pricing.insertions import try_position
from pyvrp_cwg.refine.pricing.pairs import try_pair, try_pair_at_any_price
from pyvrp_cwg.refine.state.state import State, below, random_stop
from pyvrp_cwg.refine.state.step import FORCE
from pyvrp_cwg.refine.state.tables import Detailed, count, item

_MOST_ROUTES = 64  # tried for a shipment that must go in, and fits in none nearby


@inline
def _add(state: State, listed: int, index: int, side: int, place: int) -> int:
    """Notes the first place in an end's list of neighbours that this route has."""
    route, visit = state.routes[index], state.insertion[0].visit
    if route.size and state.seen[route.head] != visit:
        state.seen[route.head], state.positions[listed] = visit, index
        state.nearness[index, 0] = state.nearness[index, 1] = state.neighbours.shape[1]
        listed += 1
    state.nearness[index, side] = min(state.nearness[index, side], place)
    return listed


@inline
def _list_near(state: State, ends: tuple[int, int]) -> int:
    listed, last = 0, state.neighbours.shape[1]
    for side in range(2):
        for place in range(min(last, state.tuned[0].insertion.neighbours)):
            index = state.nodes[state.neighbours[ends[side], place]].route
            listed = _add(state, listed, index, side, place)
    for index in range(
        min(state.log[0].routes, state.tuned[0].insertion.recent_routes)
    ):
        listed = _add(state, listed, state.old_routes[index].saved, 0, last)
    return _add(state, listed, state.nodes[random_stop(state)].route, 0, last)


@inline
def _list_more(state: State, listed: int) -> int:
    index = below(state, len(state.routes))
    for _ in range(min(len(state.routes), 16 * _MOST_ROUTES)):
        index = index + 1 if index + 1 < len(state.routes) else 0
        if listed < _MOST_ROUTES:
            listed = _add(state, listed, index, 0, state.neighbours.shape[1])
    return listed


@inline
def _take_nearest(state: State, first: int, listed: int) -> int:
    """Moves the nearest of the routes from ``first`` on to that place. One that has
    just lost stops comes first, as it has room.
    """
    positions, chosen, least = state.positions, first, 1 << 30
    for place in range(first, listed):
        index = positions[place]
        rank = state.nearness[index, 0] + state.nearness[index, 1]
        rank -= state.neighbours.shape[1] * signed(state.routes[index].saved)
        if rank < least:
            chosen, least = place, rank
    positions[first], positions[chosen] = positions[chosen], positions[first]
    return signed(positions[first])


@inline
def _type_for(pricing: Detailed, state: State, index: int) -> int:
    """The route's own, or now and then a larger one that it could change to."""
    own = signed(state.routes[index].vehicle_type)
    if count(pricing.siblings, own) == 1:
        return own
    other = item(pricing.siblings, own, below(state, count(pricing.siblings, own)))
    types = state.vehicle_types
    is_larger = types[other].spare > 0 and types[other].capacity > types[own].capacity
    return other if is_larger and below(state, 2) else own


@routine
def try_shipment(
    pricing: Detailed, metric: Narrow, state: State, stop: int, may_violate: bool
) -> None:
    best, tuned, is_forced = (
        state.insertion[0],
        state.tuned[0].insertion,
        state.step.task == FORCE,
    )
    for place in range(add_new_routes(state, 0, len(state.vehicle_types))):
        try_position(
            pricing, metric, state, stop, state.positions[place], not may_violate
        )
    listed = _list_near(state, (stop, signed(pricing.constraints.stops[stop].partner)))
    if is_forced:
        listed = _list_more(state, listed)
    for place in range(listed if is_forced else min(listed, state.step.most_routes)):
        fits = best.excess <= 0 and state.nodes[best.after].route > len(
            state.vehicle_types
        )
        if fits and place >= tuned.routes:
            break
        index = _take_nearest(state, place, listed)
        try_pair(pricing, metric, state, stop, index, _type_for(pricing, state, index))
    for place in range(min(listed, tuned.violating_routes) * may_violate):
        index = _take_nearest(state, place, listed)
        if best.excess > 0 or state.routes[index].violation > 0:
            try_pair_at_any_price(pricing, metric, state, stop, index)
