"""Tries again where the workloads are not yet within their band.

The band may need another number of routes, and annealing cannot change that by much.
"""

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes, routes_of
from pyvrp_cwg.refine.repair.feasibility import missing_jobs
from pyvrp_cwg.refine.repair.fit_fleet import fit_fleet
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.space.space import SearchSpace

_SMALL = 64  # stops, up to which any number of routes is worth a try
_TURNS, _SMALL_TURNS = 2, 8
_OF_BUDGET = 0.02  # for each turn, before the main search


def reach_band_early(best: Incumbent, run: Run) -> Run:
    """A budget has no time left at its end."""
    if run.is_budget:
        _take_turns(best, run, _OF_BUDGET)
    return run


def reach_band(best: Incumbent, run: Run) -> None:
    if not run.is_budget:
        _take_turns(best, run, 1)


def _take_turns(best: Incumbent, run: Run, share: float) -> None:
    space, count = best.space, best.routes.num_routes
    most = min(space.problem.fleet.size, space.size)
    for turn in range(_SMALL_TURNS if space.size <= _SMALL else _TURNS):
        if run.is_spent or not best.assessment.plan_excess:
            return
        own, routes = run.share(share, share), best.routes
        if turn and space.size <= _SMALL:
            wanted = [most, count + 1, count - 1, int(run.rng.integers(most)) + 1]
            routes = _spread(space, wanted[min(turn - 1, 3)], own)
            best.offer(routes)
        anneal_in_rounds(best, routes, best.schedule(own), own)


def _spread(space: SearchSpace, count: int, run: Run) -> Routes:
    """A new plan that begins with so many routes, each of one random job."""
    problem, nothing = space.problem, routes_of([], [])
    jobs = run.rng.permutation(missing_jobs(space, nothing, optional_too=True))
    counts = np.minimum(problem.fleet.vehicles["count"], count)
    types = run.rng.permutation(np.arange(len(counts)).repeat(counts))[:count]
    seeds = jobs[problem.stops["group"][jobs] < 0][: len(types)].tolist()
    partners = problem.stops["partner"].tolist()
    routes = routes_of(
        [[one, partners[one]][: 1 + (partners[one] >= 0)] for one in seeds],
        types[: len(seeds)].tolist(),
    )
    return fit_fleet(space, routes, run, missing_jobs(space, routes), hasty=True)[0]
