"""Several runs from one start, with different subsidies, on threads or workers."""

import math
from collections.abc import Callable
from threading import Lock
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.machine.workers import num_lanes, spread
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.settings import SUBSIDIES
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.stages.run import run_once


class Run(NamedTuple):
    subsidy_factor: float
    best: Routes
    last: Routes  # that it ended on
    work: int


class _Job(NamedTuple):
    space: SearchSpace
    start: tuple[Routes, Assessment]
    subsidy_factor: float
    quota: Quota
    seed: int
    on_better: Callable[[Routes, Assessment], object] | None


def subsidy_factors() -> list[float]:
    return [1.0, 1 / SUBSIDIES.spread**2, SUBSIDIES.spread]


def run_apart(
    best: Incumbent, count: int, quota: Quota, rng: np.random.Generator
) -> list[Run]:
    """They share the quota, and their results are offered to the incumbent."""
    seeds = rng.integers(1 << 63, size=count).tolist()
    start, lock, lanes = (best.routes, best.assessment), Lock(), num_lanes()
    _ = best.space.neighbours  # found once, on all threads

    def pass_on(routes: Routes, assessment: Assessment) -> None:
        with lock:
            best.offer(routes)

    def make_job(index: int, is_sent: bool) -> _Job:
        own = quota.for_job(1 / count, 1 / math.ceil((count - index) / lanes))
        subsidy_factor = subsidy_factors()[index % len(subsidy_factors())]
        on_better = pass_on if quota.is_steady and not is_sent else None
        return _Job(best.space, start, subsidy_factor, own, seeds[index], on_better)

    runs = [*filter(None, spread(_run, make_job, count, quota.clock))]
    for run in runs:
        best.work += run.work
        best.offer(run.best)
    return runs


def _run(job: _Job) -> Run:
    own = Incumbent(job.space, *job.start, job.on_better)
    own.subsidy_factor = job.subsidy_factor
    last = run_once(own, job.quota, np.random.default_rng(job.seed))
    return Run(job.subsidy_factor, own.routes, last, own.work)
