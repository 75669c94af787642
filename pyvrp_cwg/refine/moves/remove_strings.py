"""String removal: takes strings of stops out of the routes that pass near the anchor.

After Christiaens and Vanden Berghe, "Slack Induction by String Removals for Vehicle
Routing Problems". Unserved stops nearby are offered too. Applies to every problem.
"""

import numpy as np

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.insertion.removed import sort_pool, take_out
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.pricing.dispatch import (
    partner_of,
)
from pyvrp_cwg.refine.state.state import (
    UNSERVED,
    State,
    below,
    leg_to,
    route_of,
    step_from,
    uniform,
)
from pyvrp_cwg.refine.state.tables import Pricing


@inline
def _to_longest_edge(
    state: State, stop: int, forward: bool, most: int
) -> tuple[int, int]:
    """Walks up to ``most`` clients from a stop. Returns the one that the longest edge
    leaves, and the steps to it.
    """
    here, longest, found = stop, -np.inf, (stop, 0)
    for steps in range(most):
        beyond = step_from(state, here, forward)
        leg = float(leg_to(state, here, beyond, forward))
        if leg > longest:
            longest, found = leg, (here, steps)
        if beyond >= state.layout.first_reload:
            break
        here = beyond
    return found


@inline
def _random_start(state: State, through: int, span: int) -> int:
    """Returns the first of ``span`` nodes in a row, chosen at random to include a given
    one.
    """
    nodes, first_head = state.nodes, state.layout.first_head
    ahead, here = 0, signed(nodes[through].next)
    while ahead < span - 1 and here < first_head:
        ahead, here = ahead + 1, signed(nodes[here].next)
    here = through
    for _ in range(span - 1 - below(state, ahead + 1)):
        if nodes[here].prev < first_head:
            here = signed(nodes[here].prev)
    return here


@inline
def _remove_string(
    pricing: Pricing, metric: Narrow, state: State, through: int, length: int
) -> None:
    nodes, layout = state.nodes, state.layout
    if uniform(state) < state.tuned[0].strings.between_long_edges:
        here, back = _to_longest_edge(state, through, False, length)
        length = back + 1 + _to_longest_edge(state, through, True, length)[1]
    else:
        here = _random_start(state, through, length)

    for _ in range(length):
        if here >= layout.first_head:
            break
        stop, here = here, signed(nodes[here].next)
        if stop < layout.first_reload:
            if here == partner_of(pricing, stop):
                here = signed(nodes[here].next)
            take_out(pricing, metric, state, stop)


@routine
def remove_strings(
    pricing: Pricing, metric: Narrow, state: State, anchor: int, allowance: float
) -> None:
    longest, mean = state.step.longest_string, state.step.mean_removed
    strings = int(1 + uniform(state) * (4 * mean / (1 + longest) - 1))
    newcomers = 1 + below(state, mean)
    for place in range(-1, state.neighbours.shape[1]):
        stop = signed(state.neighbours[anchor, place]) if place >= 0 else anchor
        route = route_of(state, stop)
        if state.nodes[stop].route == UNSERVED:
            if newcomers and not state.nodes[stop].saved:
                take_out(pricing, metric, state, stop)
                newcomers -= state.nodes[stop].saved
        elif not route.saved:
            length = 1 + below(state, min(route.size, longest))
            _remove_string(pricing, metric, state, stop, length)
            strings -= 1
            if strings <= 0:
                break
    sort_pool(state)
    # Optional stops can pay as a cluster where none does alone.
    if uniform(state) < state.tuned[0].strings.at_a_loss:
        state.pool[0].served_at_a_loss = below(state, state.pool[0].size + 1)


MOVE = Move(remove_strings, lambda kind: 1.0)
