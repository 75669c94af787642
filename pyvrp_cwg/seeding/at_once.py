"""Builds routes in one job, where that suits the problem and the call."""

from dataclasses import replace

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.machine.clock import Clock, now
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.refine import (
    Found,
    SearchSpace,
    affordable,
    whole_job,
)
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.promises import note
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats

_USUAL = SavingsParams()
_SHARED_FROM = 0.05  # seconds, from which a budget gains more from further threads


def build_at_once(problem: Problem, settings: Settings) -> tuple[Found, Stats] | None:
    """Gives what ``build`` would, without its driver, where nobody looks on."""
    if settings.needs_run or _asks_for_pipeline(settings):
        return None
    began, shape = now(), settings.savings.shape
    if not (job := whole_job(problem, settings.level, settings.seed, shape)):
        return None
    run = Run(clock=Clock(interrupt=settings.interrupt)) if settings.level else None
    if (found := job.do(run)) is None:
        return None
    return found, counted(found, now() - began)


def build_in_one_job(
    space: SearchSpace, settings: Settings, run: Run, vary_shape: bool, stats: Stats
) -> Assessed | None:
    def on_better(found: Found) -> None:
        note(Assessed(found.routes, space.assess(found.routes)), run)

    began, problem, params = now(), space.problem, settings.savings
    is_shared = run.parallelism > 1 or (run.is_budget and run.workers)
    if settings.persists or (is_shared and run.clock.left > _SHARED_FROM):
        return None
    if _asks_for_pipeline(settings) and not run.effort:
        return None
    effort = affordable(run, space.size).effort if run.is_budget else run.effort
    job = whole_job(problem, effort, settings.seed, params.shape, vary_shape)
    if not (job and (found := job.do(run, on_better if run.observer else None))):
        return None
    vars(stats).update(vars(counted(found, now() - began)), total_seconds=0.0)
    if _asks_for_pipeline(settings):  # which gives the same savings routes
        savings_routes(problem, space.constraints, params, settings.device, stats)
    return Assessed(found.routes, space.assess(found.routes))


def counted(found: Found, seconds: float) -> Stats:
    """One call does all, so its time counts as refining, or else as listing pairs."""
    return Stats(
        savings_seconds=0.0 if found.work else seconds,
        pairs_generated=found.pairs,
        pairs_scanned=found.pairs,
        bands=1,
        refine_seconds=seconds if found.work else 0.0,
        total_seconds=seconds,
        iterations=found.work,
    )


def _asks_for_pipeline(settings: Settings) -> bool:
    params = settings.savings
    is_usual = params == _USUAL or replace(params, shape=1.0) == _USUAL
    return settings.device == "cuda" or not is_usual
