"""Drops the routes of optional stops whose prizes do not cover their cost."""

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine.schedule.incumbent import Incumbent


def drop_unprofitable_routes(best: Incumbent, run: Run) -> Run:
    routes, space, starts = best.routes, best.space, best.routes.offsets[:-1]
    if space.required.all() or not routes.num_routes:
        return run
    is_client = routes.stops >= space.problem.num_depots
    needed = np.logical_or.reduceat(space.required[routes.stops] & is_client, starts)
    prizes = np.add.reduceat(space.prizes[routes.stops], starts)
    pays = (prizes >= best.assessment.route_costs) & (best.assessment.violations == 0)
    best.offer(routes.select(np.flatnonzero(needed | pays)))
    return run
