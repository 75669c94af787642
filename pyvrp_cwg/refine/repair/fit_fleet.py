"""Makes savings routes fit the fleet: assigns vehicles, inserts the rest, mends."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess, route_legs
from pyvrp_cwg.constraints.rules import Capacity
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.feasibility import make_feasible
from pyvrp_cwg.refine.repair.settings import MENDING
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import Part, extract_all
from pyvrp_cwg.refine.state.step import MEND
from pyvrp_cwg.refine.state.tables import siblings_of

# Short runs, for a user's own plan, and for the least violation where some must remain.
_GENTLE_WORK, _MOST_GENTLE_RUNS = 300, 50
_MOST_STOPS = 1000  # that add to the patience; mending is local
_HASTE = 0.05  # of the patience, where the caller has other routes to fall back on
_EVEN_WORK, _EVEN_RUNS = 200, 10


def fit_fleet(
    space: SearchSpace,
    routes: Routes,
    rng: np.random.Generator,
    clock: Clock,
    missing: np.ndarray | None = None,
    effort: float = 0.0,
    hasty: bool = False,
) -> tuple[Routes, Assessment, int]:
    """Returns routes that are complete and within the fleet, and the work done.

    Routes that are already feasible are returned as they are; without any effort, even
    if they use forbidden edges. They come from savings, which leave shipments out,
    unless the ``missing`` stops are given.
    """
    problem, stranded = space.problem, routes.stops[:0]
    gentle = missing is not None
    if missing is None:
        routes, stranded = _without_forbidden_starts(problem, routes)
        missing = np.arange(
            len(problem.stops) - 2 * problem.num_shipments, len(problem.stops), 2
        )
    routes, surplus = _assign_vehicles(problem, routes)
    waiting = np.concatenate(
        [surplus[surplus >= problem.num_depots], stranded, missing]
    )
    floor = _unavoidable_violation(space)
    found = []
    if len(waiting) == 0:
        verdict = assess(problem, space.rules, routes)
        if verdict.violations.sum() <= floor and not (effort and verdict.num_forbidden):
            return routes, verdict, 0
        found.append((routes, verdict))

    part = extract_all(space, routes, brief=gentle)
    loads = np.maximum(problem.delivery, problem.pickup)[waiting].sum(
        axis=1, dtype=float
    )
    waiting = part.places_of(waiting[np.lexsort((-loads, ~space.required[waiting]))])
    patience = _HASTE if hasty else max(effort, 1) ** 0.5
    local, work = _complete(part, waiting, floor, patience, gentle, rng, clock)
    routes = part.restored(local)
    found.append((routes, assess(problem, space.rules, routes)))
    return *min(found, key=lambda one: one[1].rank), work


def _complete(
    part: Part,
    waiting: np.ndarray,
    floor: int,
    patience: float,
    gentle: bool,
    rng: np.random.Generator,
    clock: Clock,
) -> tuple[Routes, int]:
    space = part.space
    search = Search(space, part.routes, int(rng.integers(1 << 63)), len(waiting))
    search.insert(waiting)
    if not search.num_violating:
        return search.routes(), search.work
    search.weigh_violations(MENDING.weight)
    if gentle:
        _mend_gently(search, clock)
    stops, hasty = min(space.size, _MOST_STOPS), patience < 1
    patience *= MENDING.patience + MENDING.patience_per_stop * stops
    floor_price = floor * search.scales.load_prices[0]
    routes = make_feasible(search, patience, lambda: clock.expired, floor_price)
    if not search.num_violating or hasty:
        return routes, search.work
    even = Search(space, routes, int(rng.integers(1 << 63)), even_prices=True)
    for _ in range(_EVEN_RUNS + even.num_violating // 4):
        if not clock.expired and even.violation > floor:
            even.run(_EVEN_WORK, 0.0, task=MEND, may_violate=1)
    return even.routes(), search.work + even.work


def _mend_gently(search: Search, clock: Clock) -> None:
    """By small moves that gain much, so that a user's plan changes little."""
    for _ in range(min(search.num_violating, _MOST_GENTLE_RUNS)):
        if not clock.expired:
            search.run(
                _GENTLE_WORK,
                0.0,
                task=MEND,
                may_violate=1,
                weight_rise=MENDING.rise,
                mean_removed=3,
                longest_string=2,
                least_gain=MENDING.least_gain * search.scales.typical,
            )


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
