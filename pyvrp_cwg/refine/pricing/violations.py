"""What a route would violate with one stop fewer or more, for ejection chains."""

import numpy as np

from pyvrp_cwg.constraints.model import extend_front
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.refine.pricing import totals
from pyvrp_cwg.refine.pricing.detailed import (
    OWN_TYPE,
    is_in_time,
    leg_between,
    overloads_trip,
    price_joined,
)
from pyvrp_cwg.refine.state.state import State, route_of, total_overload
from pyvrp_cwg.refine.state.summaries import back_of, front_of
from pyvrp_cwg.refine.state.tables import Detailed, versions


@inline
def overload_of(state: State, route: Record, added: int, second_added: int) -> float:
    """Prices the overload of a route's total loads. It is 0 where a vehicle may reload,
    as totals then say nothing.
    """
    load, second = route.load + added, route.second + second_added
    return total_overload(state, route.vehicle_type, load, second) * (
        route.room < UNLIMITED
    )


def _plain_without(
    pricing: Capacity, metric: Narrow, state: State, stop: int, gain: int
) -> float:
    excess = route_of(state, stop).load - state.nodes[stop].demand - pricing.capacity
    return state.load_prices[0] * max(excess, 0)


def _detailed_without(
    pricing: Detailed, metric: Narrow, state: State, stop: int, gain: int
) -> float:
    nodes, node, route = state.nodes, state.nodes[stop], route_of(state, stop)
    leg = leg_between(
        metric, route.profile, nodes[node.prev].stop, nodes[node.next].stop
    )
    front, back = (
        front_of(pricing, state, node.prev),
        back_of(pricing, state, node.next),
    )
    return price_joined(pricing, state, route, front, leg, back, OWN_TYPE)[1]


def _detailed_with(
    pricing: Detailed, metric: Narrow, state: State, stop: int, after: int, detour: int
) -> float:
    node, route = state.nodes[after], route_of(state, after)
    passed_on = int(state.tuned[0].ejection.passed_on * state.nodes[stop].demand)
    if route.room >= UNLIMITED and overloads_trip(
        pricing, state, after, stop, passed_on
    ):
        return np.inf
    if not is_in_time(pricing, metric, state, after, stop, node.next):
        return np.inf
    front, scratch = front_of(pricing, state, after), len(pricing.summaries) - 1
    leg = leg_between(metric, route.profile, node.stop, stop)
    extend_front(
        pricing.constraints,
        pricing.summaries,
        scratch,
        front,
        stop,
        leg,
        route.vehicle_type,
    )
    leg = leg_between(metric, route.profile, stop, state.nodes[node.next].stop)
    back = back_of(pricing, state, node.next)
    return price_joined(pricing, state, route, scratch, leg, back, OWN_TYPE)[1]


violation_without = versions(
    "violation_without", _plain_without, _detailed_without, totals.violation_without
)
# A plain route has nothing to add to `overload_of`, which the caller has looked at.
violation_with = versions(
    "violation_with",
    lambda pricing, metric, state, stop, after, detour: 0.0,
    _detailed_with,
    totals.violation_with,
)
