"""Decisions about whole routes, which look bad until the stops around have adapted.

A trial forces such a move, anneals near it for a while, and only then compares.
"""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.settings import TRIALS


def run_trial(search: Search, temperature: float) -> None:
    saved, before = search.snapshot(), value_of(search)
    search.force(search.trial_moves)
    work = TRIALS.work * int(search.progress["focused"])
    value = value_of(search)
    if work and value >= before:
        value = catch_up(
            search,
            before,
            lambda: search.anneal(work, temperature),
            lambda new: new < before,
        )
    search.unfocus()
    if not value <= before:
        search.restore(saved)


def catch_up(
    search: Search,
    goal: float,
    anneal: Callable[[], None],
    is_done: Callable[[float], bool],
) -> float:
    """Anneals again and again, while the last gain was enough to reach the goal with
    one more. Returns the value that it ends on.
    """
    value = value_of(search)
    for _ in range(TRIALS.extensions):
        anneal()
        earlier, value = value, value_of(search)
        if value - goal > earlier - value or is_done(value):
            break
    return value


def value_of(search: Search) -> float:
    """The cost, and what mending may add to it."""
    value = search.cost + search.plan_penalty
    if not search.num_violating:
        return value
    routes = search.state.routes
    penalty = float(np.dot(routes["weight"], routes["violation"]))
    return value + penalty + search.forbidden_penalty
