"""Refines routes in a simpler wording, on behalf of the user's own.

The last of the work is always done without guesses, which takes back any that was dear.
"""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.improve import improve_routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota, effort_in
from pyvrp_cwg.refine.simplify.settings import SIMPLIFYING
from pyvrp_cwg.refine.simplify.wording import Wording
from pyvrp_cwg.refine.stages.cheaper_vehicles import take_cheaper_vehicles
from pyvrp_cwg.refine.stages.fewer_vehicles import shed_vehicles
from pyvrp_cwg.refine.stages.run import reheat

_LEAST_EFFORT = 0.02  # for less, a deadline would pass while the search is set up


def improve_reworded(
    best: Incumbent,
    wording: Wording,
    routes: Routes,
    quota: Quota,
    rng: np.random.Generator,
) -> Routes:
    """The routes are in that wording. So are those that it returns, to go on from."""
    if not wording.reductions:
        improve_routes(best, quota, rng)
        return best.routes
    exact, was_misled, was_outdone = wording.without_guesses(), False, False
    rest = SIMPLIFYING.apart if wording.is_coarse else SIMPLIFYING.unguessed
    has_time = effort_in(rest * quota.clock.left, exact.space.size) >= _LEAST_EFFORT
    share = 1 - rest * (exact is not wording and has_time)

    def is_outdone(progress: float) -> bool:
        nonlocal was_outdone
        return (was_outdone := quota.is_outdone(progress))

    def pass_on(found: Routes, verdict: Assessment) -> None:
        nonlocal was_misled
        is_sound = best.offer(wording.restore(found)).sound
        if verdict.sound and not is_sound and exact is not wording:
            was_misled = True  # the routes break a limit that a guess dropped
            first.clock.cancel()

    first = quota.share(share if wording.is_coarse else 1, share)
    first = replace(first, clock=first.clock.apart(), is_outdone=is_outdone)
    own = Incumbent(wording.space, routes, on_better=pass_on)
    improve_routes(own, first, rng)
    best.work += own.work
    if exact is wording or was_outdone:
        return own.routes

    unguessed = Incumbent(
        exact.space,
        wording.restore(own.routes, exact),
        on_better=lambda found, _: best.offer(exact.restore(found)),
    )
    if (carried := exact.carry(best.routes, Wording(best.space))) is not None:
        unguessed.offer(carried)
    if was_misled:
        improve_routes(unguessed, quota, rng)
    else:
        scale = wording.space.size / exact.space.size
        _go_on(unguessed, quota.scaled(rest * scale), rest, rng)
    best.work += unguessed.work
    return own.routes


def _go_on(
    best: Incumbent, quota: Quota, share: float, rng: np.random.Generator
) -> None:
    """With the second half of a run, as the routes should be good already.

    A large gain shows that a guess was dear. Then the work doubles, up to all of it.
    """
    before = best.verdict
    take_cheaper_vehicles(best)
    while not quota.clock.expired:
        shed_vehicles(best, quota.for_refining(best.space.size), rng)
        reheat(best, 0.5, quota.for_refining(best.space.size), rng)
        gain = before.cost - best.verdict.cost
        if gain <= SIMPLIFYING.telling_gain * abs(best.verdict.cost) or share > 0.5:
            return
        before, quota, share = best.verdict, quota.scaled(2), 2 * share
