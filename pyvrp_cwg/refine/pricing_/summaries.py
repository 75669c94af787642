"""Keeps the summaries of fronts and backs, and rebuilds them only when asked.

Along a route, the fresh fronts are a prefix and the fresh backs a suffix. Edits
cluster, so an iteration rebuilds few summaries however long the route is.
"""

from pyvrp_cwg.constraints.segments import (
    extend_back,
    extend_front,
    start_back,
    start_front,
)
from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.refine.model import Detailed
from pyvrp_cwg.refine.state import State


@routine
def outdate(model: Detailed, state: State, index: int) -> None:
    """Marks every summary that includes a node."""
    here = index
    while model.fresh[2 * here]:
        model.fresh[2 * here], here = False, signed(state.nodes[here].next)
    here = index
    while model.fresh[2 * here + 1]:
        model.fresh[2 * here + 1], here = False, signed(state.nodes[here].prev)


@routine
def _rebuild_front(model: Detailed, state: State, index: int) -> None:
    nodes, here = state.nodes, index
    route = state.routes[nodes[index].route]
    while here != route.head and not model.fresh[2 * here]:
        here = signed(nodes[here].prev)
    if not model.fresh[2 * here]:
        start_front(model.rules, model.segments, 2 * here, route.vehicle_type)
        model.fresh[2 * here] = True
    while here != index:
        node, old = nodes[here], 2 * here
        here, leg = signed(node.next), (node.leg, node.travel)
        extend_front(
            model.rules,
            model.segments,
            2 * here,
            old,
            nodes[here].stop,
            leg,
            route.vehicle_type,
        )
        model.fresh[2 * here] = True


@routine
def _rebuild_back(model: Detailed, state: State, index: int) -> None:
    nodes, here = state.nodes, index
    route = state.routes[nodes[index].route]
    while here != route.head + 1 and not model.fresh[2 * here + 1]:
        here = signed(nodes[here].next)
    if not model.fresh[2 * here + 1]:
        start_back(model.rules, model.segments, 2 * here + 1, route.vehicle_type)
        model.fresh[2 * here + 1] = True
    while here != index:
        old, here = 2 * here + 1, signed(nodes[here].prev)
        node = nodes[here]
        leg = (node.leg, node.travel)
        extend_back(
            model.rules,
            model.segments,
            2 * here + 1,
            old,
            node.stop,
            leg,
            route.vehicle_type,
        )
        model.fresh[2 * here + 1] = True


@inline
def front_of(model: Detailed, state: State, index: int) -> int:
    if not model.fresh[2 * index]:
        _rebuild_front(model, state, index)
    return 2 * index


@inline
def back_of(model: Detailed, state: State, index: int) -> int:
    if not model.fresh[2 * index + 1]:
        _rebuild_back(model, state, index)
    return 2 * index + 1
