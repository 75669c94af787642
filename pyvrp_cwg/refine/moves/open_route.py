"""Starts a route at the anchor, with a spare vehicle of a random type.

It first empties up to two routes nearby, so it can also split a route, join two, or
rebuild one for another vehicle, with the reloads which that needs. Unserved stops near
the anchor are served even at a loss, as they may pay for the vehicle only together.
Applies wherever routes differ in more than their stops.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.removed import sort_pool, take_out, take_route
from pyvrp_cwg.refine.moves.move import Move, ProblemKind, spare_type
from pyvrp_cwg.refine.moves.remove_strings import remove_strings
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import (
    choice,
    is_served,
    partner_of,
)
from pyvrp_cwg.refine.state.edits import link, new_route
from pyvrp_cwg.refine.state.state import (
    UNSERVED,
    State,
    below,
    route_of,
)
from pyvrp_cwg.refine.state.tables import Pricing

_LARGEST_REBUILT = 200  # stops in a route


@routine
def open_route(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    nodes, pool = state.nodes, state.pool[0]
    to_empty = below(state, 2 if nodes[anchor].route == UNSERVED else 3)
    own = route_of(state, anchor).vehicle_type
    if not to_empty:
        remove_strings(pricing, metric, state, anchor, allowance)
    for place in range(-1, state.neighbours.shape[1]):
        stop = signed(state.neighbours[anchor, place]) if place >= 0 else anchor
        if nodes[stop].route == UNSERVED:
            take_out(pricing, metric, state, stop)
        elif to_empty and route_of(state, stop).size <= _LARGEST_REBUILT:
            take_route(pricing, metric, state, nodes[stop].route)
            to_empty -= 1
    sort_pool(state)
    pool.served_at_a_loss = below(state, pool.size + 1)

    vehicle_type = spare_type(state)
    for _ in range(2):  # other moves can do what the same type would
        if vehicle_type == own:
            vehicle_type = spare_type(state)
    if vehicle_type < 0 or state.progress[0].free_slots <= 0:
        return
    if not is_served(pricing, state, anchor):
        first = (
            anchor if partner_of(pricing, anchor) < 0 else choice(pricing, anchor, 0)
        )
        after = new_route(pricing, metric, state, vehicle_type)
        for stop in first, partner_of(pricing, first):
            if stop >= 0:
                link(pricing, metric, state, stop, after)
                after = stop


def _in_trials(kind: ProblemKind) -> bool:
    costs_differ = kind.mixed_fleet or kind.fixed_costs
    return costs_differ or kind.optional_stops or kind.tiny


MOVE = Move(
    open_route,
    lambda kind: SHARES.whole_routes * kind.tiny,
    _in_trials,
    for_plain=False,
)
