"""Removes strings of stops from the routes that pass near a seed."""

from pyvrp_cwg.jit import inline, signed
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.refine.links import unlink
from pyvrp_cwg.refine.model import Model
from pyvrp_cwg.refine.pricing import is_served, partner_of
from pyvrp_cwg.refine.state import UNSERVED, State, below, uniform

_MOST_KEPT = 10


@inline
def _add_to_pool(state: State, stop: int) -> None:
    state.pool[state.tally[0].pooled] = stop
    state.tally[0].pooled += 1


@inline
def _remove_string(
    model: Model, metric: Metric, state: State, through: int, length: int
) -> None:
    tally, nodes = state.tally[0], state.nodes
    size = state.routes[nodes[through].route].size
    # A split string leaves a few stops in place, somewhere in its middle.
    kept = kept_from = 0
    if 1 < length < size and below(tally, 2):
        kept = 1 + below(tally, min(size - length, _MOST_KEPT))
        kept_from = 1 + below(tally, length - 1)

    ahead, here = 0, signed(nodes[through].next)
    while ahead < length + kept - 1 and here < tally.first_head:
        ahead, here = ahead + 1, signed(nodes[here].next)
    here = through
    for _ in range(length + kept - 1 - below(tally, ahead + 1)):
        if nodes[here].prev < tally.first_head:
            here = signed(nodes[here].prev)

    for step in range(length + kept):
        if here >= tally.first_head:
            break
        stop, here = here, signed(nodes[here].next)
        if stop < tally.first_reload and not kept_from <= step < kept_from + kept:
            _add_to_pool(state, stop)
            while stop >= 0 and nodes[stop].route != UNSERVED:
                if stop == here:
                    here = signed(nodes[here].next)
                unlink(model, metric, state, stop)
                stop = partner_of(model, stop)


@inline
def ruin(model: Model, metric: Metric, state: State, seed: int) -> None:
    """Also pools the optional stops nearby that are unserved."""
    tally = state.tally[0]
    longest = tally.longest_string
    strings = int(1 + uniform(tally) * (4 * tally.mean_removed / (1 + longest) - 1))
    newcomers = 1 + below(tally, tally.mean_removed)
    for rank in range(-1, state.neighbours.shape[1]):
        stop = signed(state.neighbours[seed, rank]) if rank >= 0 else seed
        node = state.nodes[stop]
        route = state.routes[node.route]
        if node.route == UNSERVED:
            if newcomers and not node.saved and not is_served(model, state, stop):
                _add_to_pool(state, stop)
                newcomers -= 1
        elif not route.saved:
            length = 1 + below(tally, min(route.size, longest))
            _remove_string(model, metric, state, stop, length)
            strings -= 1
            if strings <= 0:
                return
