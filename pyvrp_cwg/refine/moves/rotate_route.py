"""Makes the anchor the first stop of its route; those that came before it go last.

This moves the depot to another place on the same loop. Applies without time windows,
and as part of a change of vehicle.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import is_empty_after
from pyvrp_cwg.refine.state.edits import exchange
from pyvrp_cwg.refine.state.state import (
    State,
    last_of,
    route_of,
)
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def rotate_route(
    pricing: Pricing, metric: Metric, state: State, anchor: int, allowance: float
) -> None:
    route, before = route_of(state, anchor), signed(state.nodes[anchor].prev)
    if route.size and before != route.head and is_empty_after(pricing, state, before):
        last = last_of(state, route)
        spans = (signed(route.head), before), (last, last)
        exchange(pricing, metric, state, spans, (False, False))


MOVE = Move(
    rotate_route,
    lambda features: (
        SHARES.tiny if features.tiny else SHARES.rotate_route * (not features.windows)
    ),
    for_plain=False,
)
