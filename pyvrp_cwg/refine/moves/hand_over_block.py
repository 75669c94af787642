"""Moves the anchor's block beside a neighbour's block, or swaps the two.

A block runs from one point with no shipment on board to the next, so it can go anywhere
as a whole. Applies where there are shipments.
"""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow, distance
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.detailed import is_empty_after, is_in_time
from pyvrp_cwg.refine.state.edits import Span, exchange
from pyvrp_cwg.refine.state.state import UNSERVED, State, below, route_of
from pyvrp_cwg.refine.state.tables import Detailed


@routine
def _block_of(pricing: Detailed, state: State, stop: int) -> Span:
    before, last = signed(state.nodes[stop].prev), stop
    while not is_empty_after(pricing, state, before):
        before = signed(state.nodes[before].prev)
    while not is_empty_after(pricing, state, last):
        last = signed(state.nodes[last].next)
    return before, last


@inline
def _added(metric: Narrow, state: State, old: Span, new: Span) -> int:
    """Returns the length added at a span's ends, if another span takes its place."""
    nodes, profile = state.nodes, route_of(state, old[0]).profile
    before, after = nodes[old[0]], nodes[nodes[old[1]].next]
    cut = before.leg + nodes[old[1]].leg * (old[0] != old[1])
    if new[0] == new[1]:
        return distance(metric, profile, before.stop, after.stop) - cut
    there = distance(metric, profile, before.stop, nodes[nodes[new[0]].next].stop)
    return there + distance(metric, profile, nodes[new[1]].stop, after.stop) - cut


@inline
def _may_fit(
    pricing: Detailed, metric: Narrow, state: State, old: Span, new: Span
) -> bool:
    following = signed(state.nodes[old[1]].next)
    return new[0] == new[1] or (
        is_in_time(
            pricing, metric, state, old[0], signed(state.nodes[new[0]].next), following
        )
        and is_in_time(pricing, metric, state, old[0], new[1], following)
    )


@routine
def hand_over_block(
    pricing: Detailed, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    nodes, wanted = state.nodes, state.tuned[0].anchors.partners
    if nodes[anchor].route == UNSERVED:
        return
    ours = _block_of(pricing, state, anchor)
    for _ in range(min(wanted, state.neighbours.shape[1])):
        near = signed(state.neighbours[anchor, below(state, state.neighbours.shape[1])])
        if nodes[near].route == UNSERVED or nodes[near].route == nodes[anchor].route:
            continue
        before, last = _block_of(pricing, state, near)
        dice = below(state, 3)
        theirs = (last if dice == 0 else before), (before if dice == 1 else last)
        added = _added(metric, state, ours, theirs) + _added(
            metric, state, theirs, ours
        )
        if (
            added * state.step.distance_rate < allowance
            and _may_fit(pricing, metric, state, theirs, ours)
            and _may_fit(pricing, metric, state, ours, theirs)
        ):
            exchange(pricing, metric, state, (ours, theirs), (False, False))
            return


MOVE = Move(
    hand_over_block,
    lambda kind: SHARES.hand_over_block * kind.shipments,
    for_plain=False,
    for_totals=False,
)
