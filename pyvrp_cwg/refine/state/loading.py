"""Turns routes into the search's linked lists, and back."""

import numpy as np

from pyvrp_cwg.jit import kernel, routine, signed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import FORBIDDEN, Metric, leg_lengths, times_of
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.space.proximity import neighbour_edges
from pyvrp_cwg.refine.space.scales import Scales
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.totals import total_capacities, total_loads
from pyvrp_cwg.refine.state.state import (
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
from pyvrp_cwg.refine.state.tables import siblings_of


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
    num_stops, vehicle_types = len(problem.stops), _vehicle_types(problem)
    first_head = num_stops * (3 if problem.fleet.can_reload.any() else 1)
    routes = np.zeros(1 + len(vehicle_types) + num_slots, ROUTE)
    nodes = np.zeros(first_head + 2 * len(routes), NODE)
    stops = nodes[:num_stops]
    stops["site"], stops["stop"] = problem.sites, np.arange(num_stops)
    second_loads = np.zeros(len(nodes), np.int64)
    stops["demand"], second_loads[:num_stops] = total_loads(problem)
    stops["prize"], stops["required"] = space.prizes, space.required

    progress = np.zeros(1, PROGRESS)
    progress["best_cost"] = np.inf
    return State(
        step,
        tuned,
        Layout(problem.num_depots, num_stops, first_head),
        np.zeros(1, np.uint8),
        space.neighbours,
        neighbour_edges(problem, space.neighbours),
        scales.by_stop,
        scales.sort_keys,
        second_loads,
        scales.load_prices,
        nodes,
        routes,
        vehicle_types,
        ranks=np.empty(len(nodes), RANK),
        progress=progress,
        random=np.array([seed], np.uint64),
        focus=np.empty(num_stops, np.uint32),
        best=_room_for(first_head, num_slots),
        log=np.zeros(1, LOG),
        old_nodes=np.empty_like(nodes),
        old_routes=np.empty_like(routes),
        pool=np.zeros(1, POOL),
        pooled=np.empty(num_stops, np.uint32),
        insertion=np.zeros(1, BEST_INSERTION),
        positions=np.empty(len(nodes) + 1, np.uint32),
        seen=np.zeros(len(nodes), np.int64),
        nearness=np.zeros((len(routes), 2), np.int32),
        tallies=np.zeros(0, TALLY),
    )


def _room_for(num_visits: int, num_routes: int) -> Routes:
    sizes = num_visits, num_routes + 1, num_routes
    return Routes(*(np.zeros(size, np.int64) for size in sizes))


def _vehicle_types(problem: Problem) -> np.ndarray:
    fleet = problem.fleet
    types = np.zeros(len(fleet.vehicles), VEHICLE_TYPE)
    for name in ("start", "end", "profile"):
        types[name] = fleet.vehicles[name]
    rooms = total_capacities(problem)
    types["capacity"], types["second_capacity"] = rooms.T
    if len(rooms) > 1:
        rooms = np.array([rooms[family].max(axis=0) for family in siblings_of(problem)])
    types["room"], types["second_room"] = np.where(fleet.can_reload, UNLIMITED, rooms.T)
    return types


def load(problem: Problem, metric: Metric, state: State, routes: Routes) -> None:
    """Links the routes. They have yet to be priced, and all weights are HARD."""
    nodes, slots, layout = state.nodes, state.routes, state.layout
    num_types = len(state.vehicle_types)
    used = slice(1 + num_types, 1 + num_types + routes.num_routes)
    if used.stop > len(slots):
        raise ValueError("There are more routes than the search has room for.")
    slots[:] = 0
    slots["vehicle_type"][1 : used.start] = np.arange(num_types)
    slots["vehicle_type"][used] = routes.vehicle_types
    vehicles = state.vehicle_types[slots["vehicle_type"]]
    slots["head"] = slots["edited"] = heads = layout.first_head + 2 * np.arange(
        len(slots)
    )
    slots["profile"], slots["room"], slots["weight"] = (
        vehicles["profile"],
        vehicles["room"],
        HARD,
    )
    slots["room"][UNSERVED] = -UNLIMITED
    in_use = np.bincount(routes.vehicle_types, minlength=num_types)
    state.vehicle_types["spare"] = problem.fleet.vehicles["count"] - in_use
    state.progress["free_slots"] = len(slots) - used.stop

    visits = routes.stops.copy()
    is_reload = visits < layout.first_client
    if is_reload.sum() > layout.first_head - layout.first_reload:
        raise ValueError("The routes have more reloads than the search has room for.")
    visits[is_reload] = layout.first_reload + np.arange(is_reload.sum())
    sizes = np.zeros(len(slots), np.int64)
    sizes[used] = routes.sizes
    ends = np.cumsum(sizes)
    cuts = np.column_stack([ends - sizes, ends]).ravel()
    walk = np.insert(visits, cuts, np.column_stack([heads, heads + 1]).ravel())
    owners = np.arange(len(slots)).repeat(sizes + 2)

    nodes["route"] = nodes["leg"] = nodes["travel"] = 0
    nodes["stop"][visits] = routes.stops
    nodes["stop"][heads], nodes["stop"][heads + 1] = vehicles["start"], vehicles["end"]
    nodes["site"][walk] = sites = problem.sites[nodes["stop"][walk]]
    nodes["route"][walk] = owners
    nodes["next"][walk], nodes["prev"][walk] = np.roll(walk, -1), np.roll(walk, 1)
    nodes["next"][heads + 1], nodes["prev"][heads] = heads + 1, heads
    edges = vehicles["profile"][owners], sites, np.roll(sites, -1)
    nodes["leg"][walk] = leg_lengths(metric, *edges)
    nodes["travel"][walk] = leg_lengths(times_of(metric), *edges)
    nodes["leg"][heads + 1] = nodes["travel"][heads + 1] = 0

    starts = ends - sizes + 2 * np.arange(len(slots))
    for name, values in (
        ("size", walk < layout.first_reload),
        ("reloads", (walk >= layout.first_reload) & (walk < layout.first_head)),
        ("forbidden", nodes["leg"][walk] >= FORBIDDEN),
        ("length", nodes["leg"][walk]),
        ("load", nodes["demand"][walk]),
        ("second", state.second_loads[walk]),
    ):
        slots[name] = np.add.reduceat(values.astype(np.int64), starts)
    slots["prize"] = np.add.reduceat(nodes["prize"][walk], starts)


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


def routes_in(state: State) -> Routes:
    room = _room_for(len(state.best.stops), state.best.num_routes)
    return _first(room, _unroll(state, room))


def best_in(state: State) -> Routes:
    return _first(state.best, int(state.progress["best_routes"][0]))


def _first(room: Routes, count: int) -> Routes:
    stops, offsets = room.stops[: room.offsets[count]], room.offsets[: count + 1]
    return Routes(stops.copy(), offsets.copy(), room.vehicle_types[:count].copy())
