"""Prices routes and insertions when load is the only constraint."""

from pyvrp_cwg.constraints.load import overload
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import Narrow, distance, distance_into
from pyvrp_cwg.refine.state.edits import link
from pyvrp_cwg.refine.state.state import State, note_insertion, weight_of
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST


@inline
def reprice(pricing: Capacity, state: State, index: int) -> None:
    route = state.routes[index]
    route.cost = route.length + pricing.route_cost - route.prize if route.size else 0.0
    route.violation = state.load_prices[0] * overload(route.load, pricing.capacity)


@inline
def try_position(
    pricing: Capacity, metric: Narrow, state: State, stop: int, after: int, strict: bool
) -> None:
    visit, node = state.nodes[stop], state.nodes[after]
    route = state.routes[node.route]
    length = distance_into(metric, 0, node.stop, stop)
    length += distance(metric, 0, stop, state.nodes[node.next].stop)
    cost = float(length - node.leg) if route.size else length + pricing.route_cost
    if cost - visit.prize < state.insertion[0].cost:
        excess = overload(route.load + visit.demand, pricing.capacity)
        excess_price = state.load_prices[0] * excess - route.violation
        if length >= FORBIDDEN > node.leg:
            cost, excess_price = FORBIDDEN_COST * length, 1.0
        cost += weight_of(state, route) * excess_price - visit.prize
        note_insertion(state, cost, excess_price, stop, after)


@inline
def insert_best(pricing: Capacity, metric: Narrow, state: State, after: int) -> None:
    link(pricing, metric, state, state.insertion[0].stop, after)
