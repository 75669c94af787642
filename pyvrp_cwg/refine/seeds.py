"""Chooses the stop that an iteration starts from."""

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.refine.pricing.choice import choice, is_served, num_choices
from pyvrp_cwg.refine.settings import MENDING, PLACING
from pyvrp_cwg.refine.state import UNSERVED, State, below, is_flawed, random_stop
from pyvrp_cwg.refine.tables import Pricing


@inline
def pick_seed(state: State) -> int:
    progress, index = state.progress[0], state.progress[0].pinned
    if state.step.task == MENDING:
        index = below(state, len(state.routes))
        while not is_flawed(state.routes[index]):
            index = index + 1 if index + 1 < len(state.routes) else 0
    elif not progress.focused or (state.step.task == PLACING and below(state, 3) == 0):
        return random_stop(state)
    elif index == UNSERVED or below(state, 2):
        return signed(state.focus[below(state, progress.focused)])

    here = signed(state.routes[index].head)
    steps = 1 + below(state, state.routes[index].size)
    while steps:
        here = signed(state.nodes[here].next)
        steps -= here < state.layout.first_reload
    return here


@inline
def focus_on_edits(state: State) -> None:
    """On the stops that this iteration touched. Pins a route that it opened."""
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
    """On the required stops that are left out, whose prizes rise for it.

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
