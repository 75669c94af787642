"""Spends an effort or a budget on making routes cheaper."""

import math

import numpy as np

from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.genetic.evolution import evolve, num_founders
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.stages.cheaper_vehicles import take_cheaper_vehicles
from pyvrp_cwg.refine.stages.fewer_vehicles import shed_vehicles
from pyvrp_cwg.refine.stages.pilots import run_pilots
from pyvrp_cwg.refine.stages.run import run_once
from pyvrp_cwg.refine.stages.settings import TOURS
from pyvrp_cwg.refine.stages.tours import is_one_tour, polish


def improve_routes(best: Incumbent, quota: Quota, rng: np.random.Generator) -> None:
    space = best.space
    if quota.clock.expired:
        return
    quota = quota.for_refining(space.size)
    work = quota.limit(best.schedule(quota).work * space.size)
    with quota.clock.showing(round(work) if work < math.inf else None):
        if is_one_tour(space, best.routes):
            more = max(TOURS.least_stops / space.size, 1)
            polish(best, best.routes, quota.scaled(more), rng)
            return
        take_cheaper_vehicles(best)
        for share in quota.opening_shares[:1]:
            opening = quota.share(share, share)
            anneal_in_rounds(best, best.routes, best.schedule(opening), opening, rng)
        shed_vehicles(best, quota, rng)
        quota = quota.for_refining(space.size)
        if (count := num_founders(best, quota.effort)) > 1:
            evolve(best, count, quota, rng)
        else:
            quota = run_pilots(best, quota, rng)
            for share in quota.opening_shares[1:]:
                run_once(best, quota.share(share, share), rng)
            run_once(best, quota.for_refining(space.size), rng)
        take_cheaper_vehicles(best)
        if (paying := _without_losses(best)) is not best.routes:
            best.offer(paying)


def _without_losses(best: Incumbent) -> Routes:
    """Drops the routes whose prizes do not cover their cost."""
    routes, space, starts = best.routes, best.space, best.routes.offsets[:-1]
    if space.required.all() or not routes.num_routes:
        return routes
    is_client = routes.stops >= space.problem.num_depots
    needed = np.logical_or.reduceat(space.required[routes.stops] & is_client, starts)
    prizes = np.add.reduceat(space.prizes[routes.stops], starts)
    pays = (prizes >= best.assessment.route_costs) & (best.assessment.violations == 0)
    return routes.select(np.flatnonzero(needed | pays))
