"""Decisions about whole routes, which look bad until the stops around have adapted.

A trial forces such a move, anneals near it for a while, and only then compares.
"""

import numpy as np

from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.settings import TRIALS


def run_trial(search: Search, temperature: float) -> None:
    saved, before = search.snapshot(), value_of(search)
    search.force(search.trial_moves)
    work = TRIALS.work * int(search.progress["focused"])
    value = value_of(search)
    for _ in range(TRIALS.extensions if work else 0):
        if value < before:
            break
        search.anneal(work, temperature)
        earlier, value = value, value_of(search)
        if value - before > earlier - value:  # at this pace, it will not get there
            break
    search.unfocus()
    if not value <= before:
        search.restore(saved)


def value_of(search: Search) -> float:
    """The cost, and what mending may add to it."""
    if not search.num_violating:
        return search.cost
    routes = search.state.routes
    penalty = float(np.dot(routes["weight"], routes["violation"]))
    return search.cost + penalty + search.forbidden_penalty
