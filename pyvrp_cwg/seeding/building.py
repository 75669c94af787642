"""A start, from savings or a given plan; then the fleet; then refinement."""

import warnings

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.diagnose import diagnose
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Incumbent,
    Quota,
    SearchSpace,
    Wording,
    improve_reworded,
    quota_for,
)
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.compiling import compiling_ahead, is_ready_too
from pyvrp_cwg.seeding.opening import Opener
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats

_TO_GET_FEASIBLE = 0.25  # of the time, after which others may try


def build(
    space: SearchSpace,
    settings: Settings,
    clock: Clock,
    plan: Routes | None = None,
    vary_shape: bool = True,
) -> tuple[Routes, Assessment, Stats]:
    stats, rng = Stats(), np.random.default_rng(settings.seed)
    refining = settings.level > 0 and space.size > 0
    quota = quota_for(settings.level, settings.budget is not None, clock, space.size)

    def report(routes: Routes, verdict: Assessment) -> None:
        if settings.on_best and verdict.feasible:
            settings.on_best(verdict.cost)

    def usable(wording: Wording) -> bool:
        return not settings.gives_way or is_ready_too(wording.problem, space.problem)

    with timed(stats, "total"), compiling_ahead(space, refining):
        opener = Opener(
            space, settings, quota.for_fitting(space.size), rng, stats, usable
        )
        fine, coarse, start = (
            opener.from_savings(vary_shape) if plan is None else opener.from_plan(plan)
        )
        verdict = None if coarse.reductions else start.verdict
        best = Incumbent(space, coarse.restore(start.routes), verdict, report)
        report(best.routes, best.verdict)
        if refining:
            with timed(stats, "refine"):
                _refine(
                    best, (fine, coarse), start.routes, quota, rng, settings.gives_way
                )
        stats.iterations += best.work
    return best.routes, best.verdict, stats


def _refine(
    best: Incumbent,
    wordings: tuple[Wording, Wording],
    routes: Routes,
    quota: Quota,
    rng: np.random.Generator,
    gives_way: bool,
) -> None:
    if gives_way and not best.verdict.feasible:
        improve_reworded(best, wordings, routes, quota.share(1, _TO_GET_FEASIBLE), rng)
        if not best.verdict.feasible:
            return
        user = Wording(best.space)
        wordings, routes = (user, user), best.routes
    improve_reworded(best, wordings, routes, quota, rng)


def cause_of_flaws(space: SearchSpace, routes: Routes, verdict: Assessment) -> str:
    return "" if verdict.sound else diagnose(space.problem, routes, verdict)


def warn_of(cause: str) -> None:
    """Warns on behalf of the caller's caller, if there is a cause."""
    if cause:
        warnings.warn(cause, SeedWarning, stacklevel=3)
