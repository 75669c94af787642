"""Chooses the stop that an iteration starts from."""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.refine.pricing.dispatch import (
    choice,
    is_served,
    num_choices,
    served_member,
)
from pyvrp_cwg.refine.state.state import (
    UNSERVED,
    State,
    below,
    is_flawed,
    random_stop,
    route_of,
)
from pyvrp_cwg.refine.state.step import FORCE, MEND, PLACE
from pyvrp_cwg.refine.state.tables import Pricing


@inline
def _draw(pricing: Pricing, state: State) -> int:
    focused = state.progress[0].focused
    stop = signed(state.focus[below(state, focused)]) if focused else random_stop(state)
    return served_member(pricing, state, stop)


@inline
def _promise(state: State, stop: int) -> float:
    """Most gains cut a long edge, and small routes are the ones that can go."""
    node, first_depot = state.nodes[stop], state.layout.first_reload
    discount = state.tuned[0].anchors.depot_edge
    onward = node.leg * (discount if node.next >= first_depot else 1.0)
    back = state.nodes[node.prev].leg * (discount if node.prev >= first_depot else 1.0)
    longest, scale, size = (
        max(onward, back),
        state.scales[stop],
        route_of(state, stop).size,
    )
    return longest * longest * (size > 0) / (scale * scale * (1 + size))


@inline
def _most_promising(pricing: Pricing, state: State) -> int:
    """Draws a few stops and returns the most promising. An unserved one is taken at
    once, as it has no edges to judge it by.
    """
    anchor = _draw(pricing, state)
    if state.nodes[anchor].route == UNSERVED:
        return anchor
    most = _promise(state, anchor)
    for _ in range(state.step.extra_draws):
        other = _draw(pricing, state)
        promise = _promise(state, other)
        anchor, most = other if promise > most else anchor, max(promise, most)
    return anchor


@inline
def pick_anchor(pricing: Pricing, state: State) -> int:
    index, task = state.progress[0].pinned, state.step.task
    if task == MEND:
        index = below(state, len(state.routes))
        while not is_flawed(state.routes[index]):
            index = index + 1 if index + 1 < len(state.routes) else 0
    elif task == FORCE:
        return _draw(pricing, state)
    elif task == PLACE:
        if below(state, 3) == 0:  # room may have to be made elsewhere
            return served_member(pricing, state, random_stop(state))
        return _draw(pricing, state)
    elif index == UNSERVED or below(state, 2):
        return _most_promising(pricing, state)

    here = signed(state.routes[index].head)
    steps = 1 + below(state, state.routes[index].size)
    while steps:
        here = signed(state.nodes[here].next)
        steps -= here < state.layout.first_reload
    return here


@inline
def focus_on_edits(state: State) -> None:
    """Puts the stops that this iteration touched in focus, and pins a route that it
    opened.
    """
    progress = state.progress[0]
    progress.focused = 0
    for index in range(state.log[0].nodes):
        node = state.old_nodes[index].saved
        if node < state.layout.first_reload:
            state.focus[progress.focused] = node
            progress.focused += 1
    for index in range(state.log[0].routes):
        old = state.old_routes[index]
        if state.routes[old.saved].size and not old.size:
            progress.pinned = old.saved


@routine
def focus_on_absent(pricing: Pricing, state: State) -> None:
    """Puts the required stops that are left out in focus, and raises their prizes.

    So the stops that are hard to place come to displace those that are easy.
    """
    progress, marks, kept = state.progress[0], state.insertion[0], 0
    marks.visit += 1
    for index in range(-progress.focused, state.pool[0].size):
        listed = (
            state.pooled[index] if index >= 0 else state.focus[index + progress.focused]
        )
        stop = choice(pricing, listed, 0)
        if state.seen[stop] == marks.visit or not state.nodes[stop].required:
            continue
        state.seen[stop] = marks.visit
        if not is_served(pricing, state, stop):
            state.focus[kept] = stop
            kept += 1
            for turn in range(num_choices(pricing, stop)):
                state.nodes[
                    choice(pricing, stop, turn)
                ].prize += state.step.absence_prize
    progress.focused = kept
