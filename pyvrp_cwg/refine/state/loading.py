"""Turns routes into the search's linked lists, and back."""

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import Narrow, distance, duration
from pyvrp_cwg.problem.routes import Routes, first_of
from pyvrp_cwg.refine.state.state import UNSERVED, State, tail_of
from pyvrp_cwg.refine.state.step import HARD, PRICES


def check_room(state: State, routes: Routes) -> None:
    layout = state.layout
    if routes.num_routes > state.best.num_routes:
        raise ValueError("There are more routes than the search has room for.")
    reloads = np.count_nonzero(routes.stops < layout.first_client)
    if reloads > layout.first_head - layout.first_reload:
        raise ValueError("The routes have more reloads than the search has room for.")


@routine
def _append(metric: Narrow, state: State, slot: int, index: int, stop: int) -> None:
    """Links a node after the route's ``edited`` node, which this one then becomes."""
    route, node = state.routes[slot], state.nodes[index]
    last = state.nodes[route.edited]
    node.stop, node.route = stop, slot
    node.prev, last.next, route.edited = route.edited, index, index
    last.leg = distance(metric, route.profile, last.stop, node.stop)
    last.travel = duration(metric, route.profile, last.stop, node.stop)
    route.length += last.leg
    route.busy += last.travel + node.service
    route.forbidden += last.leg >= FORBIDDEN
    route.size += index < state.layout.first_reload
    route.reloads += state.layout.first_reload <= index < state.layout.first_head
    route.load += node.demand
    route.second += state.second_loads[index]
    route.prize += node.prize


@inline
def _empty(state: State, slot: int, vehicle_type: int) -> None:
    route, vehicle = state.routes[slot], state.vehicle_types[vehicle_type]
    route.head = route.edited = state.layout.first_head + 2 * slot
    route.vehicle_type, route.profile, route.weight = (
        vehicle_type,
        vehicle.profile,
        HARD,
    )
    route.room = -UNLIMITED if slot == UNSERVED else vehicle.room
    route.size = route.reloads = route.saved = route.ranked = route.forbidden = 0
    route.load = route.second = route.slack = route.length = route.busy = 0
    route.prize = route.cost = route.violation = 0.0
    head = state.nodes[route.head]
    head.stop, head.route, head.prev = vehicle.start, slot, route.head


@kernel
def load(metric: Narrow, state: State, routes: Routes) -> None:
    link_routes(metric, state, routes, len(routes.vehicle_types))


@routine
def link_routes(metric: Narrow, state: State, routes: Routes, count: int) -> None:
    """Links the first so many routes, which must have room. All weights are HARD."""
    nodes, reload = state.nodes, state.layout.first_reload
    state.job.needs = min(state.job.needs, PRICES)
    for kind in range(len(state.vehicle_types)):
        state.vehicle_types[kind].spare = state.vehicle_types[kind].count
    for index in range(len(nodes)):
        nodes[index].route = nodes[index].leg = nodes[index].travel = 0
    first = 1 + len(state.vehicle_types)
    state.progress[0].free_slots = len(state.routes) - first - count
    for slot in range(len(state.routes)):
        kind, begin, end = slot - 1 if 0 < slot < first else 0, 0, 0
        if 0 <= slot - first < count:
            kind = routes.vehicle_types[slot - first]
            begin, end = routes.offsets[slot - first], routes.offsets[slot - first + 1]
            state.vehicle_types[kind].spare -= 1
        _empty(state, slot, kind)
        for place in range(begin, end):
            stop = routes.stops[place]
            is_reload = stop < state.layout.first_client
            _append(metric, state, slot, reload if is_reload else stop, stop)
            reload += is_reload
        route = state.routes[slot]
        _append(metric, state, slot, tail_of(route), state.vehicle_types[kind].end)
        nodes[tail_of(route)].next, route.edited = tail_of(route), route.head


@routine
def unroll(state: State, routes: Routes) -> int:
    """Writes the routes in use, and returns their number."""
    count = num_routes = 0
    for index in range(len(state.routes)):
        route = state.routes[index]
        if route.size:
            here = signed(state.nodes[route.head].next)
            while here != tail_of(route):
                routes.stops[count] = state.nodes[here].stop
                count, here = count + 1, signed(state.nodes[here].next)
            routes.vehicle_types[num_routes] = route.vehicle_type
            num_routes += 1
            routes.offsets[num_routes] = count
    return num_routes


@kernel
def _unroll(state: State) -> int:
    return unroll(state, state.last)


def routes_in(state: State, flattened: State) -> Routes:
    return first_of(state.last, _unroll(flattened))
