"""The stages of refinement, in their order.

A stage improves the incumbent where it applies, and returns what it has left of the
run. Most of the time goes on ``anneal_routes``.
"""

import math
from dataclasses import replace
from functools import partial

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.genetic.evolution import evolve_population
from pyvrp_cwg.refine.genetic.founders import Stage
from pyvrp_cwg.refine.presolve.presolved import Presolved
from pyvrp_cwg.refine.presolve.settings import PRESOLVE
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.pacing import affordable, effort_in
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.schedule.settings import WORK
from pyvrp_cwg.refine.stages.cheaper_vehicles import take_cheaper_vehicles
from pyvrp_cwg.refine.stages.fewer_vehicles import shed_vehicles
from pyvrp_cwg.refine.stages.into_band import reach_band, reach_band_early
from pyvrp_cwg.refine.stages.multilevel import anneal_coarse_levels
from pyvrp_cwg.refine.stages.rival_fleets import compare_fleets
from pyvrp_cwg.refine.stages.settings import LEVELS, TOURS
from pyvrp_cwg.refine.stages.tours import polish_long_routes, polish_single_tour
from pyvrp_cwg.refine.stages.unprofitable_routes import drop_unprofitable_routes
from pyvrp_cwg.refine.stages.vast_prizes import pack_vast_prizes

_LEAST_EFFORT = 0.02  # for less, a deadline would pass while the search is set up
_LEAST_PREVIEW = 0.5  # of effort


def anneal_routes(best: Incumbent, run: Run) -> Run:
    """Anneals from hot to cold. After coarse levels it starts cooler, and leaves some
    work for polishing.
    """
    if run.is_spent:
        return run
    left = TOURS.share if best.is_shaped else 0
    own = run.share(1 - left, 1 - left)
    schedule = best.schedule(own).heated(1 / LEVELS.heat if best.is_shaped else 1)
    schedule = replace(schedule, is_afresh=not best.is_shaped)
    best.current = anneal_in_rounds(best, best.current, schedule, own)
    return run.scaled(left)


def anneal_briefly(best: Incumbent, run: Run) -> Run:
    """A long budget would otherwise have no good plan until late."""
    if run.is_budget and run.effort * WORK.opening >= _LEAST_PREVIEW:
        own = run.share(WORK.opening, WORK.opening)
        anneal_in_rounds(best, best.routes, best.schedule(own), own)
    return run


def anneal_for_observer(best: Incumbent, run: Run) -> Run:
    """Anneals once with part of the budget, as an observer may end the call before a
    long cooling pays.
    """
    if run.may_be_cut_short and run.effort * WORK.second_opening >= _LEAST_PREVIEW:
        anneal_once(best, run.share(WORK.second_opening, WORK.second_opening))
        best.restart()
    return affordable(run, best.space.size)


def anneal_once(best: Incumbent, run: Run) -> Run:
    for stage in ANNEALING:
        run = stage(best, run)
    return run


# From hot to cold, once.
ANNEALING: tuple[Stage, ...] = (
    anneal_coarse_levels,
    anneal_routes,
    polish_long_routes,
)

STAGES: tuple[Stage, ...] = (
    polish_single_tour,
    take_cheaper_vehicles,
    anneal_briefly,
    reach_band_early,
    pack_vast_prizes,
    shed_vehicles,
    compare_fleets,
    partial(evolve_population, anneal_once),
    anneal_for_observer,
    *ANNEALING,
    take_cheaper_vehicles,
    drop_unprofitable_routes,
)


def improve(best: Incumbent, run: Run) -> None:
    if run.is_spent:
        return
    if run.workers:
        run.workers.refresh(may_wait=True)
    best.restart()
    run = affordable(run, best.space.size)
    work = run.limit(best.schedule(run).work * best.space.size)
    with run.clock.showing(round(work) if work < math.inf else None):
        left = run
        for stage in STAGES:
            left = stage(best, left)
        if not run.is_budget:
            reach_band(best, run)


def improve_presolved(
    best: Incumbent, presolved: Presolved, routes: Routes, run: Run
) -> Routes:
    """Improves routes of a presolved problem, and offers each better plan to the user's
    own incumbent. Returns routes of the presolved problem, to go on from.

    The last of the work is done without presolve's guesses, which takes back any that
    was dear.
    """
    if not presolved.reductions:
        improve(best, run)
        return best.routes

    exact, was_misled = presolved.without_guesses(), False
    rest = PRESOLVE.apart if presolved.is_coarse else PRESOLVE.unguessed
    has_time = effort_in(rest * run.clock.left, exact.space.size) >= _LEAST_EFFORT
    share = 1 - rest * (exact is not presolved and has_time)
    first = run.share(share if presolved.is_coarse else 1, share)
    first = replace(first, clock=first.clock.apart())

    def pass_on(found: Routes, assessment: Assessment) -> None:
        nonlocal was_misled
        is_feasible = best.offer(presolved.restore(found)).feasible
        if assessment.feasible and not is_feasible and exact is not presolved:
            was_misled = True  # the routes break a limit that a guess dropped
            first.clock.cancel()

    guessed = Incumbent(presolved.space, routes, on_better=pass_on)
    improve(guessed, first)
    best.work += guessed.work
    if exact is presolved:
        return guessed.routes

    unguessed = Incumbent(
        exact.space,
        presolved.restore(guessed.routes, exact),
        on_better=lambda found, _: best.offer(exact.restore(found)),
    )
    if (carried := exact.carry(best.routes, Presolved(best.space))) is not None:
        unguessed.offer(carried)
    if was_misled:
        improve(unguessed, run)
    else:
        scale = presolved.space.size / exact.space.size
        _reheat_while_it_gains(unguessed, run.scaled(rest * scale), rest)
    best.work += unguessed.work
    return guessed.routes


def _reheat_while_it_gains(best: Incumbent, run: Run, share: float) -> None:
    """Anneals with the second half of the cooling, as the routes should be good
    already.

    A large gain shows that a guess was dear. Then the work doubles, up to all of it.
    """
    before = best.assessment
    take_cheaper_vehicles(best, run)
    while not run.is_spent:
        own = shed_vehicles(best, affordable(run, best.space.size))
        anneal_in_rounds(best, best.routes, best.schedule(own).from_progress(0.5), own)
        gain = before.cost - best.assessment.cost
        if gain <= PRESOLVE.telling_gain * abs(best.assessment.cost) or share > 0.5:
            return
        before, run, share = best.assessment, run.scaled(2), 2 * share
