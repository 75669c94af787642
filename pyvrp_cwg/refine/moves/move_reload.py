"""Puts a reload beside the anchor, and mostly drops the one before or after it.

So a trip can grow or shrink, or reload at another depot. Applies where vehicles reload.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import is_empty_after
from pyvrp_cwg.refine.state.edits import link, new_reload, unlink
from pyvrp_cwg.refine.state.state import (
    State,
    below,
    route_of,
    step_from,
)
from pyvrp_cwg.refine.state.tables import Detailed, count, item


@routine
def move_reload(
    pricing: Detailed, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    route, nodes, layout = route_of(state, anchor), state.nodes, state.layout
    depots = count(pricing.reload_depots, route.vehicle_type)
    after = anchor if below(state, 2) else signed(nodes[anchor].prev)
    if not route.size or not depots or not is_empty_after(pricing, state, after):
        return
    forward, old = below(state, 2) > 0, anchor
    while old < layout.first_reload:
        old = step_from(state, old, forward)

    depot = item(pricing.reload_depots, route.vehicle_type, below(state, depots))
    call = new_reload(state, depot)
    if call:
        link(pricing, metric, state, call, after)
    if old < layout.first_head and below(state, 4):
        unlink(pricing, metric, state, old)


MOVE = Move(
    move_reload,
    lambda kind: SHARES.whole_routes * kind.reloads,
    for_plain=False,
    for_totals=False,
)
