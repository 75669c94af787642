"""Does without a route, where its vehicle costs more than absorbing its stops."""

import numpy as np

from pyvrp_cwg.constraints.assess import route_legs
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.feasibility import GiveUp, mend, place
from pyvrp_cwg.refine.repair.settings import ELIMINATION, MENDING
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import extract_all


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


def eliminate(
    search: Search, patience: float, give_up: GiveUp, by_mending: bool = False
) -> bool:
    """Tries to do without one of the smallest routes. Changes nothing if it fails."""
    routes, saved = search.routes(), search.snapshot()
    fixed_costs = search.space.problem.fleet.vehicles["fixed_cost"][
        routes.vehicle_types
    ]
    appeal = (1.0 + np.maximum(fixed_costs, 0)) / routes.sizes
    closed = np.arange(routes.num_routes) == np.argmax(
        appeal * search.rng.uniform(1, 1.5, len(appeal))
    )
    kept, absent = (routes.select(np.flatnonzero(mask)) for mask in (~closed, closed))
    if by_mending:
        done = _squeeze(search, kept, absent.stops, patience, give_up)
    else:
        done = place(search, kept, absent.stops, patience, give_up, may_open=False)
    if not done:
        search.restore(saved)
    return done


def _squeeze(
    search: Search, kept: Routes, absent: np.ndarray, patience: float, give_up: GiveUp
) -> bool:
    search.load(kept)
    search.progress["free_slots"] = 0
    search.insert(absent[absent >= search.space.problem.num_depots])
    search.weigh_violations(MENDING.weight)
    mend(search, patience, give_up)
    return not search.num_violating


def _approaches(search: Search) -> np.ndarray:
    """By vehicle type: what any route pays to get from distant depots to the stops."""
    problem, routes = search.space.problem, search.routes()
    vehicles = problem.fleet.vehicles
    arriving, returning = route_legs(problem, routes)
    least = np.full((2, len(vehicles)), np.inf)
    for shortest, legs in zip(least, (arriving[routes.offsets[:-1]], returning)):
        np.minimum.at(shortest, routes.vehicle_types, legs)
    lengths = np.where(least < FORBIDDEN, least, 0).sum(axis=0)
    # Short of most of the way, ordinary moves close routes well enough.
    distant = 3 * lengths[routes.vehicle_types].sum() > 2 * (
        arriving.sum() + returning.sum()
    )
    return lengths * distant * (1 if search.space.plain else vehicles["distance_cost"])


def close_dear_routes(
    search: Search, work: float, temperature: float, give_up: GiveUp
) -> None:
    """Closes routes while that pays. The more it would save, the longer it tries."""
    problem, state = search.space.problem, search.state
    fixed_costs = problem.fleet.vehicles["fixed_cost"].astype(float)
    if search.space.plain:
        fixed_costs /= problem.fleet.vehicles["distance_cost"]
    fixed_costs += _approaches(search)
    fewest = max(fewest_routes(problem), 1)
    while not give_up() and not search.num_violating:
        used = state.routes[state.routes["size"] > 0]
        fixed = fixed_costs[used["vehicle_type"]]
        driving = max((used["cost"] + used["prize"] - fixed).sum(), 1.0)
        if len(used) <= fewest or fixed.sum() < ELIMINATION.dear_share * driving:
            return
        stake = min(fixed.max() / driving, 1.0)
        saved, cost, began = search.snapshot(), search.cost, search.work
        patience = ELIMINATION.work * stake * work
        if stake < 1 and began > work / 4 + patience:
            return
        if not eliminate(search, patience, give_up):
            return
        if search.cost > cost:  # placing takes little care over distance
            search.run(search.work - began + 3 * search.mean_size, temperature)
        if search.cost > cost:
            search.restore(saved)
            return


def fewest_vehicles(
    space: SearchSpace, routes: Routes, rng: np.random.Generator, give_up: GiveUp
) -> int:
    """Eliminates one feasible route after another, down to a lower bound."""
    fewest, count = max(fewest_routes(space.problem), 1), routes.num_routes
    if count <= fewest:
        return max(count, 1)
    part, failures = extract_all(space, routes), 0
    search = Search(part.space, part.routes, int(rng.integers(1 << 63)))
    while count > fewest and not give_up():
        # Pricing overload suits packing, and leaving stops out suits time windows.
        by_mending = failures % 2 == 0 if space.plain else failures % 4 == 3
        patience = MENDING.patience * 2 ** (failures / 2 - 1)
        if eliminate(search, patience, give_up, by_mending):
            count, failures = search.routes().num_routes, failures // 2
        else:
            failures += 1
    return count
