"""Turns routes into the search's linked lists, and back."""

from typing import Any

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import FORBIDDEN, Metric, distance, duration
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.space.proximity import NeighbourEdges, neighbour_edges
from pyvrp_cwg.refine.space.scales import Scales
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.totals import total_capacities, total_loads
from pyvrp_cwg.refine.state.state import (
    BEST_EJECTION,
    BEST_INSERTION,
    LOG,
    NODE,
    POOL,
    PROGRESS,
    RANK,
    ROUTE,
    TALLY,
    UNSERVED,
    VEHICLE_TYPE,
    Layout,
    State,
    tail_of,
)
from pyvrp_cwg.refine.state.step import HARD, Step


def new_state(
    space: SearchSpace,
    scales: Scales,
    step: Step,
    tuned: np.ndarray,
    num_slots: int,
    seed: int,
) -> State:
    """A state with room for ``num_slots`` routes, which has yet to be loaded."""
    problem = space.problem
    num_stops, vehicle_types = len(problem.stops), _vehicle_types(space)
    vehicle_types["rate"] = scales.rates
    first_head = num_stops * (3 if problem.fleet.can_reload.any() else 1)
    layout = Layout(problem.num_depots, num_stops, first_head)
    sizes = num_stops, first_head, num_slots
    state = empty_state(step, tuned, layout, vehicle_types, sizes)
    stops = state.nodes[:num_stops]
    stops["site"], stops["stop"] = problem.sites, np.arange(num_stops)
    stops["demand"], state.second_loads[:num_stops] = total_loads(problem)
    stops["prize"], stops["required"] = space.prizes, space.required
    state.progress["best_cost"], state.random[0] = np.inf, seed
    return state._replace(
        neighbours=space.neighbours,
        edges=neighbour_edges(problem, space.neighbours),
        scales=scales.by_stop,
        sort_keys=scales.sort_keys,
        load_prices=scales.load_prices,
    )


def empty_state(
    step: Any,
    tuned: np.ndarray,
    layout: Any,
    vehicle_types: np.ndarray,
    sizes: tuple[int, int, int],
) -> State:
    """The ``sizes`` count stops, stops and reloads, and routes. The caller supplies the
    tables that describe the problem, from the neighbours to the prices of loads.
    """
    (num_stops, first_head, num_slots), lacking = sizes, np.zeros(0)
    routes = np.zeros(1 + len(vehicle_types) + num_slots, ROUTE)
    nodes = np.zeros(first_head + 2 * len(routes), NODE)
    return State(
        step,
        tuned,
        layout,
        move_table=np.zeros(1, np.uint8),
        neighbours=lacking,
        edges=NeighbourEdges(lacking, lacking),
        scales=lacking,
        sort_keys=lacking,
        second_loads=np.zeros(len(nodes), np.int64),
        load_prices=lacking,
        nodes=nodes,
        routes=routes,
        vehicle_types=vehicle_types,
        ranks=np.empty(len(nodes), RANK),
        progress=np.zeros(1, PROGRESS),
        random=np.zeros(1, np.uint64),
        focus=np.empty(num_stops, np.uint32),
        best=_room_for(first_head, num_slots),
        log=np.zeros(1, LOG),
        old_nodes=np.empty_like(nodes),
        old_routes=np.empty_like(routes),
        pool=np.zeros(1, POOL),
        pooled=np.empty(num_stops, np.uint32),
        insertion=np.zeros(1, BEST_INSERTION),
        ejection=np.zeros(1, BEST_EJECTION),
        positions=np.empty(len(nodes) + 1, np.uint32),
        seen=np.zeros(len(nodes), np.int64),
        nearness=np.zeros((len(routes), 2), np.int32),
        tallies=np.zeros(0, TALLY),
    )


def _room_for(num_visits: int, num_routes: int) -> Routes:
    sizes = num_visits, num_routes + 1, num_routes
    return Routes(*(np.zeros(size, np.int64) for size in sizes))


def _vehicle_types(space: SearchSpace) -> np.ndarray:
    fleet = space.problem.fleet
    types = np.zeros(len(fleet.vehicles), VEHICLE_TYPE)
    for name in ("start", "end", "profile"):
        types[name] = fleet.vehicles[name]
    rooms = total_capacities(space.problem)
    types["capacity"], types["second_capacity"] = rooms.T
    if len(rooms) > 1:
        rooms = np.array([rooms[family].max(axis=0) for family in space.siblings])
    types["room"], types["second_room"] = np.where(fleet.can_reload, UNLIMITED, rooms.T)
    return types


def check_room(state: State, routes: Routes) -> None:
    layout = state.layout
    if routes.num_routes > state.best.num_routes:
        raise ValueError("There are more routes than the search has room for.")
    reloads = np.count_nonzero(routes.stops < layout.first_client)
    if reloads > layout.first_head - layout.first_reload:
        raise ValueError("The routes have more reloads than the search has room for.")


@routine
def _append(metric: Metric, state: State, slot: int, index: int, stop: int) -> None:
    """Links a node after the route's ``edited`` node, which this one then becomes."""
    route, node = state.routes[slot], state.nodes[index]
    last = state.nodes[route.edited]
    node.stop, node.site, node.route = stop, state.nodes[stop].site, slot
    node.prev, last.next, route.edited = route.edited, index, index
    last.leg = distance(metric, route.profile, last.site, node.site)
    last.travel = duration(metric, route.profile, last.site, node.site)
    route.length += last.leg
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
    route.load = route.second = route.slack = route.length = 0
    route.prize = route.cost = route.violation = 0.0
    head = state.nodes[route.head]
    head.stop, head.site = vehicle.start, state.nodes[vehicle.start].site
    head.route, head.prev = slot, route.head


@kernel
def load(metric: Metric, state: State, routes: Routes, counts: np.ndarray) -> None:
    """Links the routes, which must have room. They have yet to be priced, and all
    weights are HARD. ``counts`` are the vehicles of each type.
    """
    for kind in range(len(counts)):
        state.vehicle_types[kind].spare = counts[kind]
    link_routes(metric, state, routes, len(routes.vehicle_types))


@inline
def link_routes(metric: Metric, state: State, routes: Routes, count: int) -> None:
    """Loads the first ``count`` routes, while every vehicle is spare."""
    nodes, reload = state.nodes, state.layout.first_reload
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
def _unroll(state: State, routes: Routes) -> int:
    return unroll(state, routes)


def routes_in(state: State, flattened: State) -> Routes:
    room = _room_for(len(state.best.stops), state.best.num_routes)
    return _first(room, _unroll(flattened, room))


def best_in(state: State) -> Routes:
    return _first(state.best, int(state.progress["best_routes"][0]))


def _first(room: Routes, count: int) -> Routes:
    stops, offsets = room.stops[: room.offsets[count]], room.offsets[: count + 1]
    return Routes(stops.copy(), offsets.copy(), room.vehicle_types[:count].copy())
