"""Reads a plan of locations, which may not say which of the stops there is meant."""

from itertools import combinations, islice
from typing import Any

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.routes import UNTYPED, Routes, routes_of
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.given_plan import with_vehicles
from pyvrp_cwg.seeding.plans import as_index, as_list

_MOST_VISITS = 1 << 20  # in all the routes that one round of swaps prices
_MOST_ROUNDS = 30
_MOST_KICKS, _KICK = 200, 3  # and the random swaps in each


def plan_of_locations(problem: Problem, routes: Any) -> Routes:
    """Where stops share a location, it takes those that make the best plan."""
    stops, first = problem.stops, problem.num_depots
    sites, partners = problem.sites.tolist(), stops["partner"].tolist()
    waiting: dict[int, list[int]] = {}
    for stop in np.lexsort((-stops["prize"], ~stops["required"])).tolist():
        if stop >= first:
            waiting.setdefault(sites[stop], []).append(stop)
    shared = [one[:] for one in waiting.values() if len(one) > 1]
    depots = {sites[stop]: stop for stop in reversed(range(first))}

    found = []
    for number, route in enumerate(as_list(routes)):
        calls = [*map(as_index, as_list(route, "made of lists of locations"))]
        last_calls = {site: place for place, site in enumerate(calls)}
        visits: list[int] = []
        on_board: set[int] = set()
        for place, site in enumerate(calls):
            here = waiting.get(site, [])
            if not here and site not in depots:
                fault = "is visited twice" if site in waiting else "has no client"
                raise ValueError(
                    f"Route {number} of the start has location {site}, which {fault}."
                )
            # Deliveries of what is on board come first, and then what can be done.
            likely = [one for one in here if partners[one] in on_board] or [
                one
                for one in here
                if partners[one] < 0
                or (
                    partners[one] > one
                    and last_calls.get(sites[partners[one]], 0) > place
                )
            ]
            if not likely and site in depots:
                visits.append(depots[site])
                continue
            visits.append(stop := (likely or here)[0])
            here.remove(stop)
            on_board.add(stop)
        found.append(visits)
    plan = routes_of(found, [UNTYPED] * len(found))
    return _with_best_clients(problem, plan, shared) if shared else plan


def _with_best_clients(
    problem: Problem, plan: Routes, shared: list[list[int]]
) -> Routes:
    """Swaps clients at one address, served or not, for as long as that pays."""
    is_free = (problem.stops["partner"] < 0) & (problem.stops["group"] < 0)
    clients = ([stop for stop in stops if is_free[stop]] for stops in shared)
    pairs = (pair for stops in clients for pair in combinations(stops, 2))
    most = _MOST_VISITS // (2 * plan.sizes.max(initial=1))
    swaps = np.array([*islice(pairs, most)], np.int64)
    if not len(swaps) or not len(plan.stops):
        return plan
    space, routes = SearchSpace(problem), plan.keeping(plan.stops >= 0)
    routes, rng = _swapped(space, routes, swaps), np.random.default_rng(0)
    best = space.assess(routes)
    # Three orders may have to go round, where no swap of two pays.
    for _ in range(min(_MOST_KICKS, _MOST_VISITS // len(swaps) // routes.sizes.max())):
        flawed = routes.stops[best.violations[routes.owners] > 0]
        near = np.isin(swaps, flawed).any(axis=1) & np.isin(swaps, routes.stops).all(
            axis=1
        )
        if not near.any():
            break
        other = routes._replace(stops=routes.stops.copy())
        for pair in rng.choice(swaps[near], _KICK):
            places = np.flatnonzero(np.isin(other.stops, pair))
            other.stops[places] = other.stops[places[::-1]]
        if (
            found := space.assess(other := _swapped(space, other, swaps))
        ).rank <= best.rank:
            routes, best = other, found
    return plan._replace(stops=routes.stops)


def _swapped(space: SearchSpace, routes: Routes, swaps: np.ndarray) -> Routes:
    for _ in range(_MOST_ROUNDS):
        if not _swap(space, with_vehicles(space, routes), swaps):
            break
    return with_vehicles(space, routes)


def _swap(space: SearchSpace, routes: Routes, swaps: np.ndarray) -> bool:
    """Makes the best swaps that touch no route twice, and says if there were any."""
    owners = np.full(len(space.problem.stops), NONE)
    owners[routes.stops] = routes.owners
    swap_of, side = np.nonzero(owners[swaps] != NONE)
    if not len(swap_of):
        return False
    hosts = owners[swaps[swap_of, side]]
    copies = routes.select(hosts)
    one, other = swaps[swap_of].repeat(copies.sizes, axis=0).T
    stops = np.where(copies.stops == one, other, copies.stops)
    copies = copies._replace(stops=np.where(copies.stops == other, one, stops))

    before, after = space.assess(routes), space.assess(copies)
    worth = np.where(space.required, 2.0**62, space.prizes)[swaps[swap_of]]
    lost = np.where(side, -1, 1) * (worth[:, 0] - worth[:, 1])
    lost *= owners[swaps[swap_of, 1 - side]] == NONE
    flaws = np.bincount(
        swap_of, after.violations - before.violations[hosts], len(swaps)
    )
    costs = after.route_costs - before.route_costs[hosts] + lost
    costs = np.bincount(swap_of, costs, len(swaps))
    pays = ((flaws < 0) & (costs < 2.0**61)) | ((flaws == 0) & (costs < 0))

    touched: set[int] = set()
    for index in sorted(np.flatnonzero(pays), key=lambda at: (flaws[at], costs[at])):
        pair = swaps[index].tolist()
        keys = {owners[stop] if owners[stop] != NONE else -stop for stop in pair}
        if not keys & touched:
            touched |= keys
            firsts, seconds = (routes.stops == stop for stop in pair)
            routes.stops[seconds], routes.stops[firsts] = pair
    return bool(touched)
