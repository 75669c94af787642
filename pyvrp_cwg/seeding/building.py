"""Builds routes: a start from savings or a given plan, and then refinement."""

from dataclasses import replace

from pyvrp_cwg.constraints.assess import Assessed, Assessment
from pyvrp_cwg.constraints.workloads import without_bands
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    BALANCING,
    REPEATED_FROM,
    REPEATED_UNTIL,
    Incumbent,
    Presolved,
    SearchSpace,
    for_building,
    for_fitting,
    improve_presolved,
    optimum_of,
    with_effort_for_band,
)
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.compact import build_compactly
from pyvrp_cwg.seeding.opening import Opener
from pyvrp_cwg.seeding.promises import Promises, handed_out, note
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats

# PyVRP's deadline leaves out its first local search. So in `solve`, a small problem is
# refined for this share of the time that its start took, however near the deadline.
_SMALL, _AFTER_OPENING = 300, 2.0
_LONGEST_GRACE = 0.03  # seconds
_PERSISTING = 0.3, 0.7, 2, 4  # times the effort, in turns that go on while each gains
_TO_GET_FEASIBLE = 0.25  # of the time, after which PyVRP may try


def build(
    space: SearchSpace,
    settings: Settings,
    plan: Routes | None = None,
    run: Run | None = None,
    vary_shape: bool = True,
) -> tuple[Routes, Assessment, Stats]:
    """The ``run`` is that of the settings, if the caller has already started it."""
    run = for_building(run or settings.start_run(), space.size)
    stats, promises = Stats(), Promises(space, plan)
    with timed(stats, "total"):
        if plan is None and (
            found := build_compactly(space, settings, run, vary_shape, stats)
        ):
            return *handed_out(found, run), stats
    if plan is None and run.effort and (loose := without_bands(space.problem)):
        # A band hinders the choice of vehicles and stops, so that is made without it.
        own = replace(run.share(BALANCING.loose, BALANCING.loose_time), observer=None)
        plan, _, stats = build(
            SearchSpace(loose, threads=run.threads), settings, None, own
        )
        promises = Promises(space, plan)
    with timed(stats, "total"), run.with_workers():
        best = _solved_exactly(space, settings, stats) if vary_shape else None
        if best is None:
            opener = Opener(
                space, settings, for_fitting(run, space.size), stats, promises
            )
            presolved, start = (
                opener.from_savings(vary_shape)
                if plan is None
                else opener.from_plan(plan)
            )
            best = _incumbent(presolved, start, promises, run)
            run = with_effort_for_band(best, run)
            if run.effort and space.size:
                with timed(stats, "refine"):
                    _refine(best, presolved, start.routes, settings, run, plan is None)
            stats.iterations += best.work
        return *handed_out(promises.kept(best.routes, best.assessment), run), stats


def _solved_exactly(
    space: SearchSpace, settings: Settings, stats: Stats
) -> Incumbent | None:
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


def _incumbent(
    presolved: Presolved, start: Assessed, promises: Promises, run: Run
) -> Incumbent:
    """Makes the incumbent of the user's own problem, which tells the observer of each
    better plan.
    """

    def on_better(routes: Routes, assessment: Assessment) -> None:
        if run.observer:
            note(promises.kept(routes, assessment), run)

    known = None if presolved.reductions else start.assessment
    best = Incumbent(
        presolved.original, presolved.restore(start.routes), known, on_better
    )
    on_better(best.routes, best.assessment)
    run.poll()
    if presolved.reductions and promises.plain:
        best.offer(promises.plain.routes)
    return best


def _refine(
    best: Incumbent,
    presolved: Presolved,
    routes: Routes,
    settings: Settings,
    run: Run,
    is_new: bool,
) -> None:
    """``is_new`` says that the routes come from savings, and not from a given plan."""
    if settings.precedes_pyvrp and best.space.size <= _SMALL:
        grace = min(_AFTER_OPENING * run.clock.elapsed, _LONGEST_GRACE)
        run = replace(run, clock=run.clock.lasting(grace))
    if settings.precedes_pyvrp and not best.assessment.feasible_to_pyvrp:
        first = run.share(1, _TO_GET_FEASIBLE)
        routes = improve_presolved(best, presolved, routes, first)
        if not best.assessment.feasible_to_pyvrp:
            return
    is_small = best.space.size <= REPEATED_UNTIL
    if is_small and run.effort >= REPEATED_FROM and not run.is_budget:
        # One run in a few ends badly, however long. So the default's is among them.
        default, stats = replace(run, effort=1.0, observer=None), Stats()
        own = replace(settings, persists=False)
        if found := is_new and build_compactly(best.space, own, default, True, stats):
            best.offer(found.routes)
            best.work += stats.iterations
        else:
            routes = improve_presolved(
                best, presolved, routes, replace(run, effort=1.0)
            )
        run = replace(run, effort=run.effort - 1)
    for turn, factor in enumerate(_PERSISTING if settings.persists else [1]):
        before = best.assessment.rank
        routes = improve_presolved(best, presolved, routes, run.scaled(factor))
        if turn and best.assessment.rank == before:
            return
