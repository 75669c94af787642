"""Turns routes into the search's linked lists, and back."""

import numpy as np

from pyvrp_cwg.jit import kernel, signed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Metric
from pyvrp_cwg.problem.routes import Routes, offsets_of
from pyvrp_cwg.refine.links import link, set_vehicle_type
from pyvrp_cwg.refine.model import Model, siblings_of
from pyvrp_cwg.refine.moves.swap_edges import LONGEST_MOVE
from pyvrp_cwg.refine.pricing import reprice
from pyvrp_cwg.refine.state import (
    NODE,
    ROUTE,
    TALLY,
    UNSERVED,
    VEHICLE_TYPE,
    State,
    commit,
)


def empty_state(
    problem: Problem, num_slots: int, neighbours: np.ndarray, traits: np.ndarray
) -> State:
    """A state in which everything is unserved, with room for ``num_slots`` routes."""
    num_stops, vehicle_types = len(problem.stops), _kinds(problem)
    first_head = num_stops * (3 if problem.fleet.can_reload.any() else 1)
    routes = np.zeros(1 + len(vehicle_types) + num_slots, ROUTE)
    routes["head"] = heads = first_head + 2 * np.arange(len(routes))
    routes["room"][UNSERVED] = -1

    nodes = np.zeros(first_head + 2 * len(routes), NODE)
    nodes["site"][:num_stops] = problem.sites
    nodes["stop"][:num_stops] = np.arange(num_stops)
    from_depot = problem.stops["partner"] < 0
    nodes["demand"][:num_stops] = problem.delivery[:, :1].sum(axis=1) * from_depot
    nodes["next"][heads], nodes["prev"][heads + 1] = heads + 1, heads
    nodes["route"][first_head:] = np.arange(2 * len(routes)) // 2

    tally = np.zeros(1, TALLY)
    tally["first_client"], tally["first_reload"] = problem.num_depots, num_stops
    tally["first_head"], tally["free_slots"] = first_head, num_slots
    return State(
        nodes,
        routes,
        np.empty_like(nodes),
        np.empty_like(routes),
        vehicle_types,
        tally,
        neighbours,
        traits,
        pool=np.empty(num_stops, np.uint32),
        positions=np.empty(2 * LONGEST_MOVE + 1, np.uint32),
        detours=np.empty(2 * LONGEST_MOVE + 1, np.int64),
        seen=np.zeros(len(nodes), np.int64),
    )


def _kinds(problem: Problem) -> np.ndarray:
    fleet = problem.fleet
    vehicle_types = np.zeros(len(fleet.vehicles), VEHICLE_TYPE)
    vehicle_types["spare"] = fleet.vehicles["count"]
    for name in ("start", "end", "profile"):
        vehicle_types[name] = fleet.vehicles[name]
    room = fleet.capacity[:, :1].sum(axis=1)
    if len(room) > 1:
        room = np.array([room[family].max() for family in siblings_of(problem)])
    vehicle_types["room"] = np.where(fleet.can_reload, UNLIMITED, room)
    return vehicle_types


@kernel
def load(model: Model, metric: Metric, state: State, routes: Routes) -> None:
    tally, reload = state.tally[0], state.tally[0].first_reload
    for index in range(-len(state.vehicle_types), len(routes.vehicle_types)):
        slot = 1 + len(state.vehicle_types) + index
        vehicle_type = routes.vehicle_types[index] if index >= 0 else slot - 1
        set_vehicle_type(model, metric, state, slot, vehicle_type)
        after = signed(state.routes[slot].head)
        for place in range(
            routes.offsets[max(index, 0)], routes.offsets[max(index + 1, 0)]
        ):
            node = routes.stops[place]
            if node < tally.first_client:
                state.nodes[reload] = state.nodes[node]
                node, reload = reload, reload + 1
            link(model, metric, state, node, after)
            after = node
        reprice(model, state, slot)
    commit(state)
    tally.saved_nodes = tally.saved_routes = 0


def routes_in(state: State) -> Routes:
    used = state.routes[state.routes["size"] > 0]
    offsets = offsets_of(used["size"] + used["reloads"])
    stops = np.empty(offsets[-1], np.int64)
    _unroll(state.nodes, used, stops)
    return Routes(stops, offsets, used["vehicle_type"].astype(np.int64))


@kernel
def _unroll(nodes: np.ndarray, routes: np.ndarray, stops: np.ndarray) -> None:
    count = 0
    for index in range(len(routes)):
        here = nodes[routes[index].head].next
        while here != routes[index].head + 1:
            stops[count], here = nodes[here].stop, nodes[here].next
            count += 1
