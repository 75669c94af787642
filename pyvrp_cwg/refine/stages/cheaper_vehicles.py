"""Gives whole routes to spare vehicles that drive them more cheaply.

Savings share clients out by distance alone, and a trial finds such a change only by
chance, although it may save most of the cost.
"""

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine.schedule.incumbent import Incumbent

_MOST_TYPES = 64  # that are tried, as each takes a pass over all routes


def take_cheaper_vehicles(best: Incumbent, run: Run) -> Run:
    problem, routes = best.space.problem, best.routes
    fleet, types = problem.fleet, routes.vehicle_types.copy()
    if len(fleet.vehicles) == 1 or not routes.num_routes:
        return run
    spare = fleet.vehicles["count"] - np.bincount(types, minlength=len(fleet.vehicles))
    is_reload, offers = routes.stops < problem.num_depots, []
    reloads = np.add.reduceat(is_reload.astype(np.int64), routes.offsets[:-1])
    kinds = np.flatnonzero(spare > 0)
    cheapest_first = np.argsort(fleet.vehicles["fixed_cost"][kinds], kind="stable")
    for kind in kinds[cheapest_first][:_MOST_TYPES].tolist():
        assessment = best.space.assess(
            routes._replace(vehicle_types=np.full_like(types, kind))
        )
        is_barred = is_reload & ~fleet.reloads_at[kind, routes.stops * is_reload]
        suits = ~np.logical_or.reduceat(is_barred, routes.offsets[:-1])
        suits &= ~assessment.flawed & (reloads <= fleet.vehicles["max_reloads"][kind])
        changes = assessment.route_costs - best.assessment.route_costs
        for route in np.flatnonzero(suits & (changes < 0)).tolist():
            offers.append((changes[route], route, kind))

    for _, route, kind in sorted(offers):
        if spare[kind] > 0 and types[route] == routes.vehicle_types[route]:
            spare[types[route]] += 1
            spare[kind] -= 1
            types[route] = kind
    if offers:
        best.offer(routes._replace(vehicle_types=types))
    return run
