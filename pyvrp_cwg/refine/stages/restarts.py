"""Anneals several times from one start, with different subsidies and in parallel."""

import math
from collections.abc import Callable
from threading import Lock
from typing import NamedTuple

from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.settings import SUBSIDIES
from pyvrp_cwg.refine.space.space import SearchSpace

# Improves the incumbent, and returns what it has left of the run.
Stage = Callable[[Incumbent, Run], Run]


class Restart(NamedTuple):
    subsidy_factor: float
    best: Routes
    last: Routes  # that it ended on
    work: int


class _Job(NamedTuple):
    anneal: Stage
    space: SearchSpace
    start: Assessed
    subsidy_factor: float
    run: Run
    on_better: Callable[[Routes, Assessment], object] | None


def subsidy_factors() -> list[float]:
    return [1.0, 1 / SUBSIDIES.spread**2, SUBSIDIES.spread]


def restart(anneal: Stage, best: Incumbent, count: int, run: Run) -> list[Restart]:
    """They share the run, and their results are offered to the incumbent."""
    seeds, factors = run.new_seeds(count), subsidy_factors()
    start, lock = Assessed(best.routes, best.assessment), Lock()
    _ = best.space.neighbours  # found once, on all threads

    def pass_on(routes: Routes, assessment: Assessment) -> None:
        with lock:
            best.offer(routes)

    def make_job(index: int, own: Run) -> _Job:
        waves = math.ceil((count - index) / run.jobs_at_once)
        own = own.share(1 / count, 1 / waves).seeded(seeds[index])
        on_better = pass_on if own.may_be_cut_short else None
        factor = factors[index % len(factors)]
        return _Job(anneal, best.space, start, factor, own, on_better)

    restarts = [*filter(None, run.spread(_anneal, make_job, count))]
    for one in restarts:
        best.work += one.work
        best.offer(one.best)
    return restarts


def _anneal(job: _Job) -> Restart:
    own = Incumbent(job.space, *job.start, job.on_better)
    own.subsidy_factor = job.subsidy_factor
    job.anneal(own, job.run)
    return Restart(job.subsidy_factor, own.routes, own.current, own.work)
