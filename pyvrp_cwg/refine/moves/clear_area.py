"""Takes out a whole town: the anchor and its neighbours, up to a wide gap among them.

No string is long enough to hand a town to another vehicle, or to show that its prizes
do not cover the way there. Applies to mixed costs, and to optional stops.
"""

from pyvrp_cwg.jit import routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.removed import sort_pool, take_out
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.state.state import State, below, uniform
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def clear_area(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    lengths, pool = state.edges.lengths, state.pool[0]
    most = below(state, lengths.shape[1] + 1)
    count, widest = most, 0.0
    for place in range(most // 2 + 1, min(most + 1, lengths.shape[1])):
        gap = lengths[anchor, place] - lengths[anchor, place - 1]
        if gap > widest:
            count, widest = place, gap
    take_out(pricing, metric, state, anchor)
    for place in range(count):
        take_out(pricing, metric, state, signed(state.neighbours[anchor, place]))
    sort_pool(state)
    if uniform(state) < state.tuned[0].strings.at_a_loss:
        pool.served_at_a_loss = below(state, pool.size + 1)


MOVE = Move(
    clear_area,
    share=lambda kind: SHARES.clear_area * (kind.mixed_costs or kind.optional_stops),
    for_plain=False,
)
