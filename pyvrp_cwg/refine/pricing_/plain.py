"""Prices routes and insertions when load is the only constraint."""

from pyvrp_cwg.constraints.load import overload
from pyvrp_cwg.constraints.rules import Capacity
from pyvrp_cwg.problem.metric import Metric, distance
from pyvrp_cwg.refine.links import link
from pyvrp_cwg.refine.state import State, note_best

# These are compiled by pyvrp_cwg.jit.by_type, in pricing.py.


def reprice(model: Capacity, state: State, index: int) -> None:
    route = state.routes[index]
    route.cost = route.length + model.route_cost if route.size else 0.0
    route.violation = overload(route.load, model.capacity)


def try_positions(model: Capacity, metric: Metric, state: State, stop: int) -> None:
    tally = state.tally[0]
    site = state.nodes[stop].site
    demand = state.nodes[stop].demand
    for index in range(tally.positions):
        after = state.positions[index]
        node = state.nodes[after]
        route = state.routes[node.route]
        length = distance(metric, 0, node.site, site)
        length += distance(metric, 0, site, state.nodes[node.next].site)
        cost = float(length - node.leg) if route.size else length + model.route_cost
        if cost < tally.best_cost:
            excess = overload(route.load + demand, model.capacity) - route.violation
            note_best(tally, cost + route.weight * excess, excess, stop, after)


def insert_best(model: Capacity, metric: Metric, state: State, after: int) -> None:
    link(model, metric, state, state.tally[0].best_stop, after)
