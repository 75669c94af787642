"""The optimum of a tiny model, by trying everything. PyVRP costs each route."""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.problem.routes import routes_of
from tests import randomised
from tests.support import MAX_VALUE, objective


def optimum(data):
    """Of the feasible solutions without forbidden edges; infinite if there is none.

    At most one reload stands in each gap between, before or after the stops.
    """
    problem = to_problem(data)
    stops, fleet = problem.stops, problem.fleet
    everything = range(problem.num_depots, len(stops))
    nobody = objective(pyvrp.Solution(data, []))

    def is_allowed(chosen):
        groups = [stops["group"][one] for one in chosen if stops["group"][one] >= 0]
        whole = all(stops["partner"][one] in (-1, *chosen) for one in chosen)
        return whole and len(groups) == len(set(groups))

    def walks(chosen, vehicle_type):
        depots = np.flatnonzero(fleet.reloads_at[vehicle_type]).tolist()
        for order in permutations(chosen):
            on_board = np.cumsum([0, *(_boarding(stops, one) for one in order)])
            if any(
                one > stops["partner"][one] in order[at:]
                for at, one in enumerate(order)
            ):
                continue
            gaps = np.flatnonzero(on_board == 0).tolist()
            for count in range(
                1 + min(fleet.vehicles["max_reloads"][vehicle_type], len(gaps))
            ):
                for places, calls in product(
                    combinations(gaps, count), product(depots, repeat=count)
                ):
                    walk = list(order)
                    for place, depot in reversed(list(zip(places, calls))):
                        walk.insert(place, depot)
                    yield walk

    @cache
    def route_cost(chosen, vehicle_type):
        least = np.inf
        for walk in walks(chosen, vehicle_type):
            alone = to_solution(data, problem, routes_of([walk], [vehicle_type]))
            if alone.routes()[0].is_feasible() and alone.distance() < MAX_VALUE:
                least = min(least, objective(alone) - nobody)
        return least

    @cache
    def cheapest(left, spare):
        if not left:
            return 0
        least = np.inf
        for size in range(len(left)):
            for others in combinations(left[1:], size):
                if not is_allowed(chosen := (left[0], *others)):
                    continue
                rest = tuple(one for one in left if one not in chosen)
                for kind in np.flatnonzero(spare).tolist():
                    fewer = tuple(n - (at == kind) for at, n in enumerate(spare))
                    least = min(least, route_cost(chosen, kind) + cheapest(rest, fewer))
        return least

    required = {one for one in everything if stops["required"][one]}
    groups = set(np.flatnonzero(problem.group_required).tolist())
    return nobody + min(
        cheapest(served, tuple(fleet.vehicles["count"].tolist()))
        for size in range(len(everything) + 1)
        for served in combinations(everything, size)
        if is_allowed(served)
        and required <= set(served)
        and groups <= set(stops["group"][list(served)].tolist())
    )


def _boarding(stops, stop):
    partner = stops["partner"][stop]
    return 0 if partner < 0 else 1 if partner > stop else -1


def tiny_model(rng, most_stops):
    while True:
        data = randomised.model(rng, most_stops)
        if 0 < len(to_problem(data).stops) - data.num_depots <= most_stops:
            return data
