"""A start, from savings or a given plan; then the fleet; then refinement."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.diagnose import diagnose
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import heeding
from pyvrp_cwg.machine.workers import using_executor
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Incumbent,
    Quota,
    SearchSpace,
    Wording,
    improve_reworded,
    optimum_of,
    quota_for,
)
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.compiling import compiling_ahead, is_ready_too
from pyvrp_cwg.seeding.contest import Contest
from pyvrp_cwg.seeding.opening import Opener
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats
from pyvrp_cwg.seeding.watching import EndedError

# PyVRP's deadline leaves out its first local search. So in `solve`, a small problem is
# refined for this share of the time that its start took, however near the deadline.
_SMALL, _AFTER_OPENING = 300, 2.0
_LONGEST_GRACE = 0.03  # seconds
_PERSISTING = 0.3, 0.7, 2, 4  # times the effort, in runs that go on while each gains
_TO_GET_FEASIBLE = 0.25  # of the time, after which others may try


def build(
    space: SearchSpace,
    settings: Settings,
    clock: Clock,
    plan: Routes | None = None,
    vary_shape: bool = True,
) -> tuple[Routes, Assessment, Stats]:
    stats, watcher = Stats(), settings.watcher
    with (
        suppress(EndedError),
        timed(stats, "total"),
        using_executor(settings.executor),
        heeding(watcher.tell if watcher else None),
    ):
        best = _build(space, settings, clock, plan, vary_shape, stats)
        if watcher:
            watcher.tell(at_once=True)
        return best.routes, best.verdict, stats
    assert watcher and watcher.seen
    return *watcher.seen, stats


def _build(
    space: SearchSpace,
    settings: Settings,
    clock: Clock,
    plan: Routes | None,
    vary_shape: bool,
    stats: Stats,
) -> Incumbent:
    if (best := _solved(space, settings, stats) if vary_shape else None) is not None:
        return best
    rng, watcher = np.random.default_rng(settings.seed), settings.watcher
    refining = settings.level > 0 and space.size > 0
    quota = quota_for(
        settings.level, settings.budget is not None, clock, space.size, bool(watcher)
    )

    def usable(wording: Wording) -> bool:
        return not settings.gives_way or is_ready_too(wording.problem, space.problem)

    with compiling_ahead(space, refining):
        opener = Opener(
            space, settings, quota.for_fitting(space.size), rng, stats, usable
        )
        fine, coarse, start = (
            opener.from_savings(vary_shape) if plan is None else opener.from_plan(plan)
        )
        verdict = None if coarse.reductions else start.verdict
        best = Incumbent(
            space,
            coarse.restore(start.routes),
            verdict,
            watcher.note if watcher else None,
        )
        if watcher:
            watcher.note(best.routes, best.verdict)
            watcher.tell()
        if settings.gives_way and space.size <= _SMALL:
            quota = quota.at_least(min(_AFTER_OPENING * clock.elapsed, _LONGEST_GRACE))
        if settings.rival and settings.budget is not None:
            contest = Contest(best, settings.rival, clock)
            quota = replace(quota, is_outdone=contest.is_lost)
        if refining:
            with timed(stats, "refine"):
                _refine(best, (fine, coarse), start.routes, quota, rng, settings)
        stats.iterations += best.work
    return best


def _solved(space: SearchSpace, settings: Settings, stats: Stats) -> Incumbent | None:
    """The optimum of a tiny problem, unless plain savings are asked for."""
    if not settings.level:
        return None
    with timed(stats, "refine"):
        routes = optimum_of(space.problem)
    if routes is None or not (best := Incumbent(space, routes)).verdict.sound:
        return None
    if settings.device == "cuda":  # so that it is tried, and fails, as on any problem
        savings_routes(space.problem, space.rules, settings.savings, "cuda", stats)
    if settings.watcher:
        settings.watcher.note(best.routes, best.verdict)
    return best


def _refine(
    best: Incumbent,
    wordings: tuple[Wording, Wording],
    routes: Routes,
    quota: Quota,
    rng: np.random.Generator,
    settings: Settings,
) -> None:
    if settings.gives_way and not best.verdict.feasible:
        routes = improve_reworded(
            best, wordings, routes, quota.share(1, _TO_GET_FEASIBLE), rng
        )
        if not best.verdict.feasible:
            return
    for turn, factor in enumerate(_PERSISTING if settings.persists else [1]):
        before = best.verdict.rank
        routes = improve_reworded(best, wordings, routes, quota.scaled(factor), rng)
        if turn and best.verdict.rank == before:
            return


def cause_of_flaws(space: SearchSpace, routes: Routes, verdict: Assessment) -> str:
    return "" if verdict.sound else diagnose(space.problem, routes, verdict)


def warn_of(cause: str) -> None:
    """Warns on behalf of the caller's caller, if there is a cause."""
    if cause:
        warnings.warn(cause, SeedWarning, stacklevel=3)
