"""Two ways to feasible routes: pricing violations ever higher, or leaving stops out."""

from collections.abc import Callable

import numpy as np

from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.moves.settings import STRINGS
from pyvrp_cwg.refine.repair.settings import MENDING, PLACING
from pyvrp_cwg.refine.state.step import MEND, PLACE

# Asked between short runs: whether to give up.
GiveUp = Callable[[], bool]

STRIDE = 100  # work between two looks at the routes, at least
_STOPS_PER_WORK = 50  # that a look reads in the time of one removal
_PROGRESS = 0.99  # a violation must fall to this share, to renew the patience


def mend(
    search: Search, patience: float, give_up: GiveUp, floor: float = 0.0
) -> Routes:
    """Works on the routes that break a limit, and raises their weights while they do.

    Returns the routes with the least violation seen, before progress stopped.
    """
    best, least, found_at = search.routes(), search.violation, search.work
    while least > floor and search.work - found_at < patience and not give_up():
        search.run(
            STRIDE + search.space.size // _STOPS_PER_WORK,
            MENDING.heat,
            task=MEND,
            may_violate=1,
            mean_removed=STRINGS.removed,
            weight_rise=MENDING.rise,
        )
        if (violation := search.violation) < least:
            if violation < _PROGRESS * least:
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
    prize = PLACING.absence_prize * search.scales.typical + space.prizes.max()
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
            STRIDE,
            PLACING.heat,
            task=PLACE,
            absence_prize=prize,
            mean_removed=STRINGS.removed,
        )
        if search.progress["focused"] < fewest:
            fewest, found_at = int(search.progress["focused"]), search.work
    search.unfocus()
    prizes[:] = space.prizes
    if not fewest:
        search.load(search.routes())
    return not fewest and not search.num_violating
