"""Prices routes under every constraint, from the summaries of their nodes."""

import numpy as np

from pyvrp_cwg.constraints.rules import price
from pyvrp_cwg.constraints.segments import whole_overload, whole_timing
from pyvrp_cwg.constraints.timing import Timing
from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import Metric, distance, duration
from pyvrp_cwg.refine.links import unlink
from pyvrp_cwg.refine.model import Detailed
from pyvrp_cwg.refine.state import State, count_vehicle
from pyvrp_cwg.refine.summaries import back_of, front_of

# Which vehicle types a route is priced for. The second means its spare siblings
# too, if its own would violate more than it does now.
OWN_TYPE, SIBLING_IN_NEED, ANY_SIBLING = range(3)


@inline
def count(model: Detailed, index: int) -> int:
    return model.offsets[index + 1] - model.offsets[index]


@inline
def listed(model: Detailed, index: int, place: int) -> int:
    return model.items[model.offsets[index] + place]


@inline
def leg_between(
    metric: Metric, profile: int, origin: int, target: int
) -> tuple[int, int]:
    return distance(metric, profile, origin, target), duration(
        metric, profile, origin, target
    )


@inline
def _price_as(
    model: Detailed,
    vehicle_type: int,
    front: int,
    back: int,
    length: int,
    timing: Timing,
) -> tuple[float, float]:
    cost, violation = price(model.rules.vehicles[vehicle_type], length, timing)
    excess = whole_overload(model.rules, model.segments, front, back, vehicle_type)
    return cost, float(violation) + float(excess)


@routine
def price_joined(
    model: Detailed,
    state: State,
    route: Record,
    front: int,
    leg: tuple[int, int],
    back: int,
    scope: int,
) -> tuple[float, float, int]:
    """Cost, violation and vehicle type of the route that a front and a back make."""
    length = (
        model.segments.summary[front].distance + model.segments.summary[back].distance
    )
    length += leg[0]
    timing = whole_timing(model.segments, front, leg[1], back)
    own = best_type = signed(route.vehicle_type)
    siblings = model.first_siblings + own
    best_cost = least = np.inf
    for index in range(-1, count(model, siblings)):
        vehicle_type = listed(model, siblings, index) if index >= 0 else own
        if index >= 0 and (
            vehicle_type == own or state.vehicle_types[vehicle_type].spare <= 0
        ):
            continue
        cost, violation = _price_as(model, vehicle_type, front, back, length, timing)
        if violation < least or (violation == least and cost < best_cost):
            best_cost, least, best_type = cost, violation, vehicle_type
        if index < 0 and (
            scope == OWN_TYPE
            or (scope == SIBLING_IN_NEED and violation <= route.violation)
        ):
            break
    return best_cost, least, best_type


@inline
def switch_to_sibling(state: State, route: Record, vehicle_type: int) -> None:
    count_vehicle(state, route, -1)
    route.vehicle_type = vehicle_type
    count_vehicle(state, route, 1)


@routine
def reprice(model: Detailed, state: State, index: int, scope: int) -> None:
    route = state.routes[index]
    if route.size == 0:
        route.cost = route.violation = 0.0
        return
    node = state.nodes[route.edited]
    front, back = front_of(model, state, route.edited), back_of(model, state, node.next)
    cost, violation, vehicle_type = price_joined(
        model, state, route, front, (node.leg, node.travel), back, scope
    )
    switch_to_sibling(state, route, vehicle_type)
    route.cost, route.violation = cost - route.prize, violation


@routine
def tidy(
    model: Detailed, metric: Metric, state: State, index: int, resize: bool
) -> None:
    """Drops reloads that do no good, or moves a route to its cheapest sibling."""
    route, nodes = state.routes[index], state.nodes
    if resize and count(model, model.first_siblings + route.vehicle_type) > 1:
        reprice(model, state, index, ANY_SIBLING)
    here = signed(nodes[route.head].next)
    while route.reloads and here != route.head + 1:
        before, following = nodes[here].prev, signed(nodes[here].next)
        if here >= state.tally[0].first_reload:
            leg = leg_between(
                metric, route.profile, nodes[before].site, nodes[following].site
            )
            front = front_of(model, state, before)
            back = back_of(model, state, following)
            cost, violation, _ = price_joined(
                model, state, route, front, leg, back, OWN_TYPE
            )
            cost -= route.prize
            if route.size == 0 or (violation, cost) <= (route.violation, route.cost):
                unlink(model, metric, state, here)
                reprice(model, state, index, OWN_TYPE)
        here = following
