"""Mends a user's own plan by moving its new stops, and as few old ones as it takes."""

import numpy as np

from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.moves import reinsert_movable
from pyvrp_cwg.refine.moves.catalogue import table_of
from pyvrp_cwg.refine.repair.feasibility import mend
from pyvrp_cwg.refine.repair.patience import STRIDE, GiveUp
from pyvrp_cwg.refine.repair.settings import MENDING
from pyvrp_cwg.refine.space.space import SearchSpace

_MOST_FREED = 8  # old jobs of one route, after which every stop may move
_MOST_VISITS = 1 << 22  # in all the routes that are costed to choose one of those


def mend_in_order(search: Search, new: np.ndarray, give_up: GiveUp) -> None:
    """Leaves the routes with the least violation loaded."""
    stops, moves = search.space.problem.stops, table_of(reinsert_movable.MOVE)
    movable = search.state.nodes["movable"][: len(stops)]
    for _ in range(1 + _MOST_FREED):
        movable[new] = movable[np.maximum(stops["partner"][new], new)] = 1
        # Any member of a group may come to stand for the one that moves.
        groups = stops["group"][new]
        movable[np.isin(stops["group"], groups[groups >= 0])] = 1
        search.weigh_violations(MENDING.weight)
        search.load(mend(search, STRIDE, give_up, moves=moves))
        if not search.num_violating or give_up():
            return
        if not len(new := _culprits(search.space, search.routes(), movable > 0)):
            return


def _culprits(space: SearchSpace, routes: Routes, movable: np.ndarray) -> np.ndarray:
    """Returns, for each flawed route, the old job without which it would be least
    flawed.
    """
    problem = space.problem
    routes = routes.select(np.flatnonzero(space.assess(routes).flawed))
    partners, stops = problem.stops["partner"][routes.stops], routes.stops
    is_job = (stops >= problem.num_depots) & ((partners < 0) | (partners > stops))
    places = np.flatnonzero(is_job & ~movable[stops])
    owners, jobs = routes.owners[places], stops[places]
    if not len(jobs) or routes.sizes[owners].sum() > _MOST_VISITS:
        return jobs[:0]

    copies = routes.select(owners)
    is_out = copies.stops == jobs.repeat(copies.sizes)
    is_out |= copies.stops == partners[places].repeat(copies.sizes)
    is_left = np.logical_or.reduceat(~is_out, copies.offsets[:-1])
    ranks = np.zeros((3, len(jobs)))
    if is_left.any():
        found = space.assess(copies.keeping(~is_out))
        forbidden = (found.totals["distance"] + FORBIDDEN // 2) // FORBIDDEN
        ranks[:, is_left] = found.route_costs, found.violations, forbidden
    order = np.lexsort((*ranks, owners))
    return jobs[order[np.unique(owners[order], return_index=True)[1]]]
