"""Tries again where the workloads are not yet within their band."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.workloads import Workloads
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.repair.feasibility import missing_jobs, of_one_job_each
from pyvrp_cwg.refine.repair.fit_fleet import HASTE, fit_fleet
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.rounds import Job, Outcome, anneal_in_rounds
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import with_others
from pyvrp_cwg.refine.stages.settings import BANDS
from pyvrp_cwg.refine.state.step import FIRM, HARD

_SMALL = 64  # stops, up to which any number of routes is worth a try
_TURNS, _LEAST_EFFORT = 8, 0.1
_OF_BUDGET = 0.02  # for each turn, before the main search
_LEAST_WORK = 0.02  # for each stop, between two looks at all of them
_PART_STOPS = 50_000  # as a small part has no hold on the mean


def reach_band_early(best: Incumbent, run: Run) -> Run:
    """A budget has no time left at its end."""
    if run.is_budget:
        reach_band(best, run, _OF_BUDGET)
    return run


def reach_band(best: Incumbent, run: Run, share: float = 1) -> None:
    """Each turn gets this share of the run."""
    if run.is_spent or not best.assessment.plan_excess:
        return
    if best.space.size > _SMALL:
        own = run.share(share, min(_TURNS * share, 1))
        schedule = replace(
            best.schedule(own), rounds=1, part_stops=_PART_STOPS, penalised=0
        )
        anneal_in_rounds(best, best.routes, schedule, own, _pull_in)
        return
    for turn in range(_TURNS):
        if run.is_spent or not best.assessment.plan_excess:
            return
        own, routes = run.share(share, share), best.routes
        if turn:  # annealing cannot change the number of routes by much
            count, most = routes.num_routes, min(best.space.problem.fleet.size, _SMALL)
            wanted = [
                most,
                count + 1,
                max(count - 1, 1),
                int(run.rng.integers(most)) + 1,
            ]
            best.offer(routes := _spread(best.space, wanted[min(turn - 1, 3)], own))
        anneal_in_rounds(best, routes, best.schedule(own), own)


def _pull_in(job: Job) -> Outcome:
    """Anneals at the routes that are outside the band, and at some others, which can
    move the mean. It goes on for as long as the excess falls.

    It aims at a narrower band. Else routes pile up at the edge, and pin the mean.
    """
    space, best = job.part.space, job.part.routes
    workloads = space.problem.added(Workloads)
    assert workloads is not None
    gauges = workloads.gauges.copy()
    gauges["within"] *= BANDS.aim
    search = job._replace(part=with_others(job.part, gauges)).new_search()
    search.weigh_violations(HARD if search.num_violating else FIRM)
    balancing = search.balancing
    assert balancing is not None
    owners = search.state.nodes["route"][: len(space.problem.stops)]
    least = mark = space.assess(best).plan_excess
    weight, patience = BANDS.weight, BANDS.patience * job.schedule.work * space.size
    until, most = patience, BANDS.most_weight * best.num_routes
    while least and search.work < until and not job.run.clock.expired:
        own = np.flatnonzero(balancing.outside[owners])
        others = search.rng.integers(space.size, size=int(BANDS.others * len(own)))
        search.focus_on(focus := np.union1d(own, space.problem.num_depots + others))
        balancing.hold_weight(weight := min(weight * BANDS.rise, most))
        work = max(BANDS.work * len(focus), _LEAST_WORK * space.size)
        search.anneal(work, BANDS.heat, extra_draws=0)
        if (excess := space.assess(routes := search.routes()).plan_excess) < least:
            best, least = routes, excess
        if least < BANDS.progress * mark:
            mark, until = least, search.work + patience
    search.unfocus()
    until = search.work + BANDS.shortening * job.schedule.work * space.size
    while not least and search.work < until and not job.run.clock.expired:
        search.anneal(space.size, BANDS.cold)  # the pull has left needless detours
        if space.assess(routes := search.routes()).feasible:
            best = routes
    return Outcome(best, best, (search.violation, least), search.work)


def _spread(space: SearchSpace, count: int, run: Run) -> Routes:
    """A new plan that begins with so many routes, each of one random job."""
    counts = np.minimum(space.problem.fleet.vehicles["count"], count)
    types = run.rng.permutation(np.arange(len(counts)).repeat(counts))[:count]
    routes = of_one_job_each(space, types.tolist(), run.rng)
    return fit_fleet(space, routes, run, missing_jobs(space, routes), HASTE)[0]


def with_effort_for_band(best: Incumbent, run: Run) -> Run:
    """Only annealing keeps to a band, so a run without any effort gets a little."""
    is_needed = best.assessment.plan_excess and not run.effort
    return replace(run, effort=_LEAST_EFFORT) if is_needed else run
