"""Two ways to feasible routes: pricing violations ever higher, or leaving stops out."""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import settings
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.settings import MENDING, PLACING

# Asked between short runs: whether to give up.
GiveUp = Callable[[], bool]

_STRIDE = 100  # string removals between two looks, at least


def mend(
    search: Search, patience: float, give_up: GiveUp, floor: float = 0.0
) -> Routes:
    """Works on the routes that break a limit, and raises their weights while they do.

    Returns the routes with the least violation seen, before progress stopped.
    """
    best, least, found_at = search.routes(), search.violation, search.work
    while least > floor and search.work - found_at < patience and not give_up():
        search.run(
            _STRIDE + search.space.size // 50,
            settings.MENDING_HEAT,
            task=MENDING,
            may_violate=1,
            mean_removed=settings.MENDING_REMOVED,
            weight_rise=settings.MENDING_RISE,
        )
        if (violation := search.violation) < least:
            if violation < 0.99 * least:
                found_at = search.work
            best, least = search.routes(), violation
    return best


def place(
    search: Search,
    routes: Routes,
    absent: np.ndarray,
    patience: float,
    give_up: GiveUp,
    may_open: bool,
) -> bool:
    """Finds room in feasible routes for the absent stops, and says if it could.

    A stop that fits nowhere stays out, and gains weight until it displaces others:
    the fleet minimisation of Christiaens and Vanden Berghe. If that fails, the caller
    must load or restore the search.
    """
    space, state = search.space, search.state
    fixed_cost = np.abs(space.problem.fleet.vehicles["fixed_cost"]).max()
    prize = settings.ABSENCE_PRIZE * search.scales.typical + space.prizes.max()
    prize = np.ceil(prize + 2.0 * fixed_cost * may_open)
    is_delivery = space.problem.stops["partner"] == np.arange(len(space.prizes)) - 1
    prizes = state.nodes["prize"][: len(space.prizes)]
    prizes += prize * (space.required & ~is_delivery)
    search.load(routes)
    if not may_open:
        search.progress["free_slots"] = 0
    absent = absent[space.required[absent] & (absent >= space.problem.num_depots)]
    search.focus_on(absent)

    fewest, found_at = len(absent), search.work
    while fewest and search.work - found_at < patience and not give_up():
        search.run(
            _STRIDE,
            settings.PLACING_HEAT,
            task=PLACING,
            absence_prize=prize,
            mean_removed=settings.MENDING_REMOVED,
        )
        if search.progress["focused"] < fewest:
            fewest, found_at = int(search.progress["focused"]), search.work
    search.unfocus()
    prizes[:] = space.prizes
    if not fewest:
        search.load(search.routes())
    return not fewest and not search.num_violating
