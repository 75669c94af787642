"""A small model tries a few fleets, each for a brief annealing, before it commits.

Annealing settles the vehicles early, and a trial changes only one or two of them.
"""

import math
from dataclasses import replace

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.feasibility import missing_jobs, of_one_job_each
from pyvrp_cwg.refine.schedule.cooling import cool, plan_job
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.stages.settings import RIVALS


def compare_fleets(best: Incumbent, run: Run) -> Run:
    """The first rival is the plan so far. The second has one vehicle too few of its
    main type. Each further one begins with another type.
    """
    space, effort = best.space, min(run.effort, math.sqrt(run.effort))
    count = int(RIVALS.count * effort)
    if count < 2 or not has_rivals(best):
        return run
    share, start = RIVALS.share * effort / run.effort, best.routes
    own = replace(run.share(share * RIVALS.added / count, share), is_budget=False)
    schedule = replace(best.schedule(own), penalised=0)
    search = Search(space, start, run.new_seed(), poll=run.poll)
    used = np.bincount(start.vehicle_types, minlength=len(space.problem.fleet.vehicles))
    kinds = run.rng.permutation(len(used))
    kinds = kinds[np.argsort(kinds != used.argmax(), kind="stable")]
    for turn in range(count):
        if own.is_spent:
            break
        fewer, place = divmod(turn - 1, len(kinds))
        if turn and not _begin_with(search, int(kinds[place]), fewer + (not place)):
            search.load(start)
        plan_job(search, schedule, (0, 1))
        best.offer(cool(search, own.share(1, 1 / (count - turn))).best)
    best.work += search.work
    return run.scaled(1 - share)


def has_rivals(best: Incumbent) -> bool:
    """Under rules, a plan that is made anew is seldom as good as the start."""
    space = best.space
    if space.size > RIVALS.most_stops or space.problem.added_constraints:
        return False
    return best.assessment.feasible and best.fleet_stake >= RIVALS.stake


def _begin_with(search: Search, kind: int, fewer: int) -> bool:
    """Opens as many routes of a type as the load needs, or just ``fewer``, and inserts
    the other stops. Says whether that is feasible.
    """
    space, fleet, rng = search.space, search.space.problem.fleet, search.rng
    loads = np.maximum(space.problem.delivery, space.problem.pickup)
    trips = 1.0 + fleet.vehicles["max_reloads"][kind] * fleet.can_reload[kind]
    room = np.maximum(fleet.capacity[kind] * trips, 1)
    needed, at_least = (
        np.ceil(one.sum(axis=0) / room).max(initial=1)
        for one in (loads, loads[space.required])
    )
    most = int(min(needed, fleet.vehicles["count"][kind], search.num_slots))
    count = most - fewer % most
    search.load(routes := of_one_job_each(space, [kind] * count, rng))
    if count < most:  # other types make up for it, unless optional stops can
        search.state.vehicle_types["spare"][kind if count < at_least else ...] = 0
    search.insert(rng.permutation(missing_jobs(space, routes, optional_too=True)))
    return not (search.num_violating or len(missing_jobs(space, search.routes())))
