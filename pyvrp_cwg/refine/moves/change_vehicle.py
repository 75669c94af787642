"""Gives the anchor's route a spare vehicle of another type, or swaps it for another's.

The depots and the profile change with the type. Applies to mixed fleets.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.moves.move import Move, spare_type
from pyvrp_cwg.refine.moves.remove_strings import remove_strings
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import is_empty_after
from pyvrp_cwg.refine.state.edits import exchange, set_vehicle_type
from pyvrp_cwg.refine.state.state import (
    UNSERVED,
    State,
    below,
    last_of,
    random_stop,
    route_of,
)
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def _rotate(pricing: Pricing, metric: Narrow, state: State, anchor: int) -> None:
    """Makes the anchor the first stop of its loop, to suit another depot."""
    route, before = route_of(state, anchor), signed(state.nodes[anchor].prev)
    if route.size and before != route.head and is_empty_after(pricing, state, before):
        last = last_of(state, route)
        spans = (signed(route.head), before), (last, last)
        exchange(pricing, metric, state, spans, (False, False))


@routine
def change_vehicle(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    one, own = signed(state.nodes[anchor].route), route_of(state, anchor).vehicle_type
    other, new = signed(state.nodes[random_stop(state)].route), spare_type(state)
    swap = other != UNSERVED and (new < 0 or below(state, 2) == 0)
    if swap:
        new = signed(state.routes[other].vehicle_type)
    if one == UNSERVED or new < 0 or new == own:
        return

    moved = state.vehicle_types[new].start != state.vehicle_types[own].start
    if moved and below(state, 2):
        _rotate(pricing, metric, state, anchor)
    elif below(state, 2):
        remove_strings(pricing, metric, state, anchor, allowance)
    set_vehicle_type(pricing, metric, state, one, new)
    if swap:
        set_vehicle_type(pricing, metric, state, other, own)


MOVE = Move(
    change_vehicle,
    share=lambda kind: SHARES.whole_routes * kind.tiny * kind.mixed_fleet,
    in_trials=lambda kind: kind.mixed_fleet,
    for_plain=False,
)
