"""Keeps the summaries of fronts and backs, and rebuilds them only when asked.

Along a route, the fresh fronts are a prefix and the fresh backs a suffix. Edits
cluster, so an iteration rebuilds few summaries however long the route is.
"""

from pyvrp_cwg.constraints.model import (
    extend_back,
    extend_front,
    start_back,
    start_front,
)
from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.refine.state.state import State, tail_of
from pyvrp_cwg.refine.state.tables import Detailed, Totals


@inline
def front_at(node: int) -> int:
    """The place of the summary of the front through a node. It may be out of date."""
    return 2 * node


@inline
def back_at(node: int) -> int:
    return 2 * node + 1


@inline
def outdate(pricing: Detailed | Totals, state: State, index: int) -> None:
    """Marks every summary that includes a node."""
    here = index
    while pricing.fresh[front_at(here)]:
        pricing.fresh[front_at(here)], here = False, signed(state.nodes[here].next)
    here = index
    while pricing.fresh[back_at(here)]:
        pricing.fresh[back_at(here)], here = False, signed(state.nodes[here].prev)


@routine
def _rebuild_front(pricing: Detailed | Totals, state: State, index: int) -> None:
    nodes, here = state.nodes, index
    route = state.routes[nodes[index].route]
    while here != route.head and not pricing.fresh[front_at(here)]:
        here = signed(nodes[here].prev)
    if not pricing.fresh[front_at(here)]:
        start_front(
            pricing.constraints, pricing.summaries, front_at(here), route.vehicle_type
        )
        pricing.fresh[front_at(here)] = True
    while here != index:
        node, old = nodes[here], front_at(here)
        here, leg = signed(node.next), (node.leg, node.travel)
        extend_front(
            pricing.constraints,
            pricing.summaries,
            front_at(here),
            old,
            nodes[here].stop,
            leg,
            route.vehicle_type,
        )
        pricing.fresh[front_at(here)] = True


@routine
def _rebuild_back(pricing: Detailed | Totals, state: State, index: int) -> None:
    nodes, here = state.nodes, index
    route = state.routes[nodes[index].route]
    while here != tail_of(route) and not pricing.fresh[back_at(here)]:
        here = signed(nodes[here].next)
    if not pricing.fresh[back_at(here)]:
        start_back(
            pricing.constraints, pricing.summaries, back_at(here), route.vehicle_type
        )
        pricing.fresh[back_at(here)] = True
    while here != index:
        old, here = back_at(here), signed(nodes[here].prev)
        node = nodes[here]
        leg = (node.leg, node.travel)
        extend_back(
            pricing.constraints,
            pricing.summaries,
            back_at(here),
            old,
            node.stop,
            leg,
            route.vehicle_type,
        )
        pricing.fresh[back_at(here)] = True


@inline
def front_of(pricing: Detailed | Totals, state: State, index: int) -> int:
    if not pricing.fresh[front_at(index)]:
        _rebuild_front(pricing, state, index)
    return front_at(index)


@inline
def back_of(pricing: Detailed | Totals, state: State, index: int) -> int:
    if not pricing.fresh[back_at(index)]:
        _rebuild_back(pricing, state, index)
    return back_at(index)
