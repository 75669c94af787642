"""Refines routes in a simpler wording, on behalf of the user's own."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.improve import improve_routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.simplify.settings import SIMPLIFYING
from pyvrp_cwg.refine.simplify.wording import Wording
from pyvrp_cwg.refine.stages.run import reheat


class MisledError(Exception):
    """Routes broke a limit that had seemed too loose to matter."""


def improve_reworded(
    best: Incumbent,
    wordings: tuple[Wording, Wording],
    routes: Routes,
    quota: Quota,
    rng: np.random.Generator,
) -> Routes:
    """The routes are in the second wording, which is the first or a coarser one.

    So are those that it returns, to go on from.
    """
    fine, coarse = wordings
    if not coarse.reductions:
        improve_routes(best, quota, rng)
        return best.routes

    def incumbent(wording: Wording, start: Routes) -> Incumbent:
        def pass_on(found: Routes, verdict: Assessment) -> None:
            sound = best.offer(wording.restore(found)).sound
            if verdict.sound and not sound and not wording.is_exact:
                raise MisledError

        searched.append(Incumbent(wording.space, start, on_better=pass_on))
        return searched[-1]

    searched: list[Incumbent] = []
    try:
        own, share = (
            incumbent(coarse, routes),
            1 - SIMPLIFYING.apart * (coarse is not fine),
        )
        improve_routes(own, quota.share(share, share), rng)
        if coarse is not fine and not quota.clock.expired:
            apart = incumbent(fine, coarse.restore(own.routes, fine))
            rest = quota.scaled((1 - share) * coarse.space.size / fine.space.size)
            # The second half of a run, as the routes are good already.
            reheat(apart, 0.5, rest.for_refining(fine.space.size), rng)
    except MisledError:
        improve_routes(best, quota, rng)
    best.work += sum(one.work for one in searched)
    return searched[0].routes
