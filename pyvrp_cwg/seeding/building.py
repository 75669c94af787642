"""A start, from savings or a given plan; then the fleet; then refinement."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyvrp_cwg.compiling.ahead import compiling_ahead, is_ready_too
from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.diagnosis.diagnose import diagnose, diagnose_in_advance
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import heeding
from pyvrp_cwg.machine.workers import using_executor
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Assessed,
    Incumbent,
    Presolved,
    Quota,
    SearchSpace,
    improve_reworded,
    optimum_of,
    quota_for,
)
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.contest import Contest
from pyvrp_cwg.seeding.observer import EndedError
from pyvrp_cwg.seeding.opening import Opener
from pyvrp_cwg.seeding.promises import Promises
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats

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
    stats, observer = Stats(), settings.observer
    with (
        suppress(EndedError),
        timed(stats, "total"),
        using_executor(settings.executor),
        heeding(observer.tell if observer else None),
    ):
        routes, assessment = _build(space, settings, clock, plan, vary_shape, stats)
        if observer:
            observer.note(routes, assessment)
            observer.tell(at_once=True)
        return routes, assessment, stats
    assert observer and observer.seen
    return *observer.seen, stats


def _build(
    space: SearchSpace,
    settings: Settings,
    clock: Clock,
    plan: Routes | None,
    vary_shape: bool,
    stats: Stats,
) -> Assessed:
    promises = Promises(space, plan, lists_by_type=not settings.is_part)
    if (best := _solved(space, settings, stats) if vary_shape else None) is not None:
        return promises.kept(best.routes, best.assessment)
    rng, observer = np.random.default_rng(settings.seed), settings.observer
    refining = settings.level > 0 and space.size > 0
    quota = quota_for(
        settings.level, settings.budget is not None, clock, space.size, bool(observer)
    )

    def usable(presolved: Presolved) -> bool:
        return not settings.precedes_pyvrp or is_ready_too(
            presolved.problem, space.problem
        )

    def note(routes: Routes, assessment: Assessment) -> None:
        if observer:
            observer.note(*promises.kept(routes, assessment))

    with compiling_ahead(space, refining):
        fitting = quota.for_fitting(space.size)
        opener = Opener(space, settings, fitting, rng, stats, usable, promises)
        presolved, start = (
            opener.from_savings(vary_shape) if plan is None else opener.from_plan(plan)
        )
        assessment = None if presolved.reductions else start.assessment
        best = Incumbent(space, presolved.restore(start.routes), assessment, note)
        note(best.routes, best.assessment)
        if observer:
            observer.tell()
        if settings.precedes_pyvrp and space.size <= _SMALL:
            quota = quota.at_least(min(_AFTER_OPENING * clock.elapsed, _LONGEST_GRACE))
        if settings.rival and settings.budget is not None:
            contest = Contest(best, settings.rival, clock)
            quota = replace(quota, is_outdone=contest.is_lost)
        if refining:
            if presolved.reductions and promises.plain:
                best.offer(promises.plain.routes)
            with timed(stats, "refine"):
                _refine(best, presolved, start.routes, quota, rng, settings)
        stats.iterations += best.work
    return promises.kept(best.routes, best.assessment)


def _solved(space: SearchSpace, settings: Settings, stats: Stats) -> Incumbent | None:
    """The optimum of a tiny problem, unless plain savings are asked for."""
    if not settings.level:
        return None
    with timed(stats, "refine"):
        routes = optimum_of(space.problem)
    if routes is None or not (best := Incumbent(space, routes)).assessment.feasible:
        return None
    if settings.device == "cuda":  # so that it is tried, and fails, as on any problem
        savings_routes(
            space.problem, space.constraints, settings.savings, "cuda", stats
        )
    return best


def _refine(
    best: Incumbent,
    presolved: Presolved,
    routes: Routes,
    quota: Quota,
    rng: np.random.Generator,
    settings: Settings,
) -> None:
    if settings.precedes_pyvrp and not best.assessment.feasible_to_pyvrp:
        routes = improve_reworded(
            best, presolved, routes, quota.share(1, _TO_GET_FEASIBLE), rng
        )
        if not best.assessment.feasible_to_pyvrp:
            return
    for turn, factor in enumerate(_PERSISTING if settings.persists else [1]):
        before = best.assessment.rank
        routes = improve_reworded(best, presolved, routes, quota.scaled(factor), rng)
        if turn and best.assessment.rank == before:
            return


def cause_of_flaws(space: SearchSpace, routes: Routes, assessment: Assessment) -> str:
    return "" if assessment.feasible else diagnose(space.problem, routes, assessment)


def warn_of(cause: str, stacklevel: int = 3) -> None:
    """Warns on behalf of the caller's caller, if there is a cause."""
    if cause:
        warnings.warn(cause, SeedWarning, stacklevel=stacklevel)


def warn_in_advance(problem: Problem, is_long: bool, stacklevel: int = 4) -> bool:
    """Before a long search, if one sum proves that it must fail. Says if it warned."""
    warn_of(cause := diagnose_in_advance(problem) if is_long else "", stacklevel)
    return bool(cause)
