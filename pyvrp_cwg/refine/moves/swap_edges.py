"""Swaps two edges so as to join the anchor to a neighbour.

Within a route this is 2-opt, which reverses the stops between. Between routes it is
2-opt*: they swap tails, or the tail of one for the reversed head of the other. Applies
to every problem; with shipments it only swaps tails, where the vehicles are empty.
"""

from pyvrp_cwg.jit import inline, signed
from pyvrp_cwg.problem.narrow import Narrow, distance
from pyvrp_cwg.refine.insertion.positions import load_penalty
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.moves.settings import SHARES
from pyvrp_cwg.refine.pricing.dispatch import is_empty_after, is_in_time
from pyvrp_cwg.refine.state.edits import exchange
from pyvrp_cwg.refine.state.state import (
    FROM_NEAR,
    TO_NEAR,
    UNSERVED,
    State,
    below,
    last_of,
    rank,
    route_of,
    tail_of,
    usable_ways,
)
from pyvrp_cwg.refine.state.tables import Pricing

_LONGEST_MOVE = 1000  # stops; keeps an iteration's time independent of n


@inline
def _try_cutting(
    pricing: Pricing,
    metric: Narrow,
    state: State,
    cuts: tuple[int, int],
    reverse: bool,
    slack: float,
) -> bool:
    """Cuts the edges out of two nodes, if loads and windows allow within ``slack``."""
    (one, other), nodes, ranks = cuts, state.nodes, state.ranks
    first, second = route_of(state, one), route_of(state, other)
    if max(first.size, second.size) > _LONGEST_MOVE:
        return False
    rank(state, first)
    if first.head == second.head:
        if ranks[one].place > ranks[other].place:
            one, other = other, one
        if not reverse or nodes[one].next == other:
            return False
        given, taken = (one, other), (one, one)
    else:
        rank(state, second)
        given, taken = (one, last_of(state, first)), (other, last_of(state, second))
        gained = ranks[one].load - first.load + second.load - ranks[other].load
        if reverse:
            taken = (signed(second.head), other)
            gained = ranks[one].load - first.load + ranks[other].load
        if (
            load_penalty(state, first, gained) + load_penalty(state, second, -gained)
            > slack
        ):
            return False

    if reverse:
        stop = signed(nodes[other].stop)
        fits = is_in_time(pricing, metric, state, one, stop, tail_of(first))
        stop = signed(nodes[nodes[one].next].stop)
        fits = fits and is_in_time(
            pricing, metric, state, signed(second.head), stop, nodes[other].next
        )
    else:
        fits = is_in_time(pricing, metric, state, one, 0, nodes[other].next)
        fits = fits and is_in_time(pricing, metric, state, other, 0, nodes[one].next)
        fits = fits and is_empty_after(pricing, state, one)
        fits = fits and is_empty_after(pricing, state, other)
    if fits:
        exchange(pricing, metric, state, (given, taken), (reverse, reverse))
    return fits


@inline
def swap_edges(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    nodes, step = state.nodes, state.step
    if nodes[anchor].route == UNSERVED:
        return
    cut_before, reverse = below(state, 2) == 0, below(state, 2) < step.reversible
    one = signed(nodes[anchor].prev) if cut_before else anchor
    first, profile = nodes[one], route_of(state, anchor).profile
    reach, wanted = allowance / step.distance_rate, state.tuned[0].anchors.partners
    way = FROM_NEAR | TO_NEAR if reverse else FROM_NEAR if cut_before else TO_NEAR
    for place in range(state.neighbours.shape[1]):
        # A swap that gains shortens one of its edges, and is found from that side.
        if not wanted or state.edges.lengths[anchor, place] >= first.leg + reach:
            return
        other = signed(state.neighbours[anchor, place])
        if nodes[other].route == UNSERVED:
            continue
        if not usable_ways(state.edges, anchor, place, route_of(state, other)) & way:
            continue
        wanted -= 1
        if cut_before == reverse:
            other = signed(nodes[other].prev)
        second = nodes[other]
        near, far = nodes[second.next].stop, second.stop
        if reverse:
            near, far = far, near
        added = distance(metric, profile, first.stop, near) - first.leg - second.leg
        if reverse:
            added += distance(metric, profile, nodes[first.next].stop, far)
        else:
            added += distance(metric, profile, far, nodes[first.next].stop)
        if added < reach and one != other:
            slack = (reach - added) * step.distance_rate
            if _try_cutting(pricing, metric, state, (one, other), reverse, slack):
                return


MOVE = Move(swap_edges, lambda kind: SHARES.swap_edges)
