"""Makes a given plan valid, complete and feasible, with few changes."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import (
    Routes,
    routes_of,
    without_empty_trips,
)
from pyvrp_cwg.refine import SearchSpace, fit_fleet, missing_jobs
from pyvrp_cwg.seeding.plans import UNTYPED


def repair(
    space: SearchSpace,
    plan: Routes,
    rng: np.random.Generator,
    clock: Clock,
    effort: float,
) -> tuple[Routes, Assessment, int]:
    problem = space.problem
    routes = _without_clashes(problem, plan)
    routes = without_empty_trips(routes, routes.stops >= problem.num_depots)
    routes = _with_vehicles(space, routes)
    routes = _without_barred_reloads(problem, routes)
    return fit_fleet(space, routes, rng, clock, missing_jobs(space, routes), effort)


def _without_clashes(problem: Problem, plan: Routes) -> Routes:
    """Drops a group's further members, shipments that are not picked up and then
    delivered on one trip, and routes that are left without clients.
    """
    groups, partners = (
        problem.stops["group"].tolist(),
        problem.stops["partner"].tolist(),
    )
    routes, vehicle_types, served_groups = [], [], set()
    for route, vehicle_type in zip(plan.as_lists(), plan.vehicle_types.tolist()):
        on_board: set[int] = set()
        kept: set[int] = set()
        for stop in route:
            if stop < problem.num_depots:
                on_board.clear()
            elif partners[stop] > stop:
                on_board.add(stop)
            elif partners[stop] in on_board:
                kept |= {stop, partners[stop]}
            elif partners[stop] < 0 and groups[stop] not in served_groups:
                kept.add(stop)
                if groups[stop] >= 0:
                    served_groups.add(groups[stop])
        if kept:
            routes.append(
                [one for one in route if one in kept or one < problem.num_depots]
            )
            vehicle_types.append(vehicle_type)
    return routes_of(routes, vehicle_types)


def _with_vehicles(space: SearchSpace, routes: Routes) -> Routes:
    """Finds a type for each route that has none, or whose type has run out."""
    problem, types = space.problem, routes.vehicle_types.copy()
    spare = problem.fleet.vehicles["count"].copy()
    if len(spare) == 1:
        return routes._replace(vehicle_types=np.zeros_like(types))
    for route in np.argsort(-routes.sizes, kind="stable"):
        if types[route] != UNTYPED and spare[types[route]] > 0:
            spare[types[route]] -= 1
        else:
            types[route] = UNTYPED
    open_routes = np.flatnonzero(types == UNTYPED)
    if not len(open_routes):
        return routes

    some, flaws, costs = routes.select(open_routes), [], []
    for vehicle_type in range(len(spare)):
        typed = some._replace(vehicle_types=np.full(some.num_routes, vehicle_type))
        allowed = _without_barred_reloads(problem, typed)
        verdict = assess(problem, space.rules, allowed)
        flaws.append(verdict.violations + (allowed.sizes < typed.sizes))
        costs.append(verdict.route_costs)
    chosen = _match(np.transpose(flaws), np.transpose(costs), spare)
    types[open_routes] = chosen
    return routes._replace(vehicle_types=types)


def _match(flaws: np.ndarray, costs: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """A type for each route, with as many as possible free of flaws."""
    chosen, preferences = np.full(len(flaws), UNTYPED), np.lexsort((costs, flaws))

    def seat(route: int, tried: set[int]) -> bool:
        """Moves other routes to other types that suit them, to make room."""
        suitable = [one for one in preferences[route].tolist() if not flaws[route, one]]
        for wanted in sorted(suitable, key=lambda one: spare[one] <= 0):
            if wanted in tried:
                continue
            tried.add(wanted)
            others = np.flatnonzero(chosen == wanted).tolist()
            if spare[wanted] > 0 or any(seat(other, tried) for other in others):
                spare[wanted] -= 1
                spare[chosen[route]] += chosen[route] != UNTYPED
                chosen[route] = wanted
                return True
        return False

    for route in [route for route in range(len(flaws)) if not seat(route, set())]:
        chosen[route] = preferences[route][(spare[preferences[route]] > 0).argmax()]
        spare[chosen[route]] -= 1
    return chosen


def _without_barred_reloads(problem: Problem, routes: Routes) -> Routes:
    fleet, is_reload = problem.fleet, routes.stops < problem.num_depots
    if not is_reload.any():
        return routes
    types = routes.vehicle_types.repeat(routes.sizes)
    allowed = is_reload & fleet.reloads_at[types, routes.stops * is_reload]
    so_far = np.cumsum(allowed)
    so_far -= (so_far - allowed)[routes.offsets[:-1]].repeat(routes.sizes)
    kept = ~is_reload | (allowed & (so_far <= fleet.vehicles["max_reloads"][types]))
    offsets = np.append(0, np.cumsum(kept))[routes.offsets]
    return Routes(routes.stops[kept], offsets, routes.vehicle_types)
