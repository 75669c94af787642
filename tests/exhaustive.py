"""The optimum of a tiny model, by trying everything.

It is that of the feasible plans without forbidden edges. At most one reload stands in
each gap between, before or after the stops.
"""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.problem.routes import routes_of
from tests import randomised
from tests.support import MAX_VALUE, objective


def optimum(data):
    """Infinite if there is none. PyVRP costs each route."""
    problem, nobody = to_problem(data), objective(pyvrp.Solution(data, []))

    def cost_of(walk, vehicle_type):
        alone = to_solution(data, problem, routes_of([walk], [vehicle_type]))
        is_usable = alone.routes()[0].is_feasible() and alone.distance() < MAX_VALUE
        return objective(alone) - nobody if is_usable else np.inf

    def costs_of(walks, vehicle_type):
        return [cost_of(walk, vehicle_type) for walk in walks]

    return nobody + _cheapest_plan(problem, costs_of)[0]


def best_routes(problem):
    """None if there are none. It is for problems that PyVRP never sees."""
    rules = general_constraints(problem)

    def costs_of(walks, vehicle_type):
        verdict = assess(problem, rules, routes_of(walks, [vehicle_type] * len(walks)))
        flawed = (verdict.violations > 0) | (
            verdict.totals["distance"] >= MAX_VALUE // 2
        )
        prizes = problem.stops["prize"][walks[0]].sum()
        return np.where(flawed, np.inf, verdict.route_costs - prizes)

    cost, routes = _cheapest_plan(problem, costs_of)
    walks, types = zip(*routes) if routes else ((), ())
    return routes_of(walks, types) if cost < np.inf else None


def _cheapest_plan(problem, costs_of):
    """Its cost, less that of serving nobody, and each route with its vehicle type."""
    stops, fleet = problem.stops, problem.fleet
    everything = range(problem.num_depots, len(stops))
    groups, partners = stops["group"].tolist(), stops["partner"].tolist()

    def is_allowed(chosen):
        own = [groups[one] for one in chosen if groups[one] >= 0]
        whole = all(partners[one] in (-1, *chosen) for one in chosen)
        return whole and len(own) == len(set(own))

    @cache
    def cheapest_route(chosen, vehicle_type):
        walks = [*walks_of(problem, chosen, vehicle_type)]
        costs = costs_of(walks, vehicle_type)
        return min(costs), walks[np.argmin(costs)]

    @cache
    def cheapest(left, spare):
        best = np.inf if left else 0, []
        for size in range(len(left)):
            for others in combinations(left[1:], size):
                if not is_allowed(chosen := (left[0], *others)):
                    continue
                rest = tuple(one for one in left if one not in chosen)
                for kind in np.flatnonzero(spare).tolist():
                    fewer = tuple(n - (at == kind) for at, n in enumerate(spare))
                    cost, walk = cheapest_route(chosen, kind)
                    more, routes = cheapest(rest, fewer)
                    if cost + more < best[0]:
                        best = cost + more, [(walk, kind), *routes]
        return best

    required = {one for one in everything if stops["required"][one]}
    required_groups = set(np.flatnonzero(problem.group_required).tolist())
    return min(
        cheapest(served, tuple(fleet.vehicles["count"].tolist()))
        for size in range(len(everything) + 1)
        for served in combinations(everything, size)
        if is_allowed(served)
        and required <= set(served)
        and required_groups <= {groups[one] for one in served}
    )


def walks_of(problem, chosen, vehicle_type):
    fleet, partners = problem.fleet, problem.stops["partner"].tolist()
    depots = np.flatnonzero(fleet.reloads_at[vehicle_type]).tolist()
    most = int(fleet.vehicles["max_reloads"][vehicle_type]) * bool(depots)
    for order in permutations(chosen):
        if any(one > partners[one] in order[at:] for at, one in enumerate(order)):
            continue
        on_board = np.cumsum([0, *(_boarding(partners[one], one) for one in order)])
        gaps = np.flatnonzero(on_board == 0).tolist()
        for count in range(1 + min(most, len(gaps))):
            for places, calls in product(
                combinations(gaps, count), product(depots, repeat=count)
            ):
                walk = list(order)
                for place, depot in reversed(list(zip(places, calls))):
                    walk.insert(place, depot)
                yield walk


def _boarding(partner, stop):
    return 0 if partner < 0 else 1 if partner > stop else -1


def tiny_model(rng, most_stops):
    while True:
        data = randomised.model(rng, most_stops)
        if 0 < len(to_problem(data).stops) - data.num_depots <= most_stops:
            return data
