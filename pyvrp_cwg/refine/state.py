"""Routes as linked lists, with a log that can undo one iteration.

Node ``i`` is stop ``i``. After the stops come nodes for reloads, and then a head
and a tail for each route. Route 0 holds whatever is unserved. Routes 1 to T stay
empty: each stands for a new route of one of the T vehicle types.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, signed

UNSERVED = 0


def _record(vehicle_type: str, *names: str) -> list[tuple[str, str]]:
    return [(name, vehicle_type) for name in names]


# `saved` is 1 while a record has a copy in the log. In that copy, it is the index.
NODE = np.dtype(
    _record("u4", "next", "prev", "route", "site", "stop", "saved")
    + _record("i8", "leg", "travel", "demand"),  # leg and travel lead to `next`
    align=True,
)
ROUTE = np.dtype(
    _record("u4", "head", "vehicle_type", "profile", "size", "reloads", "saved")
    + _record("u4", "edited")  # the node where it last changed
    + _record("i8", "load", "room", "length", "prize")
    + _record("f8", "cost", "violation", "weight"),
    align=True,
)
VEHICLE_TYPE = np.dtype(
    _record("i8", "spare", "start", "end", "profile", "room"), align=True
)
TALLY = np.dtype(
    _record("u8", "random")
    + _record("i8", "first_client", "first_reload", "first_head")
    + _record("i8", "saved_nodes", "saved_routes", "pooled", "positions", "visit")
    + _record("i8", "free_slots", "violating", "cursor")
    + _record("i8", "strict")  # whether only feasible insertions are of use
    # The best insertion found so far. `extra` is a reload or a delivery's place.
    + _record("i8", "best_stop", "best_after", "best_type", "best_extra")
    + _record("f8", "best_cost", "best_excess")
    + _record("f8", "temperature", "cooling", "weight_growth", "reconnect_share")
    + _record("i8", "mean_removed", "longest_string", "near_positions"),
    align=True,
)


class State(NamedTuple):
    nodes: np.ndarray  # NODE
    routes: np.ndarray  # ROUTE
    old_nodes: np.ndarray
    old_routes: np.ndarray
    vehicle_types: np.ndarray  # VEHICLE_TYPE, by vehicle type
    tally: np.ndarray  # one TALLY
    neighbours: np.ndarray  # by stop, nearest first
    traits: np.ndarray  # by stop: its length scale, then keys to sort the pool by
    pool: np.ndarray  # the stops that wait to be inserted
    positions: np.ndarray  # nodes to try inserting after
    detours: np.ndarray  # by position
    seen: np.ndarray  # the visit in which a node last became a position


@inline
def _random_bits(tally: Record) -> int:
    """The top 32 bits of a linear congruential generator with Knuth's constants."""
    tally.random = tally.random * np.uint64(6364136223846793005) + np.uint64(
        1442695040888963407
    )
    return signed(tally.random >> np.uint64(32))


@inline
def below(tally: Record, limit: int) -> int:
    return (_random_bits(tally) * limit) >> 32


@inline
def uniform(tally: Record) -> float:
    return (_random_bits(tally) + 0.5) * 2.0**-32


@inline
def edit_node(state: State, index: int) -> Record:
    node, tally = state.nodes[index], state.tally[0]
    if not node.saved:
        state.old_nodes[tally.saved_nodes] = node
        state.old_nodes[tally.saved_nodes].saved = index
        tally.saved_nodes += 1
        node.saved = 1
    return node


@inline
def edit_route(state: State, index: int) -> Record:
    route, tally = state.routes[index], state.tally[0]
    if not route.saved:
        state.old_routes[tally.saved_routes] = route
        state.old_routes[tally.saved_routes].saved = index
        tally.saved_routes += 1
        route.saved = 1
    return route


@inline
def count_vehicle(state: State, route: Record, used: int) -> None:
    state.vehicle_types[route.vehicle_type].spare -= used
    state.tally[0].free_slots -= used


@inline
def change(state: State) -> float:
    """What this iteration has added to the cost and the weighted violation."""
    cost = penalty = 0.0
    for index in range(state.tally[0].saved_routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        cost += route.cost - old.cost
        penalty += route.weight * (route.violation - old.violation)
    return cost + penalty


@inline
def commit(state: State) -> None:
    tally = state.tally[0]
    for index in range(tally.saved_nodes):
        state.nodes[state.old_nodes[index].saved].saved = 0
    for index in range(tally.saved_routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        tally.violating += signed(route.violation > 0) - signed(old.violation > 0)
        route.saved = 0


@inline
def undo(state: State) -> None:
    tally = state.tally[0]
    for index in range(tally.saved_nodes):
        old = state.old_nodes[index]
        state.nodes[old.saved] = old
        state.nodes[old.saved].saved = 0
    for index in range(tally.saved_routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        count_vehicle(state, route, -signed(route.size > 0))
        count_vehicle(state, old, signed(old.size > 0))
        state.routes[old.saved] = old
        route.saved = 0


@inline
def note_best(tally: Record, cost: float, excess: float, stop: int, after: int) -> bool:
    """Records an insertion that beats the best, but "blinks" at one in a hundred."""
    if cost >= tally.best_cost or (
        tally.best_excess < np.inf and below(tally, 100) == 0
    ):
        return False
    tally.best_cost, tally.best_excess = cost, excess
    tally.best_stop, tally.best_after = stop, after
    return True
