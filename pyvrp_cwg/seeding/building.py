"""The driver: one loop over the stages that take a problem to its routes."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.workloads import without_bands
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    BALANCING,
    REPEATED_FROM,
    REPEATED_UNTIL,
    GpuJobs,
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
from pyvrp_cwg.seeding.at_once import build_in_one_job
from pyvrp_cwg.seeding.opening import Opener
from pyvrp_cwg.seeding.promises import Promises, handed_out, note
from pyvrp_cwg.seeding.settings import STAGED_EFFORT, Settings
from pyvrp_cwg.seeding.stats import Stats

# PyVRP's deadline leaves out its first local search. So in `solve`, a small problem is
# refined for this share of the time that its start took, however near the deadline.
_SMALL, _AFTER_OPENING = 300, 2.0
_LONGEST_GRACE = 0.03  # seconds
_PERSISTING = 0.3, 0.7, 2, 4  # times the effort, in turns that go on while each gains
_TO_GET_FEASIBLE = 0.25  # of the time, after which PyVRP may try


@dataclass
class Build:
    """What the stages of one call pass on to each other."""

    space: SearchSpace
    settings: Settings
    plan: Routes | None  # to start from, in place of savings
    run: Run  # what is left of it
    vary_shape: bool
    promises: Promises
    stats: Stats = field(default_factory=Stats)
    until_end: ExitStack = field(default_factory=ExitStack)
    best: Incumbent = field(init=False)  # of the user's own problem
    presolved: Presolved = field(init=False)
    current: Routes = field(init=False)  # of the presolved problem, to go on from

    def begin(self, routes: Routes, assessment: Assessment | None = None) -> None:
        """Takes the first plan. The observer is told of it, and of each better one."""

        def on_better(routes: Routes, assessment: Assessment) -> None:
            if self.run.observer and assessment.feasible:
                note(self.promises.kept(routes, assessment), self.run)

        self.best = Incumbent(self.space, routes, assessment, on_better)
        on_better(self.best.routes, self.best.assessment)


Stage = Callable[[Build], bool]  # it says whether the call is over


def build(
    space: SearchSpace,
    settings: Settings,
    plan: Routes | None = None,
    run: Run | None = None,
    vary_shape: bool = True,
    stages: Sequence[Stage] = (),
) -> tuple[Routes, Assessment, Stats]:
    """The ``run`` is that of the settings, if the caller has already started it."""
    run = for_building(run or settings.start_run(), space.problem)
    job = Build(space, settings, plan, run, vary_shape, Promises(space, plan))
    with timed(job.stats, "total"), job.until_end:
        for stage in stages or STAGES:
            if stage(job):
                break
        job.stats.iterations += job.best.work
        found = job.promises.kept(job.best.routes, job.best.assessment)
        return *handed_out(found, job.run), job.stats


def do_in_one_job(job: Build) -> bool:
    """A small plain problem needs no other stage."""
    if job.plan is not None:
        return False
    found = build_in_one_job(
        job.space, job.settings, job.run, job.vary_shape, job.stats
    )
    if found:
        job.best = Incumbent(job.space, *found)
    return found is not None


def start_without_bands(job: Build) -> bool:
    """A band hinders the choice of vehicles and stops, so that is made without it."""
    run, problem = job.run, job.space.problem
    if job.plan is None and run.effort and (loose := without_bands(problem)):
        own = replace(run.share(BALANCING.loose, BALANCING.loose_time), observer=None)
        space = SearchSpace(loose, threads=run.threads)
        job.plan, _, stats = build(space, job.settings, None, own)
        vars(job.stats).update(vars(stats), total_seconds=0.0)
        job.promises = Promises(job.space, job.plan)
    return False


def take_default_effort(job: Build) -> bool:
    if job.settings.effort is None and not job.run.is_budget:
        job.run = job.run.scaled(_default_effort(job.space))
    return False


def _default_effort(space: SearchSpace) -> float:
    return STAGED_EFFORT if space.problem.fleet.size > 1 else 1.0


def call_workers(job: Build) -> bool:
    job.until_end.enter_context(job.run.with_workers())
    if job.settings.device == "cuda":
        from pyvrp_cwg.savings.cuda import runtime

        job.run = replace(job.run, card=GpuJobs(runtime.open_gpu()))
    return False


def solve_exactly(job: Build) -> bool:
    """A tiny problem gets its optimum, unless savings alone are asked for."""
    space, settings = job.space, job.settings
    if not (job.vary_shape and settings.level):
        return False
    with timed(job.stats, "refine"):
        routes = optimum_of(space.problem)
    if routes is None or not (best := Incumbent(space, routes)).assessment.feasible:
        return False
    if settings.device == "cuda":  # so that it is tried, and fails, as on any problem
        params = settings.savings
        savings_routes(space.problem, space.constraints, params, "cuda", job.stats)
    job.best = best
    return True


def start(job: Build) -> bool:
    """Presolves, and fits savings routes or the given plan to the fleet."""
    size, promises = job.space.size, job.promises
    fitting = for_fitting(job.run, size)
    opener = Opener(job.space, job.settings, fitting, job.stats, promises)
    job.presolved, first = (
        opener.from_savings(job.vary_shape)
        if job.plan is None
        else opener.from_plan(job.plan)
    )
    job.current, is_reduced = first.routes, bool(job.presolved.reductions)
    job.begin(
        job.presolved.restore(job.current), None if is_reduced else first.assessment
    )
    job.run.poll()
    if is_reduced and promises.plain:
        job.best.offer(promises.plain.routes)
    job.run = with_effort_for_band(job.best, job.run)
    job.until_end.enter_context(timed(job.stats, "refine"))
    return not (job.run.effort and size)


def get_feasible_for_pyvrp(job: Build) -> bool:
    """If part of the time gives no feasible routes, PyVRP gets the rest."""
    if not job.settings.precedes_pyvrp:
        return False
    if job.space.size <= _SMALL:
        grace = min(_AFTER_OPENING * job.run.clock.elapsed, _LONGEST_GRACE)
        job.run = replace(job.run, clock=job.run.clock.lasting(grace))
    if not job.best.assessment.feasible_to_pyvrp:
        first = job.run.share(1, _TO_GET_FEASIBLE)
        job.current = improve_presolved(job.best, job.presolved, job.current, first)
    return not job.best.assessment.feasible_to_pyvrp


def repeat_the_default(job: Build) -> bool:
    """One run in a few ends badly, however long. So the default's is among them."""
    run, best, stats = job.run, job.best, Stats()
    if job.space.size > REPEATED_UNTIL or run.effort < REPEATED_FROM or run.is_budget:
        return False
    default = replace(run, effort=_default_effort(job.space))
    own, unseen = (
        replace(job.settings, persists=False),
        replace(run, effort=1.0, observer=None),
    )
    if job.plan is None and (
        found := build_in_one_job(job.space, own, unseen, True, stats)
    ):
        best.offer(found.routes)
        best.work += stats.iterations
    else:
        job.current = improve_presolved(best, job.presolved, job.current, default)
    job.run = replace(run, effort=run.effort - 1)
    return False


def search(job: Build) -> bool:
    """Nearly all the time goes here. ``refine/pipeline.py`` has its steps."""
    for turn, factor in enumerate(_PERSISTING if job.settings.persists else [1]):
        before, run = job.best.assessment.rank, job.run.scaled(factor)
        job.current = improve_presolved(job.best, job.presolved, job.current, run)
        if turn and job.best.assessment.rank == before:
            break
    return True


STAGES: tuple[Stage, ...] = (
    do_in_one_job,
    start_without_bands,
    take_default_effort,
    call_workers,
    solve_exactly,
    start,
    get_feasible_for_pyvrp,
    repeat_the_default,
    search,
)
