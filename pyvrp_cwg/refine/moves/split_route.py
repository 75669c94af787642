"""Gives the stops from the anchor on to a spare vehicle, or appends them to a route.

In the second case a reload may come between, so a whole route can become a trip of
another. Applies where vehicles reload or differ, and where workloads count.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.moves.move import Move, spare_type
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import is_empty_after
from pyvrp_cwg.refine.state.edits import exchange, link, new_reload, new_route
from pyvrp_cwg.refine.state.state import (
    State,
    below,
    last_of,
    random_stop,
    route_of,
)
from pyvrp_cwg.refine.state.tables import Detailed, count, item


@routine
def split_route(
    pricing: Detailed, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    route, before = route_of(state, anchor), signed(state.nodes[anchor].prev)
    if not route.size:
        return
    if below(state, 2):  # from the start of the anchor's trip
        while before < state.layout.first_reload:
            before = signed(state.nodes[before].prev)
    if not is_empty_after(pricing, state, before):
        return

    other, vehicle_type = route_of(state, random_stop(state)), spare_type(state)
    if other.size and other.head != route.head and below(state, 2):
        after = last_of(state, other)
        depots = count(pricing.reload_depots, other.vehicle_type)
        if depots:
            depot = item(
                pricing.reload_depots, other.vehicle_type, below(state, depots)
            )
            call = new_reload(state, depot)
            if call:
                link(pricing, metric, state, call, after)
                after = call
    elif vehicle_type >= 0 and state.progress[0].free_slots > 0:
        after = new_route(pricing, metric, state, vehicle_type)
    else:
        return
    spans = (before, last_of(state, route)), (after, after)
    exchange(pricing, metric, state, spans, (False, False))


MOVE = Move(
    split_route,
    share=lambda kind: SHARES.whole_routes * (kind.reloads or kind.tiny),
    in_trials=lambda kind: kind.reloads or kind.mixed_fleet or kind.balance,
    for_plain=False,
)
