"""Takes out the optional stops that pay least for their load, and offers unserved ones.

A full vehicle is a knapsack. Its poorest stops lie all along the route, so no string
frees the room for a better one. Applies where stops have both prizes and loads.
"""

from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.removed import sort_pool, take_out
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import choice
from pyvrp_cwg.refine.state.state import UNSERVED, State, below, route_of, tail_of
from pyvrp_cwg.refine.state.tables import Pricing

_MOST = 16  # stops that are offered, and that are taken out
_DRAWS = 4  # at most, of the route's stops. The poorest of those sets the bar.
_REACH = 3.0  # times the best yield on offer, beyond which a stop stays


@inline
def _yield_of(pricing: Pricing, state: State, stop: int) -> float:
    """Its prize for a unit of load, which is the last of its keys."""
    return state.sort_keys[choice(pricing, stop, 0), state.sort_keys.shape[1] - 1]


@inline
def _list_clients(state: State, route: Record) -> int:
    here, count = signed(state.nodes[route.head].next), 0
    while here != tail_of(route):
        state.positions[count] = here
        count += here < state.layout.first_reload
        here = signed(state.nodes[here].next)
    return count


@routine
def trade_optional(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    nodes, pool, served, best = state.nodes, state.pool[0], anchor, 0.0
    for place in range(-1, state.neighbours.shape[1]):
        stop = signed(state.neighbours[anchor, place]) if place >= 0 else anchor
        if nodes[stop].route != UNSERVED:
            served = stop if nodes[served].route == UNSERVED else served
        elif pool.size < _MOST and below(state, 4):
            take_out(pricing, metric, state, stop)
            if nodes[stop].saved:
                best = max(best, _yield_of(pricing, state, stop))
    if pool.size and nodes[served].route != UNSERVED:
        count, bar = _list_clients(state, route_of(state, served)), _REACH * best
        for _ in range(below(state, _DRAWS + 1)):
            stop = signed(state.positions[below(state, count)])
            bar = min(bar, _yield_of(pricing, state, stop))
        most = pool.size + _MOST
        for place in range(count):
            stop = signed(state.positions[place])
            is_poor = (
                not nodes[stop].required and _yield_of(pricing, state, stop) <= bar
            )
            if is_poor and pool.size < most and below(state, 8):
                take_out(pricing, metric, state, stop)
    sort_pool(state)


MOVE = Move(
    trade_optional,
    share=lambda kind: SHARES.trade_optional * kind.knapsacks,
    for_plain=False,
)
