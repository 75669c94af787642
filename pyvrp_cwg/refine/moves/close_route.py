"""Takes out every stop of the seed's route, for the other routes to absorb.

Optional stops that pay nowhere else are dropped. Applies where a vehicle has a fixed
cost, or stops are optional.
"""

from pyvrp_cwg.jit import routine
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.pool import sort_pool, take_route
from pyvrp_cwg.refine.state import (
    NO_TYPE,
    UNSERVED,
    State,
)
from pyvrp_cwg.refine.tables import Pricing


@routine
def close_route(
    pricing: Pricing, metric: Metric, state: State, seed: int, allowance: float
) -> None:
    if state.nodes[seed].route != UNSERVED:
        take_route(pricing, metric, state, state.nodes[seed].route)
        sort_pool(state)
        state.pool[0].new_type = NO_TYPE


MOVE = Move(
    close_route,
    share=lambda features: 0.1 * features.tiny,
    trial_share=lambda features: 1.0 * features.optional_stops,
)
