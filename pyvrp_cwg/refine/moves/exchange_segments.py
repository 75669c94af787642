"""Moves a few stops, from the anchor on, beside a neighbour; and perhaps a few back.

This covers relocate, Or-opt, swap and CROSS exchange, each way round. Applies to
every problem without shipments.
"""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow, distance
from pyvrp_cwg.refine.insertion.positions import load_penalty
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import (
    is_in_time,
)
from pyvrp_cwg.refine.state.edits import (
    Span,
    exchange,
)
from pyvrp_cwg.refine.state.state import (
    FROM_NEAR,
    TO_NEAR,
    UNSERVED,
    State,
    below,
    leg_to,
    route_of,
    step_from,
    usable_ways,
)
from pyvrp_cwg.refine.state.tables import Pricing

_LONGEST = 3  # stops in a segment


@inline
def _edge(
    metric: Narrow, state: State, one: int, other: int, forward: bool, profile: int
) -> int:
    """The length from one node to another, or the way back if not ``forward``."""
    origin, target = state.nodes[one].stop, state.nodes[other].stop
    if not forward:
        origin, target = target, origin
    return distance(metric, profile, origin, target)


@inline
def _walk(state: State, start: int, forward: bool, most: int) -> tuple[int, int, int]:
    """The last of up to ``most`` clients after a node, the next, and their load."""
    last, beyond, load = start, step_from(state, start, forward), 0
    for _ in range(most):
        if beyond < state.layout.first_reload:
            load += state.nodes[beyond].demand
            last, beyond = beyond, step_from(state, beyond, forward)
    return last, beyond, load


@inline
def _span(state: State, start: int, last: int, beyond: int, forward: bool) -> Span:
    if forward:
        return start, last
    return beyond, signed(state.nodes[start].prev)


@inline
def exchange_segments(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    """``before anchor..last after`` and ``near first..end beyond`` become
    ``before first..end after`` and ``near anchor..last beyond``, each read along or
    against its route.
    """
    nodes, own = state.nodes, route_of(state, anchor)
    if nodes[anchor].route == UNSERVED:
        return
    dice = below(state, 1 << 8)
    along, toward = dice & 1 == 0, dice & 2 == 0
    given = 1 + below(state, _LONGEST) * (dice >> 4 & 1)
    taken = (dice >> 5 & 1) * (1 + below(state, _LONGEST) * (dice >> 6 & 1))
    before = step_from(state, anchor, not along)
    last, after, load = _walk(state, before, along, given)
    cut = leg_to(state, before, anchor, along) + leg_to(state, last, after, along)
    bridge = _edge(metric, state, before, after, along, own.profile)
    reach = allowance / state.step.distance_rate + cut

    # As in a swap of edges, the anchor's new edge should be the shorter one.
    farthest = reach - leg_to(state, last, after, along)
    wanted, way = state.tuned[0].anchors.partners, FROM_NEAR if toward else TO_NEAR
    for place in range(state.neighbours.shape[1]):
        if not wanted or state.edges.lengths[anchor, place] >= farthest:
            return
        near = signed(state.neighbours[anchor, place])
        other = route_of(state, near)
        if not (other.size and usable_ways(state.edges, anchor, place, other) & way):
            continue
        first, wanted = step_from(state, near, toward), wanted - 1
        end, beyond, back = _walk(state, near, toward, taken)
        added = _edge(metric, state, near, anchor, toward, other.profile)
        added += _edge(metric, state, last, beyond, toward, other.profile)
        added -= leg_to(state, end, beyond, toward)
        if end == near:
            added += bridge
        else:
            added += _edge(metric, state, before, first, along, own.profile)
            added += _edge(metric, state, end, after, along, own.profile)
            added -= leg_to(state, near, first, toward)
        if added >= reach:
            continue

        ours = _span(state, before, last, after, along)
        theirs = _span(state, near, end, beyond, toward)
        if own.head == other.head:
            if not _are_apart(state, ours, theirs):
                continue
        else:
            penalty = load_penalty(state, own, back - load)
            penalty += load_penalty(state, other, load - back)
            if penalty >= (reach - added) * state.step.distance_rate:
                continue
        if is_in_time(
            pricing, metric, state, theirs[0], anchor, nodes[theirs[1]].next
        ) and (
            end == near
            or is_in_time(pricing, metric, state, ours[0], first, nodes[ours[1]].next)
        ):
            reverse = along != toward
            exchange(pricing, metric, state, (ours, theirs), (reverse, reverse))
            return


@routine
def _are_apart(state: State, one: Span, other: Span) -> bool:
    """Whether neither span holds the node that the other starts after."""
    for span, start in (one, other[0]), (other, one[0]):
        here = span[0]
        while here != start and here != span[1]:
            here = signed(state.nodes[here].next)
        if here == start:
            return False
    return True


MOVE = Move(
    exchange_segments,
    lambda kind: SHARES.exchange_segments * (not kind.shipments),
)
