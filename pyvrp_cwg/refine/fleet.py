"""Makes savings routes fit the fleet: assigns vehicles, inserts the rest, mends."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess, route_legs
from pyvrp_cwg.constraints.rules import Capacity
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.model import siblings_of
from pyvrp_cwg.refine.search import Search
from pyvrp_cwg.refine.space import SearchSpace

_MENDING_STRIDE = 200  # iterations between looks at the violation, at least
_FIRST_WEIGHT, _WEIGHT_GROWTH, _TEMPERATURE = 10.0, 1.05, 0.3


def fit_fleet(
    space: SearchSpace, routes: Routes, rng: np.random.Generator, clock: Clock
) -> tuple[Routes, Assessment, int]:
    """Returns routes that are complete and within the fleet, and iterations done.

    Routes that are already feasible are returned as they are.
    """
    problem, rules = space.problem, space.rules
    routes, stranded = _without_forbidden_starts(problem, routes)
    routes, waiting = _assign_vehicles(problem, routes)
    pickups = (
        np.arange(problem.num_shipments) * 2 + problem.num_depots + problem.num_clients
    )
    waiting = np.concatenate([waiting, stranded, pickups])
    floor = _unavoidable_violation(space)
    if len(waiting) == 0:
        verdict = assess(problem, rules, routes)
        if verdict.rank[1] <= floor:
            return routes, verdict, 0

    search = Search(space, routes, int(rng.integers(1 << 63)), len(waiting))
    loads = problem.delivery[waiting].sum(axis=1, dtype=float)
    search.insert(waiting[np.lexsort((-loads, ~problem.stops["required"][waiting]))])
    routes, iterations = _mend(space, search, floor, clock), search.iterations
    verdict = assess(problem, rules, routes)
    if verdict.rank[1] > floor:  # even weights now, for the least violation in all
        search = Search(space, routes, int(rng.integers(1 << 63)))
        for _ in range(10 + search.num_violating // 4):
            if not clock.expired:
                search.mend(_MENDING_STRIDE, 0.0, 1.0)
        routes, iterations = search.routes(), iterations + search.iterations
        verdict = assess(problem, rules, routes)
    return routes, verdict, iterations


def _mend(space: SearchSpace, search: Search, floor: float, clock: Clock) -> Routes:
    """The routes with the least violation seen, before progress stopped."""
    best, least, found_at = search.routes(), search.violation, 0
    size = len(space.problem.stops)
    patience = min(2000 + 50 * size, 50_000) / search.step_cost
    search.weigh_violations(_FIRST_WEIGHT * space.unit_cost)
    while (
        least > floor and search.iterations - found_at < patience and not clock.expired
    ):
        search.mend(_MENDING_STRIDE + size // 50, _TEMPERATURE, _WEIGHT_GROWTH)
        if (violation := search.violation) < least:
            if violation < 0.99 * least:
                found_at = search.iterations
            best, least = search.routes(), violation
    return best


def _unavoidable_violation(space: SearchSpace) -> int:
    rules = space.rules
    if not isinstance(rules, Capacity):
        return 0
    room = space.problem.fleet.size * rules.capacity
    too_heavy = int(np.maximum(rules.demand - rules.capacity, 0).sum())
    return max(too_heavy, int(rules.demand.sum()) - room)


def _without_forbidden_starts(
    problem: Problem, routes: Routes
) -> tuple[Routes, np.ndarray]:
    """Sets aside the routes of backhauls that found no linehaul to follow."""
    if not problem.pickup.any():
        return routes, routes.stops[:0]
    barred = route_legs(problem, routes)[0][routes.offsets[:-1]] >= FORBIDDEN
    return routes.select(np.flatnonzero(~barred)), routes.select(
        np.flatnonzero(barred)
    ).stops


def _assign_vehicles(problem: Problem, routes: Routes) -> tuple[Routes, np.ndarray]:
    """Serves the heaviest routes first. Returns the stops of those left over."""
    fleet, vehicle_types = problem.fleet, routes.vehicle_types.copy()
    spare = fleet.vehicles["count"].copy()
    if (np.bincount(vehicle_types, minlength=len(spare)) <= spare).all():
        return routes, routes.stops[:0]

    starts = routes.offsets[:-1]
    loads = np.maximum(
        np.add.reduceat(problem.delivery[routes.stops], starts),
        np.add.reduceat(problem.pickup[routes.stops], starts),
    )
    siblings = siblings_of(problem)
    room = fleet.capacity.sum(axis=1, dtype=float)
    for route in np.lexsort((-routes.sizes, -loads.sum(axis=1, dtype=float))):
        vehicle_type = vehicle_types[route]
        if spare[vehicle_type] == 0:
            family = siblings[vehicle_type]
            fits = (fleet.capacity[family] >= loads[route]).all(axis=1)
            family = family[fits & (spare[family] > 0)]
            vehicle_type = vehicle_types[route] = (
                family[room[family].argmin()] if len(family) else -1
            )
        if vehicle_type >= 0:
            spare[vehicle_type] -= 1

    kept = routes._replace(vehicle_types=vehicle_types).select(
        np.flatnonzero(vehicle_types >= 0)
    )
    return kept, routes.select(np.flatnonzero(vehicle_types < 0)).stops
