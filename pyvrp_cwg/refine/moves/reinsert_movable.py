"""Takes a few movable stops out of the anchor's route, to be inserted again.

No other stop changes its route or its order. It is for mending a user's own plan, and
is made only where it is asked for.
"""

from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.removed import sort_pool, take_out
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.pricing.dispatch import choice, partner_of
from pyvrp_cwg.refine.state.edits import link
from pyvrp_cwg.refine.state.state import State, below, route_of, tail_of
from pyvrp_cwg.refine.state.tables import Pricing

_MOST_TAKEN = 6


@inline
def _put_anywhere(
    pricing: Pricing, metric: Narrow, state: State, stop: int, route: Record
) -> None:
    """The cheapest place for the first stop may leave none for the others."""
    after = signed(route.head)
    for _ in range(below(state, route.size + route.reloads + 1)):
        after = signed(state.nodes[after].next)
    first = stop if partner_of(pricing, stop) < 0 else choice(pricing, stop, 0)
    for one in first, partner_of(pricing, first):
        if one >= 0:
            link(pricing, metric, state, one, after)
            after = one


@routine
def reinsert_movable(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    nodes, route, count = state.nodes, route_of(state, anchor), 0
    here = signed(route.head)
    while here != tail_of(route):
        state.positions[count] = here
        count, here = count + signed(nodes[here].movable), signed(nodes[here].next)
    for _ in range(1 + below(state, _MOST_TAKEN) if count else 0):
        take_out(pricing, metric, state, signed(state.positions[below(state, count)]))
    sort_pool(state)
    if state.pool[0].size > 1 and route.size and below(state, 2):
        _put_anywhere(pricing, metric, state, signed(state.pooled[0]), route)


MOVE = Move(reinsert_movable, lambda kind: 0.0)
