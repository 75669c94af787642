"""Packs in the last jobs whose prizes dwarf a route, as if they were required.

No slope leads annealing to a plan with room for one more. Mending and placing, which
find room for a required stop, do not need one.
"""

import math
from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.choices import jobs_left_out
from pyvrp_cwg.diagnosis.shortfall import shortfall
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine.repair.feasibility import missing_jobs, visits_of
from pyvrp_cwg.refine.repair.fit_fleet import fit_fleet
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.pacing import affordable, for_fitting
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.stages.settings import PACKING

_MOST_TYPES = 64  # on which a job is tried alone


def pack_vast_prizes(best: Incumbent, run: Run) -> Run:
    """A brief annealing first shows whether so few are left that all may fit."""
    space = best.space
    if run.is_spent or not (best.assessment.feasible and space.has_prizes):
        return run
    is_vast = space.prizes > PACKING.routes * best.assessment.route_costs.max(initial=0)
    if not (best.routes.num_routes and len(_left_out(best, is_vast))):
        return run
    own = run.share(PACKING.first, PACKING.first)
    anneal_in_rounds(best, best.routes, best.schedule(own), own)
    jobs, most = (
        _left_out(best, is_vast),
        PACKING.few + PACKING.share * space.num_visits,
    )
    if 0 < len(jobs) <= most:
        own = for_fitting(run, space.size).share(1, PACKING.time)
        for job in jobs[_fit_alone(space, jobs)].tolist():
            if own.is_spent or not _pack(best, job, is_vast, own):
                break
    return affordable(run.scaled(1 - PACKING.first), space.size)


def _pack(best: Incumbent, job: int, is_vast: np.ndarray, run: Run) -> bool:
    """Requires this job and the vast ones that are served. Says whether all fit."""
    served = best.routes.stops[is_vast[best.routes.stops]]
    if shortfall(strict := _requiring(best.space.problem, np.append(served, job))):
        return False
    space = SearchSpace(strict, threads=run.threads)
    patience = PACKING.patience * math.sqrt(
        run.effort * min(PACKING.stops / space.size, 1)
    )
    routes, assessment, work = fit_fleet(
        space, best.routes, run, missing_jobs(space, best.routes), patience
    )
    best.work += work
    best.offer(routes)
    return assessment.feasible


def _left_out(best: Incumbent, is_vast: np.ndarray) -> np.ndarray:
    jobs = jobs_left_out(best.space.problem, best.routes)
    groups = best.space.problem.stops["group"][jobs := jobs[is_vast[jobs]]]
    return jobs[
        np.unique(np.where(groups < 0, -1 - jobs, groups), return_index=True)[1]
    ]


def _fit_alone(space: SearchSpace, jobs: np.ndarray) -> np.ndarray:
    """One that no vehicle can serve would spoil the attempt for the others."""
    visits = visits_of(space.problem, jobs)
    fits = space.problem.stops["group"][jobs] >= 0
    for kind in range(len(space.problem.fleet.vehicles)):
        if kind == _MOST_TYPES or fits.all():
            return np.ones_like(fits)
        fits |= ~space.assess(routes_of(visits, [kind] * len(jobs))).flawed
    return fits


def _requiring(problem: Problem, jobs: np.ndarray) -> Problem:
    stops, group_required = problem.stops.copy(), problem.group_required.copy()
    groups, partners = stops["group"][jobs], stops["partner"][jobs]
    stops["required"][np.append(jobs[groups < 0], partners[partners >= 0])] = True
    group_required[groups[groups >= 0]] = True
    stops["prize"][np.isin(stops["group"], groups[groups >= 0])] = 0
    return replace(problem, stops=stops, group_required=group_required)
