"""Refines routes of a presolved problem, on behalf of the user's own.

The last of the work is always done without guesses, which takes back any that was dear.
"""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.improve import improve_routes
from pyvrp_cwg.refine.presolve.presolved import Presolved
from pyvrp_cwg.refine.presolve.settings import PRESOLVE
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota, effort_in
from pyvrp_cwg.refine.stages.cheaper_vehicles import take_cheaper_vehicles
from pyvrp_cwg.refine.stages.fewer_vehicles import shed_vehicles
from pyvrp_cwg.refine.stages.run import reheat

_LEAST_EFFORT = 0.02  # for less, a deadline would pass while the search is set up


def improve_reworded(
    best: Incumbent,
    presolved: Presolved,
    routes: Routes,
    quota: Quota,
    rng: np.random.Generator,
) -> Routes:
    """The routes are in that problem. So are those that it returns, to go on from."""
    if not presolved.reductions:
        improve_routes(best, quota, rng)
        return best.routes
    exact, was_misled, was_outdone = presolved.without_guesses(), False, False
    rest = PRESOLVE.apart if presolved.is_coarse else PRESOLVE.unguessed
    has_time = effort_in(rest * quota.clock.left, exact.space.size) >= _LEAST_EFFORT
    share = 1 - rest * (exact is not presolved and has_time)

    def is_outdone(progress: float) -> bool:
        nonlocal was_outdone
        return (was_outdone := quota.is_outdone(progress))

    def pass_on(found: Routes, assessment: Assessment) -> None:
        nonlocal was_misled
        is_feasible = best.offer(presolved.restore(found)).feasible
        if assessment.feasible and not is_feasible and exact is not presolved:
            was_misled = True  # the routes break a limit that a guess dropped
            first.clock.cancel()

    first = quota.share(share if presolved.is_coarse else 1, share)
    first = replace(first, clock=first.clock.apart(), is_outdone=is_outdone)
    own = Incumbent(presolved.space, routes, on_better=pass_on)
    improve_routes(own, first, rng)
    best.work += own.work
    if exact is presolved or was_outdone:
        return own.routes

    unguessed = Incumbent(
        exact.space,
        presolved.restore(own.routes, exact),
        on_better=lambda found, _: best.offer(exact.restore(found)),
    )
    if (carried := exact.carry(best.routes, Presolved(best.space))) is not None:
        unguessed.offer(carried)
    if was_misled:
        improve_routes(unguessed, quota, rng)
    else:
        scale = presolved.space.size / exact.space.size
        _go_on(unguessed, quota.scaled(rest * scale), rest, rng)
    best.work += unguessed.work
    return own.routes


def _go_on(
    best: Incumbent, quota: Quota, share: float, rng: np.random.Generator
) -> None:
    """With the second half of a run, as the routes should be good already.

    A large gain shows that a guess was dear. Then the work doubles, up to all of it.
    """
    before = best.assessment
    take_cheaper_vehicles(best)
    while not quota.clock.expired:
        shed_vehicles(best, quota.for_refining(best.space.size), rng)
        reheat(best, 0.5, quota.for_refining(best.space.size), rng)
        gain = before.cost - best.assessment.cost
        if gain <= PRESOLVE.telling_gain * abs(best.assessment.cost) or share > 0.5:
            return
        before, quota, share = best.assessment, quota.scaled(2), 2 * share
