"""The pool: stops that a move has taken out, or offers, for insertion."""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.pricing.dispatch import is_served, partner_of
from pyvrp_cwg.refine.state.edits import unlink
from pyvrp_cwg.refine.state.state import UNSERVED, State, below, edit_node
from pyvrp_cwg.refine.state.tables import Pricing


@routine
def take_out(pricing: Pricing, metric: Narrow, state: State, stop: int) -> None:
    """Pools a stop, served or not, with its partner; but only once an iteration."""
    node, pool = state.nodes[stop], state.pool[0]
    if node.route == UNSERVED and (node.saved or is_served(pricing, state, stop)):
        return
    state.pooled[pool.size] = stop
    pool.size += 1
    for one in stop, partner_of(pricing, stop):
        if one >= 0 and edit_node(state, one).route != UNSERVED:
            unlink(pricing, metric, state, one)


@routine
def take_route(pricing: Pricing, metric: Narrow, state: State, index: int) -> None:
    route = state.routes[index]
    while route.size + route.reloads:
        first = signed(state.nodes[route.head].next)
        if first < state.layout.first_reload:
            take_out(pricing, metric, state, first)
        else:
            unlink(pricing, metric, state, first)


@inline
def sort_pool(state: State) -> None:
    """Shuffles the pool, or most times sorts it by one of the keys."""
    keys, pooled = state.sort_keys, state.pooled
    chosen = below(state, 3 * keys.shape[1] // 2)
    for count in range(1, state.pool[0].size):
        stop, slot = pooled[count], count
        if chosen >= keys.shape[1]:
            slot = below(state, count + 1)
            pooled[count] = pooled[slot]
        else:
            while slot and keys[pooled[slot - 1], chosen] < keys[stop, chosen]:
                pooled[slot] = pooled[slot - 1]
                slot -= 1
        pooled[slot] = stop
