"""A start, from savings or a given plan; then the fleet; then refinement."""

import warnings

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.diagnose import diagnose
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import Incumbent, Quota, SearchSpace, improve_routes, quota_for
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.compiling import compiling_ahead
from pyvrp_cwg.seeding.repair import repair
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import Starter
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
    with timed(stats, "total"), compiling_ahead(space, refining):
        fitting = quota.for_fitting(space.size)
        if plan is not None:
            with timed(stats, "refine"):
                routes, verdict, stats.iterations = repair(
                    space, plan, rng, fitting.clock, fitting.effort
                )
        else:
            starter = Starter(
                space, settings.device, rng, fitting.clock, stats, fitting.effort
            )
            start = starter.run(settings.savings)
            if refining:
                start = starter.try_smaller_vehicles(start)
            if refining and vary_shape:
                start = starter.try_other_shapes(start)
            routes, verdict = start.routes, start.verdict

        best = Incumbent(space, routes, verdict, settings.on_best)
        if refining:
            with timed(stats, "refine"):
                _refine(best, quota, rng, settings.gives_way)
        stats.iterations += best.work
    return best.routes, best.verdict, stats


def _refine(
    best: Incumbent, quota: Quota, rng: np.random.Generator, gives_way: bool
) -> None:
    if gives_way and not best.verdict.feasible:
        improve_routes(best, quota.share(1, _TO_GET_FEASIBLE), rng)
        if not best.verdict.feasible:
            return
    improve_routes(best, quota, rng)


def warn_if_flawed(space: SearchSpace, routes: Routes, verdict: Assessment) -> None:
    """Warns on behalf of the caller's caller."""
    if not verdict.sound:
        cause = diagnose(space.problem, routes, verdict)
        warnings.warn(cause, SeedWarning, stacklevel=3)
