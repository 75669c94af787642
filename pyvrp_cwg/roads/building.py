"""Builds routes on real roads. A large problem asks only for the tables of parts.

Straight lines then decide which routes share a part, and nothing else. Every leg of a
plan has been asked for, so its cost and its feasibility are the roads' own.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from typing import cast

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.diagnosis.diagnose import diagnose_without_distances
from pyvrp_cwg.diagnosis.warning import cause_of_flaws, warn_of
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Incumbent,
    Job,
    Outcome,
    SearchSpace,
    Task,
    affordable,
    anneal_in_rounds,
    anneal_part,
    for_fitting,
    improve,
    with_effort_for_band,
)
from pyvrp_cwg.roads import parts
from pyvrp_cwg.roads.asking import Asker, StalledError
from pyvrp_cwg.roads.calibration import calibrate
from pyvrp_cwg.roads.parts import RoadDecomposition, RoadSpace
from pyvrp_cwg.roads.road_map import RoadMap
from pyvrp_cwg.roads.sketch import sketch
from pyvrp_cwg.roads.store import Roads, whole_table
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.building import Build, Stage, build, call_workers
from pyvrp_cwg.seeding.given_plan import completed_plan
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import Starter
from pyvrp_cwg.seeding.stats import Stats

# Up to here, the tables of parts would be most of the whole table anyway.
_MOST_FOR_WHOLE = 2500  # locations
_FOR_WHOLE = 0.7  # of the time, which may go on asking for it
_POOR_FIT = 0.5  # a rank correlation between straight lines and roads
_WORK = 4  # times the usual, as parts on estimates make less of it
_FIRST_SHARE = 0.2  # of the work, for the round that starts each part anew
_REHEATING = 0.15  # how far into the cooling the other rounds begin
_ROUNDS, _MOST_ROUNDS = 7, 32  # of those at effort 1, and at any
_ROUNDS_TO_MEND = 4  # more, while the routes are infeasible


def build_on_roads(
    problem: Problem, roads: Roads, settings: Settings, plan: Routes | None, run: Run
) -> tuple[Routes, Assessment, Stats, str]:
    """Returns what ``build`` does, and the cause of any flaws."""
    with timed(whole := Stats(), "total"), Asker(roads.service, run) as asker:
        calibrate(roads, asker)
        if matrices := _whole_table(roads, asker, run):
            space = SearchSpace(
                replace(problem, geometry=matrices), threads=run.threads
            )
            routes, assessment, stats = build(space, settings, plan, run)
            cause = cause_of_flaws(space.problem, routes, assessment)
        else:
            _warn_of_poor_fit(roads)
            road_map = RoadMap(roads, asker, run.clock.limited or bool(run.observer))
            space = RoadSpace(
                replace(problem, geometry=roads.plane), road_map, run.threads
            )
            if plan is not None and not plan.num_routes and run.effort:
                plan = None  # it would give no parts
            routes, assessment, stats = build(space, settings, plan, run, True, _STAGES)
            cause = diagnose_without_distances(problem, routes, assessment)
    return routes, assessment, replace(stats, total_seconds=whole.total_seconds), cause


def _whole_table(roads: Roads, asker: Asker, run: Run) -> Matrices | None:
    """Returns None if parts ask for far less, or if the service is too slow for it."""
    if roads.sites[-1] >= _MOST_FOR_WHOLE:
        return None
    pairs = product(cells := range(len(roads.cells)), cells)
    clock = run.clock.share(_FOR_WHOLE)
    if asker.seconds_for(sum(not roads.has(pair) for pair in pairs)) > clock.left:
        return None
    return whole_table(roads, asker, roads.sites[-1] + 1, 0, clock)


def _warn_of_poor_fit(roads: Roads) -> None:
    if roads.fit is not None and roads.fit < _POOR_FIT:
        warn_of(
            "These roads fit no map, so the problem may be split badly, and the routes "
            "dear. If the whole table fits in memory, solve Problem.to_data() instead.",
            stacklevel=6,
        )


def _start_from_sketch(job: Build) -> bool:
    job.begin(sketch(job.space.problem, job.settings, job.plan, job.run, job.stats))
    return False


def _refine_in_parts(job: Build) -> bool:
    """Starts each part anew on its roads, anneals, and mends while that is needed."""
    best, run = job.best, with_effort_for_band(job.best, job.run)
    decomposition = RoadDecomposition(cast(RoadSpace, job.space))

    def in_rounds(rounds: int, own: Run, task: Task) -> None:
        schedule = best.schedule(replace(own, effort=own.effort or 1))
        schedule = replace(schedule, rounds=rounds, part_stops=parts.PART_STOPS)
        schedule = schedule.from_progress(_REHEATING)
        anneal_in_rounds(best, best.routes, schedule, own, task, decomposition)

    with _until_stalled(run), timed(job.stats, "refine"), run.clock.showing(None):
        run.poll()
        if not best.routes.num_routes:
            return True
        if run.workers and run.effort:
            run.workers.refresh(may_wait=True)
        run = affordable(run, best.space.size)
        rounds = min(math.ceil(_ROUNDS * math.sqrt(run.effort)), _MOST_ROUNDS)
        run = run.scaled(1 if run.is_budget else _WORK)
        anew = partial(_start_anew, job.settings.savings if job.plan is None else None)
        in_rounds(1, run.share(_FIRST_SHARE, _FIRST_SHARE), anew)
        if rounds:
            in_rounds(rounds, run.scaled(1 - _FIRST_SHARE), _mend_and_anneal)
        for _ in range(_ROUNDS_TO_MEND):
            if not best.assessment.feasible:
                in_rounds(1, run.scaled(_FIRST_SHARE), partial(_start_anew, None))
    return True


_STAGES: tuple[Stage, ...] = call_workers, _start_from_sketch, _refine_in_parts


@contextmanager
def _until_stalled(run: Run) -> Iterator[None]:
    try:
        yield
    except StalledError:
        pass  # the legs of the best plan so far are known
    finally:  # if the roads fail, the observer still gets the best plan so far
        if run.observer:
            run.observer.tell(at_once=True)


def _start_anew(savings: SavingsParams | None, job: Job) -> Outcome:
    """Improves a part from savings on its roads or, without ``savings``, from its own
    routes.
    """
    space, run, stats = job.part.space, job.run.seeded(job.seed), Stats()
    fitting = for_fitting(run, space.size)
    if savings is None:
        routes, _, stats.iterations = completed_plan(space, job.part.routes, fitting)
    else:
        starter = Starter(space, "cpu", fitting, stats)
        start = starter.first_pass(savings, fitting.effort)
        if run.effort:
            start = starter.try_other_shapes(starter.try_smaller_vehicles(start))
            start = starter.try_shorter_routes(start)
        routes = start.routes
    improve(best := Incumbent(space, routes), run)
    best.offer(job.part.routes)
    work = stats.iterations + best.work
    return Outcome(best.routes, best.routes, best.assessment.rank, work)


def _mend_and_anneal(job: Job) -> Outcome:
    space, routes, work = job.part.space, job.part.routes, 0
    if not space.assess(routes).feasible:
        routes, _, work = completed_plan(space, routes, job.run.seeded(job.seed))
    outcome = anneal_part(job._replace(part=replace(job.part, routes=routes)))
    return outcome._replace(work=outcome.work + work)
