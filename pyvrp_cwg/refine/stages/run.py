"""One run from hot to cold, which may begin on a simpler problem."""

import numpy as np

from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.stages import multilevel
from pyvrp_cwg.refine.stages.heavy_first import heavy_part, route_heavy_first
from pyvrp_cwg.refine.stages.multilevel import anneal_level, coarsening_factors
from pyvrp_cwg.refine.stages.settings import HEAVY, LEVELS, TOURS
from pyvrp_cwg.refine.stages.tours import polish


def run_once(
    best: Incumbent,
    quota: Quota,
    rng: np.random.Generator,
) -> Routes:
    """Returns the routes that it ends on. The incumbent may be better."""
    space, routes, left = best.space, best.routes, 1.0
    if quota.clock.expired:
        return routes
    factors = []
    if best.assessment.feasible_to_pyvrp and (part := heavy_part(space, routes)):
        routes = route_heavy_first(
            best, part, quota.share(HEAVY.share, HEAVY.share), rng
        )
        left -= HEAVY.share
    elif space.plain and best.assessment.feasible_to_pyvrp:
        factors = coarsening_factors(routes.sizes)
        factors = (
            factors if factors and multilevel.SUPPORTS.covers(space.problem) else []
        )
    if not factors:
        schedule = best.schedule(quota.scaled(left))
        return anneal_in_rounds(best, routes, schedule, quota, rng)

    share = LEVELS.share / len(factors)
    for factor in factors:
        routes = anneal_level(
            best, routes, factor, quota.share(share, share / left), rng
        )
        left -= share
    best.offer(routes)
    share = left - TOURS.share
    fine = quota.share(share, share / left)
    schedule = best.schedule(fine).heated(1 / LEVELS.heat)
    routes = anneal_in_rounds(best, routes, schedule, fine, rng)
    return polish(best, routes, quota.scaled(TOURS.share), rng)


def reheat(
    best: Incumbent, progress: float, quota: Quota, rng: np.random.Generator
) -> None:
    """A run that begins so far into the cooling."""
    if quota.effort and not quota.clock.expired:
        schedule = best.schedule(quota)
        cooler = schedule.heated((schedule.cold / schedule.hot) ** progress)
        anneal_in_rounds(best, best.routes, cooler, quota, rng)
