"""The first members of a population: annealings from one start, made in parallel.

Their subsidies differ, so that they end with different numbers of routes.
"""

import math
from collections.abc import Callable
from threading import Lock
from typing import NamedTuple

from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.settings import SUBSIDIES
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.space.space import SearchSpace

# Improves the incumbent, and returns what it has left of the run.
Stage = Callable[[Incumbent, Run], Run]


class _Founder(NamedTuple):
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


def found(anneal: Stage, best: Incumbent, count: int, run: Run) -> list[Routes]:
    """Returns the routes that each ends on. Their best are offered to the incumbent."""
    seeds = run.new_seeds(count)
    factors = 1.0, 1 / SUBSIDIES.spread**2, SUBSIDIES.spread
    start, lock = Assessed(best.routes, best.assessment), Lock()

    def pass_on(routes: Routes, assessment: Assessment) -> None:
        with lock:
            best.offer(routes)

    def make_job(index: int, own: Run) -> _Job:
        waves = math.ceil((count - index) / run.jobs_at_once)
        own = own.share(1 / count, 1 / waves).seeded(seeds[index])
        on_better = pass_on if own.may_be_cut_short else None
        factor = factors[index % len(factors)]
        return _Job(anneal, best.space, start, factor, own, on_better)

    founders = [*filter(None, run.spread(_anneal, make_job, count, best.space))]
    for one in founders:
        best.work += one.work
        best.offer(one.best)
    return [one.last for one in founders]


def _anneal(job: _Job) -> _Founder:
    own = Incumbent(job.space, *job.start, job.on_better)
    own.subsidy_factor = job.subsidy_factor
    job.anneal(own, job.run)
    return _Founder(own.routes, own.current, own.work)
