"""Tries again where the workloads are not yet within their band."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.repair.feasibility import missing_jobs, of_one_job_each
from pyvrp_cwg.refine.repair.fit_fleet import HASTE, fit_fleet
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.space.space import SearchSpace

_SMALL = 64  # stops, up to which any number of routes is worth a try
_TURNS, _LEAST_EFFORT = 8, 0.1
_OF_BUDGET = 0.02  # for each turn, before the main search
_SHARE, _COOLED = 0.25, 0.5  # of the work for a turn, and how far into the cooling
_PART_STOPS = 10_000  # as a small part has no hold on the mean
_PROGRESS = 0.9  # the excess must fall to this share, for another turn


def reach_band_early(best: Incumbent, run: Run) -> Run:
    """A budget has no time left at its end."""
    if run.is_budget:
        reach_band(best, run, _OF_BUDGET)
    return run


def reach_band(best: Incumbent, run: Run, share: float = 1) -> None:
    """Each turn gets this share of the run."""
    is_small, excess = best.space.size <= _SMALL, np.inf
    for turn in range(_TURNS):
        before, excess = excess, best.assessment.plan_excess
        if run.is_spent or not excess or (excess > _PROGRESS * before and not is_small):
            return
        own, routes = run.share(share, share), best.routes
        schedule = best.schedule(own)
        if not is_small:
            schedule = replace(
                schedule.from_progress(_COOLED),
                work=_SHARE * schedule.work,
                rounds=1,
                part_stops=_PART_STOPS,
            )
        elif turn:  # annealing cannot change the number of routes by much
            count, most = routes.num_routes, min(best.space.problem.fleet.size, _SMALL)
            wanted = [
                most,
                count + 1,
                max(count - 1, 1),
                int(run.rng.integers(most)) + 1,
            ]
            best.offer(routes := _spread(best.space, wanted[min(turn - 1, 3)], own))
        anneal_in_rounds(best, routes, schedule, own)


def _spread(space: SearchSpace, count: int, run: Run) -> Routes:
    """A new plan that begins with so many routes, each of one random job."""
    counts = np.minimum(space.problem.fleet.vehicles["count"], count)
    types = run.rng.permutation(np.arange(len(counts)).repeat(counts))[:count]
    routes = of_one_job_each(space, types.tolist(), run.rng)
    return fit_fleet(space, routes, run, missing_jobs(space, routes), HASTE)[0]


def with_effort_for_band(best: Incumbent, run: Run) -> Run:
    """Only annealing keeps to a band, so a run without any effort gets a little."""
    is_needed = best.assessment.plan_excess and not run.effort
    return replace(run, effort=_LEAST_EFFORT) if is_needed else run
