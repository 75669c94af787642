"""Makes savings routes fit the fleet: assigns vehicles, inserts the rest, mends."""

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, route_legs
from pyvrp_cwg.constraints.model import without_misplaced
from pyvrp_cwg.diagnosis.shortfall import least_excess_load, shortfall
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.feasibility import make_feasible, mend
from pyvrp_cwg.refine.repair.in_order import mend_in_order
from pyvrp_cwg.refine.repair.settings import MENDING
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import extract_all
from pyvrp_cwg.refine.state.step import MEND

_MOST_STOPS = 1000  # that add to the patience; mending is local
_FEW = 10  # stops for each that waits, from which only those get neighbours at first
HASTE = 0.05  # of the usual patience, which is enough to tell a promising start
_HOPELESS_WORK = 300  # of mending, where one sum proves that it cannot succeed
_EVEN_WORK, _EVEN_RUNS = 200, 10  # for the least violation, where some must remain


def fit_fleet(
    space: SearchSpace,
    routes: Routes,
    run: Run,
    missing: np.ndarray | None = None,
    patience: float | None = None,
) -> tuple[Routes, Assessment, int]:
    """Returns routes that are complete and within the fleet, and the work done.

    Routes that are already feasible are returned as they are; without any effort, even
    if they use forbidden edges. They come from savings, which leave shipments out,
    unless the ``missing`` stops are given. Then they are a user's, and change little.
    A caller with other routes to fall back on gives a share of the usual ``patience``.
    """
    problem, stranded = space.problem, routes.stops[:0]
    in_order = missing is not None
    if missing is None:
        routes, stranded = _without_forbidden_starts(problem, routes)
        missing = np.arange(
            len(problem.stops) - 2 * problem.num_shipments, len(problem.stops), 2
        )
    routes, surplus = _assign_vehicles(space, routes)
    routes, misplaced = without_misplaced(problem, routes)
    waiting = np.concatenate(
        [surplus[surplus >= problem.num_depots], stranded, misplaced, missing]
    )
    return _fitted(space, routes, waiting, run, patience, in_order)


def mend_further(
    space: SearchSpace,
    routes: Routes,
    assessment: Assessment,
    run: Run,
) -> tuple[Routes, Assessment, int]:
    """What an effort adds to fitting without any: patience, and forbidden edges."""
    if assessment.feasible or not (assessment.feasible_to_pyvrp or run.effort > 1):
        return routes, assessment, 0
    return _fitted(space, routes, routes.stops[:0], run)


def _fitted(
    space: SearchSpace,
    routes: Routes,
    waiting: np.ndarray,
    run: Run,
    patience: float | None = None,
    in_order: bool = False,
) -> tuple[Routes, Assessment, int]:
    problem, found = space.problem, []
    if len(waiting) == 0:
        assessment = space.assess(routes)
        violation = assessment.violations.sum(dtype=float)
        is_least = not violation or violation <= least_excess_load(problem).sum()
        if is_least and not (run.effort and assessment.num_forbidden):
            return routes, assessment, 0
        found.append((routes, assessment))

    loads = np.maximum(problem.delivery, problem.pickup)[waiting].sum(
        axis=1, dtype=float
    )
    waiting = waiting[np.lexsort((-loads, ~space.required[waiting]))]
    if (
        in_order
        and space.size > _FEW * len(waiting) + _MOST_STOPS
        and len(waiting)
        and not has(problem, Trait.TIES)
    ):
        search = Search(
            space.for_inserting(routes, waiting),
            routes,
            run.new_seed(),
            len(waiting),
            poll=run.poll,
        )
        search.insert(waiting)
        if (assessment := space.assess(completed := search.routes())).feasible:
            return completed, assessment, search.work
    part = extract_all(space, routes, brief=in_order)
    waiting = part.places_of(waiting)
    search = Search(
        part.space, part.routes, run.new_seed(), len(waiting), poll=run.poll
    )
    search.insert(waiting)
    if search.num_violating and in_order and not shortfall(problem):
        mend_in_order(search, waiting, lambda: run.clock.expired)
    if search.num_violating:
        search = _mended(search, run, patience)
    routes = part.restore(search.routes())
    found.append((routes, space.assess(routes)))
    return *min(found, key=lambda one: one[1].rank), search.work


def _mended(search: Search, run: Run, share: float | None) -> Search:
    """Returns a search that holds the routes with the least violation found."""
    space, excess = search.space, least_excess_load(search.space.problem)
    patience = MENDING.patience + MENDING.patience_per_stop * min(
        space.size, _MOST_STOPS
    )
    floor = float(excess @ search.state.load_prices[: len(excess)])
    search.weigh_violations(MENDING.weight)
    if is_hopeless := bool(shortfall(space.problem)):
        until = search.work + _HOPELESS_WORK
        search.load(
            mend(
                search,
                patience,
                lambda: run.clock.expired or search.work >= until,
                floor,
            )
        )
    else:
        patience *= share or max(run.effort, 1) ** 0.5
        make_feasible(search, patience, lambda: run.clock.expired, floor)
    if not search.num_violating or share:
        return search

    even = Search(
        space, search.routes(), run.new_seed(), even_prices=True, poll=run.poll
    )
    even.work = search.work
    runs = _EVEN_RUNS + even.num_violating // 4
    for _ in range(min(runs, _MOST_STOPS // space.size) if is_hopeless else runs):
        if not run.clock.expired and even.violation > excess.sum():
            even.anneal(_EVEN_WORK, 0.0, task=MEND, may_violate=1)
    return even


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


def _assign_vehicles(space: SearchSpace, routes: Routes) -> tuple[Routes, np.ndarray]:
    """Serves the heaviest routes first. Returns the stops of those left over."""
    problem = space.problem
    fleet, vehicle_types = problem.fleet, routes.vehicle_types.copy()
    spare = fleet.vehicles["count"].copy()
    if (np.bincount(vehicle_types, minlength=len(spare)) <= spare).all():
        return routes, routes.stops[:0]

    starts = routes.offsets[:-1]
    loads = np.maximum(
        np.add.reduceat(problem.delivery[routes.stops], starts),
        np.add.reduceat(problem.pickup[routes.stops], starts),
    )
    room = fleet.capacity.sum(axis=1, dtype=float)
    for route in np.lexsort((-routes.sizes, -loads.sum(axis=1, dtype=float))):
        vehicle_type = vehicle_types[route]
        if spare[vehicle_type] == 0:
            family = space.siblings[vehicle_type]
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
