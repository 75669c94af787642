"""Takes out every stop of the anchor's route, for the other routes to absorb.

Optional stops that pay nowhere else are dropped. Applies where stops are optional or
workloads count, and to mixed fleets, where the stops may also go to new vehicles.
"""

from pyvrp_cwg.jit import routine
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.removed import sort_pool, take_route
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.state.state import (
    NO_TYPE,
    UNSERVED,
    State,
    below,
)
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def close_route(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    if state.nodes[anchor].route != UNSERVED:
        take_route(pricing, metric, state, state.nodes[anchor].route)
        sort_pool(state)
        if len(state.vehicle_types) == 1 or below(state, 3) == 0:
            state.pool[0].new_type = NO_TYPE


MOVE = Move(
    close_route,
    share=lambda kind: SHARES.whole_routes * kind.tiny,
    in_trials=lambda kind: kind.mixed_fleet or kind.optional_stops or kind.balance,
)
