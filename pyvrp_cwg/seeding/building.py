"""A start, from savings or a given plan; then the fleet; then refinement."""

import warnings

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.diagnose import diagnose
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.improve import Refiner
from pyvrp_cwg.refine.settings import effort_for
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.compiling import compiling_ahead
from pyvrp_cwg.seeding.repair import repair
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import Starter
from pyvrp_cwg.seeding.stats import Stats

_HANDING_OVER = 3e-6  # seconds for each stop, kept back to return the routes


def build(
    space: SearchSpace,
    settings: Settings,
    clock: Clock,
    plan: Routes | None = None,
    vary_shape: bool = True,
) -> tuple[Routes, Assessment, Stats]:
    stats, rng = Stats(), np.random.default_rng(settings.seed)
    refining = settings.level > 0 and space.size > 0
    clock = clock.less(_HANDING_OVER * space.size * clock.to_be_used)
    with timed(stats, "total"), compiling_ahead(space, refining):
        # With time to spend, half of it may go on finding feasible routes.
        effort, fitting = settings.level, clock.as_cap()
        if clock.to_be_used:
            effort, fitting = (
                effort_for(10 * clock.left, space.size),
                fitting.share(0.5),
            )
        if plan is not None:
            with timed(stats, "refine"):
                routes, verdict, stats.iterations = repair(
                    space, plan, rng, fitting, effort
                )
        else:
            starter = Starter(space, settings.device, rng, fitting, stats, effort)
            start = starter.run(settings.savings)
            if refining:
                start = starter.try_smaller_vehicles(start)
            if refining and vary_shape:
                start = starter.try_other_shapes(start)
            routes, verdict = start.routes, start.verdict

        if settings.gives_way and not verdict.feasible:
            clock = clock.share(0.25)
        refiner = Refiner(space, routes, verdict, rng, settings.on_best)
        if refining and not clock.expired:
            with timed(stats, "refine"):
                refiner.improve(settings.level, clock)
        stats.iterations += refiner.work
    return refiner.routes, refiner.verdict, stats


def warn_if_flawed(space: SearchSpace, routes: Routes, verdict: Assessment) -> None:
    """Warns on behalf of the caller's caller."""
    if not verdict.sound:
        cause = diagnose(space.problem, routes, verdict)
        warnings.warn(cause, SeedWarning, stacklevel=3)
