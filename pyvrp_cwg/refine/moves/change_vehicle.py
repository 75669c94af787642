"""Gives the anchor's route a spare vehicle of another type, or swaps it for another's.

The depots and the profile change with the type. Applies to mixed fleets.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.refine.moves.move import Move, spare_type
from pyvrp_cwg.refine.moves.remove_strings import remove_strings
from pyvrp_cwg.refine.moves.rotate_route import rotate_route
from pyvrp_cwg.refine.moves.settings import SHARES, TRIAL_SHARES
from pyvrp_cwg.refine.state.edits import set_vehicle_type
from pyvrp_cwg.refine.state.state import (
    UNSERVED,
    State,
    below,
    random_stop,
    route_of,
)
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def change_vehicle(
    pricing: Pricing, metric: Metric, state: State, anchor: int, allowance: float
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
        rotate_route(pricing, metric, state, anchor, allowance)
    elif below(state, 2):
        remove_strings(pricing, metric, state, anchor, allowance)
    set_vehicle_type(pricing, metric, state, one, new)
    if swap:
        set_vehicle_type(pricing, metric, state, other, own)


MOVE = Move(
    change_vehicle,
    share=lambda features: (
        (3 * SHARES.tiny if features.tiny else SHARES.change_vehicle)
        * features.mixed_fleet
    ),
    trial_share=lambda features: TRIAL_SHARES.change_vehicle * features.mixed_fleet,
    for_plain=False,
)
