"""String removal: takes strings of stops out of the routes that pass near the seed.

After Christiaens and Vanden Berghe, "Slack Induction by String Removals for Vehicle
Routing Problems". Unserved stops nearby are offered too. Applies to every problem.
"""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.refine.moves.move import Move
from pyvrp_cwg.refine.pool import sort_pool, take_out
from pyvrp_cwg.refine.pricing.choice import (
    partner_of,
)
from pyvrp_cwg.refine.state import (
    UNSERVED,
    State,
    below,
    route_of,
    uniform,
)
from pyvrp_cwg.refine.tables import Pricing

_MOST_KEPT = 10


@inline
def _remove_string(
    pricing: Pricing, metric: Metric, state: State, through: int, length: int
) -> None:
    nodes, layout, size = state.nodes, state.layout, route_of(state, through).size
    # A split string leaves a few stops in place, somewhere in its middle.
    kept = kept_from = 0
    if 1 < length < size and below(state, 2):
        kept = 1 + below(state, min(size - length, _MOST_KEPT))
        kept_from = 1 + below(state, length - 1)

    ahead, here = 0, signed(nodes[through].next)
    while ahead < length + kept - 1 and here < layout.first_head:
        ahead, here = ahead + 1, signed(nodes[here].next)
    here = through
    for _ in range(length + kept - 1 - below(state, ahead + 1)):
        if nodes[here].prev < layout.first_head:
            here = signed(nodes[here].prev)

    for step in range(length + kept):
        if here >= layout.first_head:
            break
        stop, here = here, signed(nodes[here].next)
        if stop < layout.first_reload and not kept_from <= step < kept_from + kept:
            if here == partner_of(pricing, stop):
                here = signed(nodes[here].next)
            take_out(pricing, metric, state, stop)


@routine
def remove_strings(
    pricing: Pricing, metric: Metric, state: State, seed: int, allowance: float
) -> None:
    longest, mean = state.step.longest_string, state.step.mean_removed
    strings = int(1 + uniform(state) * (4 * mean / (1 + longest) - 1))
    newcomers = 1 + below(state, mean)
    for place in range(-1, state.neighbours.shape[1]):
        stop = signed(state.neighbours[seed, place]) if place >= 0 else seed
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
    if (
        below(state, 4) == 0
    ):  # optional stops can pay as a cluster where none does alone
        state.pool[0].on_credit = below(state, state.pool[0].size + 1)


MOVE = Move(remove_strings, lambda features: 1.0)
