"""Does without a route, where its vehicle costs more than absorbing its stops."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, mean_route_size
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.feasibility import mend, place
from pyvrp_cwg.refine.repair.guided_ejection.search import EjectionSearch, suits
from pyvrp_cwg.refine.repair.patience import STRIDE, GiveUp
from pyvrp_cwg.refine.repair.settings import ATTEMPTS, MENDING
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import extract_all
from pyvrp_cwg.refine.state.step import HARD


def fewest_routes(problem: Problem) -> int:
    """A lower bound, from the loads and the service times of the required stops."""
    fleet, stops, vehicles = problem.fleet, problem.stops, problem.fleet.vehicles
    needed = stops["required"] & (np.arange(len(stops)) >= problem.num_depots)
    from_depot = needed & (stops["partner"] < 0)
    loads = [
        load[from_depot].sum(axis=0) for load in (problem.delivery, problem.pickup)
    ]
    trips = 1.0 + vehicles["max_reloads"] * fleet.can_reload
    room = (fleet.capacity * trips[:, None]).max(axis=0)
    day = np.minimum(vehicles["max_duration"], vehicles["late"] - vehicles["early"])
    shares = np.maximum(*loads) / np.maximum(room, 1)
    by_time = stops["service"][needed].sum() / max(day.max(), 1)
    return int(np.ceil(max(shares.max(initial=0), by_time, needed.any()) - 1e-9))


# As `place`: finds room in routes for absent stops, and loads the result.
Method = Callable[[Routes, np.ndarray, float, GiveUp, float], bool]


def eliminate(
    search: Search,
    method: Method,
    patience: float,
    give_up: GiveUp,
    may_trade: bool = False,
) -> bool:
    """Tries to do without one of the smallest routes. Changes nothing if it fails.

    If it ``may_trade``, far cheaper vehicles may take that one's place.
    """
    routes, saved = search.routes(), search.snapshot()
    fixed_costs = search.space.problem.fleet.vehicles["fixed_cost"][
        routes.vehicle_types
    ]
    appeal = (1.0 + np.maximum(fixed_costs, 0)) / routes.sizes
    closed = np.arange(routes.num_routes) == np.argmax(
        appeal * search.rng.uniform(1, 1.5, len(appeal))
    )
    kept, absent = (routes.select(np.flatnonzero(mask)) for mask in (~closed, closed))
    saving = fixed_costs[closed][0]  # half of a negative one would let its own type in
    opens_below = min(saving / 2, saving) if may_trade else -np.inf
    if not (done := method(kept, absent.stops, patience, give_up, opens_below)):
        search.restore(saved)
    return done


def squeeze(
    search: Search,
    kept: Routes,
    absent: np.ndarray,
    patience: float,
    give_up: GiveUp,
    opens_below: float,
) -> bool:
    search.load(kept)
    search.open_only_below(opens_below)
    search.insert(absent[absent >= search.space.problem.num_depots])
    search.weigh_violations(MENDING.weight)
    is_mixed = len(search.space.problem.fleet.vehicles) > 1
    mend(search, patience, give_up, moves=search.exhaustive_moves if is_mixed else None)
    return not search.num_violating


class _Attempts:
    """Keeps to the method that last succeeded, and gets more patient as both fail."""

    def __init__(
        self, search: Search, may_trade: bool, planned: float = np.inf
    ) -> None:
        self._search, self._may_trade = search, may_trade
        first = (
            ATTEMPTS.first_with_shipments
            if search.space.problem.num_shipments
            else ATTEMPTS.first
        )
        self._first = min(first, ATTEMPTS.most_first * planned)
        placing: Method = partial(place, search)
        if suits(search.space):
            placing = EjectionSearch(search).place
        self._methods: list[Method] = [placing, partial(squeeze, search)]
        self._failures = 0
        if search.space.plain:
            self._methods.reverse()

    def next(self, give_up: GiveUp) -> bool:
        search, began = self._search, self._search.work
        patience = self._first * 2 ** (self._failures / 2)
        if eliminate(search, self._methods[0], patience, give_up, self._may_trade):
            self._failures //= 2
            return True
        self._methods.reverse()
        self._failures += 1
        self.settle(ATTEMPTS.settling * (search.work - began), give_up)
        return False

    def settle(self, work: float, give_up: GiveUp) -> None:
        """Shorter routes have more room."""
        search, until = self._search, self._search.work + work
        search.weigh_violations(HARD)
        while search.work < until and not give_up():
            search.progress["free_slots"] = 0
            search.anneal(min(STRIDE, work), MENDING.heat)


def close_routes(
    search: Search, progress_of: Callable[[int], float], planned: float = np.inf
) -> None:
    """Eliminates routes for as long as that pays. It must end when ``progress_of`` its
    work is 1.
    """
    state, succeeded_at = search.state, 0.0
    mean_size = mean_route_size(search.space.problem, search.routes())

    def give_up() -> bool:
        return progress_of(search.work) >= min(1, succeeded_at + ATTEMPTS.patience)

    attempts, fewest = (
        _Attempts(search, True, planned),
        max(fewest_routes(search.space.problem), 1),
    )
    while np.count_nonzero(state.routes["size"]) > fewest and not give_up():
        saved, cost, began = search.snapshot(), search.cost, search.work
        if not attempts.next(give_up):
            continue
        if search.cost > cost:  # elimination takes little care over distance
            attempts.settle(search.work - began + 3 * mean_size, give_up)
        if search.cost > cost:
            search.restore(saved)
            break
        succeeded_at = progress_of(search.work)


def fewest_vehicles(
    space: SearchSpace, routes: Routes, run: Run, give_up: GiveUp
) -> int:
    """Eliminates one feasible route after another, down to a lower bound."""
    fewest, count = max(fewest_routes(space.problem), 1), routes.num_routes
    if count <= fewest:
        return max(count, 1)
    part = extract_all(space, routes)
    search = Search(part.space, part.routes, run.new_seed())
    attempts = _Attempts(search, may_trade=False)
    while count > fewest and not give_up():
        attempts.next(give_up)
        count = search.routes().num_routes
    return count
