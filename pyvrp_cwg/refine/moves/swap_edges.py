"""Moves that swap two edges: 2-opt within a route, and tail swaps between two.

String removal cannot make these, because it keeps the rest of a route in order.
"""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.metric import Metric, distance
from pyvrp_cwg.refine.links import link, unlink
from pyvrp_cwg.refine.model import Model
from pyvrp_cwg.refine.state import UNSERVED, State, below

LONGEST_MOVE = 1000  # stops; keeps an iteration's time independent of n
_NEIGHBOURS = 8

# The stops after one node, up to and including another.
Span = tuple[int, int]


@inline
def _load_of(state: State, span: Span) -> int:
    """The span's load; -1 if it is too long, or runs off the end of the route."""
    here, load = span[0], 0
    for _ in range(LONGEST_MOVE):
        if here == span[1]:
            return load
        here = signed(state.nodes[here].next)
        if here >= state.tally[0].first_head:
            break
        load += state.nodes[here].demand
    return -1


@routine
def _exchange(
    model: Model, metric: Metric, state: State, spans: tuple[Span, Span], flip: bool
) -> None:
    """Puts the stops of each span in the other's place."""
    count = split = 0
    for side in range(2):
        after, last = spans[side]
        split, stop = count, after
        while stop != last:
            stop = signed(state.nodes[after].next)
            unlink(model, metric, state, stop)
            state.positions[count] = stop
            count += 1

    after = 0
    for index in range(count):
        if index == 0 or index == split:
            after = spans[1][0] if index < split else spans[0][0]
        link(model, metric, state, state.positions[index], after)
        if not flip:
            after = signed(state.positions[index])


@inline
def _spans_for(state: State, one: int, other: int, flip: bool) -> tuple[Span, Span]:
    """What to exchange, to cut the edges out of two nodes. (0, 0) if nothing can."""
    nodes, nothing = state.nodes, ((0, 0), (0, 0))
    first, second = state.routes[nodes[one].route], state.routes[nodes[other].route]
    if nodes[one].route == nodes[other].route:
        for start, end in ((one, other), (other, one)):
            if flip and _load_of(state, (start, end)) >= 0:
                return (start, end), (start, start)
        return nothing

    given = (one, signed(nodes[first.head + 1].prev))
    taken = (other, signed(nodes[second.head + 1].prev))
    if flip:
        taken = (signed(second.head), other)
    out, back = _load_of(state, given), _load_of(state, taken)
    fits = (
        first.load - out + back <= first.room
        and second.load - back + out <= second.room
    )
    return (given, taken) if fits and min(out, back) >= 0 else nothing


@inline
def reconnect(model: Model, metric: Metric, state: State, seed: int) -> None:
    """Makes the first move that joins the seed to a neighbour and looks shorter."""
    tally, nodes = state.tally[0], state.nodes
    if nodes[seed].route == UNSERVED:
        return
    profile, variant = state.routes[nodes[seed].route].profile, below(tally, 4)
    flip = variant in (0, 3)
    one = signed(nodes[seed].prev) if variant & 1 else seed
    first = nodes[one]
    for rank in range(min(_NEIGHBOURS, state.neighbours.shape[1])):
        other = signed(state.neighbours[seed, rank])
        if nodes[other].route == UNSERVED:
            continue
        if variant & 2:
            other = signed(nodes[other].prev)
        second = nodes[other]
        near, far = nodes[second.next].site, second.site
        if flip:
            near, far = far, near
        length = distance(metric, profile, first.site, near)
        length += distance(metric, profile, far, nodes[first.next].site)
        if length < first.leg + second.leg and one != other:
            spans = _spans_for(state, one, other, flip)
            if spans[0][0]:
                _exchange(model, metric, state, spans, flip)
                return
