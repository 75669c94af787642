"""Makes a given plan valid, complete and feasible, with few changes."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE, best_assignment
from pyvrp_cwg.problem.routes import (
    UNTYPED,
    Routes,
    routes_of,
)
from pyvrp_cwg.refine import SearchSpace, fit_fleet, missing_jobs


def completed_plan(
    space: SearchSpace, plan: Routes, run: Run, optional_too: bool = False
) -> tuple[Routes, Assessment, int]:
    """Returns the completed routes, their assessment, and the work that this took."""
    problem = space.problem
    routes = _with_single_reloads(problem, _without_clashes(problem, plan))
    routes = _without_barred_reloads(problem, with_vehicles(space, routes))
    routes = _without_idle_reloads(space, routes)
    return fit_fleet(space, routes, run, missing_jobs(space, routes, optional_too))


def as_given(space: SearchSpace, plan: Routes) -> Routes | None:
    """The plan with its vehicles, unless it is no valid solution."""
    problem = space.problem
    routes = _without_clashes(problem, plan)
    if len(routes.stops) < len(plan.stops):
        return None
    routes, counts = with_vehicles(space, routes), problem.fleet.vehicles["count"]
    is_allowed = len(_without_barred_reloads(problem, routes).stops) == len(plan.stops)
    used = np.bincount(routes.vehicle_types, minlength=len(counts))
    return routes if is_allowed and (used <= counts).all() else None


def _with_single_reloads(problem: Problem, routes: Routes) -> Routes:
    """Keeps only the last of several reloads in a row, as the search has room for no
    more.
    """
    is_reload = routes.stops < problem.num_depots
    is_followed = np.roll(is_reload, -1)
    is_followed[routes.offsets[1:] - 1] = False
    return routes.keeping(~(is_reload & is_followed))


def _without_idle_reloads(space: SearchSpace, routes: Routes) -> Routes:
    """Drops a reload before the first stop or after the last, unless the route is worse
    without it. It may be there to unload, or be the only way to go.
    """
    problem = space.problem
    for is_last in 0, 1:
        ends = routes.offsets[1:] - 1 if is_last else routes.offsets[:-1]
        kept = np.ones(len(routes.stops), bool)
        kept[ends] = routes.stops[ends] >= problem.num_depots
        if not kept.all():
            before, after = (
                space.assess(one) for one in (routes, routes.keeping(kept))
            )
            kept[ends] |= after.violations > before.violations
            kept[ends] |= after.flawed > before.flawed
            kept[ends] |= after.route_costs > before.route_costs
            routes = routes.keeping(kept)
    return routes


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


def with_vehicles(space: SearchSpace, routes: Routes) -> Routes:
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
        assessment = space.assess(allowed)
        flaws.append(assessment.violations + (allowed.sizes < typed.sizes))
        costs.append(assessment.route_costs)
    chosen = _match(np.transpose(flaws), np.transpose(costs), spare)
    types[open_routes] = chosen
    return routes._replace(vehicle_types=types)


def _match(flaws: np.ndarray, costs: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """A type for each route, with as many as possible free of flaws."""
    preferences, (size, num_types) = np.lexsort((costs, flaws)), flaws.shape
    # One more route without flaws outweighs any choice among the types that suit.
    gains = [
        {
            kind: size * num_types - rank
            for rank, kind in enumerate(kinds)
            if not own[kind]
        }
        for kinds, own in zip(preferences.tolist(), flaws.tolist())
    ]
    chosen = np.array(best_assignment(gains, spare.tolist()))
    spare = spare - np.bincount(chosen[chosen != NONE], minlength=num_types)
    for route in np.flatnonzero(chosen == NONE):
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
