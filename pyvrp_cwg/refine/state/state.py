"""Routes as linked lists, with a log that can undo one iteration.

Node ``i`` is stop ``i``. After the stops come nodes for reloads, and then a head
and a tail for each route. Route 0 holds whatever is unserved. The next routes stay
empty: each stands for a new route of one vehicle type.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from pyvrp_cwg.constraints.load import overload
from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.state.arithmetic import logarithm
from pyvrp_cwg.refine.state.step import FORBIDDEN_COST, record_of

UNSERVED = 0
ANY_TYPE, NO_TYPE = -1, -2
# Two flags for each profile. Beyond 16, profiles share them.
FROM_NEAR, TO_NEAR = 0x5555_5555, 0xAAAA_AAAA


# `leg` and `travel` are the distance and time to `next`. `saved` is 1 while a record
# has a copy in the log; in that copy, it is the index. `movable` is 1 for the stops of
# a user's plan that may change their place.
NODE = record_of(
    u4="next prev route stop saved",
    u2="required movable",
    i8="leg travel demand service",
    f8="prize",
)
# `size` counts clients, `edited` is the node where the route last changed, and `room`
# is the most that `load`, in the first dimension, could be. An insertion may go
# `slack` beyond it, at the price of `weight`. `second` is the other of the two totals.
# `busy` is the time of driving and serving, and `spare` fills two cache lines up.
ROUTE = record_of(
    u4="head vehicle_type profile size reloads saved edited ranked",
    i8="load room slack second length forbidden busy spare",
    f8="prize cost violation weight",
)
VEHICLE_TYPE = record_of(
    i8="count spare start end profile room second_room capacity second_capacity",
    f8="rate",
)
RANK = record_of(i8="place load")  # of a node in its route, and the load through it
LOG = record_of(i8="nodes routes")  # how many records of each are saved
# The stops that wait. Those inserted so far may open routes of `new_type` only, and
# the first `served_at_a_loss` need not pay for themselves. A move that may overload
# gives each route at least this `slack`, and at most this `weight`.
POOL = record_of(i8="size new_type served_at_a_loss slack", f8="weight")
# The best insertion so far. `option` is a reload or the place of a delivery.
BEST_INSERTION = record_of(i8="stop after vehicle_type option visit", f8="cost excess")
# The best step of an ejection chain so far. `returned` comes back for `stop`, or is 0.
BEST_EJECTION = record_of(i8="stop after returned returned_after", f8="cost")
# `pinned` is a route that must stay in use, and `cost` leaves out violations.
PROGRESS = record_of(
    i8="free_slots violating focused pinned best_routes since_best",
    f8="temperature cost best_cost",
)
# What a move has cost and gained. `ticks` are of the processor's own counter.
TALLY = record_of(i8="tries edits kept ticks", f8="gain loss")


class Layout(NamedTuple):
    first_client: int
    first_reload: int
    first_head: int


class Moves(NamedTuple):
    table: np.ndarray  # each move's index, as often as its share


class NeighbourEdges(NamedTuple):
    """Tables with a row for each stop, and a column for each place in its list of
    neighbours.
    """

    lengths: np.ndarray  # of the shortest edge, either way and in any profile
    ways: np.ndarray  # flags of the edges that are allowed, and can be in time


class Saved(NamedTuple):
    """The records as they were before a trial."""

    nodes: np.ndarray
    routes: np.ndarray
    vehicle_types: np.ndarray


class State(NamedTuple):
    step: Any  # one STEP
    job: Any  # one JOB
    tuned: np.ndarray  # one record of the settings, by group
    layout: Layout
    moves: Moves
    trial_moves: Moves
    exhaustive_moves: Moves
    neighbours: np.ndarray  # by stop, nearest first
    edges: NeighbourEdges
    scales: np.ndarray  # by stop
    sort_keys: np.ndarray  # by stop: ways to order the pool, highest first
    second_loads: np.ndarray  # by node; the first is its `demand`
    load_prices: np.ndarray  # of a unit of overload, by dimension

    nodes: np.ndarray  # NODE
    routes: np.ndarray  # ROUTE
    vehicle_types: np.ndarray  # VEHICLE_TYPE
    ranks: np.ndarray  # RANK, by node; right for the routes marked `ranked`
    progress: np.ndarray  # one PROGRESS
    random: np.ndarray  # one word
    focus: np.ndarray  # stops to start moves from
    best: Routes  # the cheapest feasible ones seen
    last: Routes  # that a job ended on
    prizes: np.ndarray  # by stop, without any bonus
    bonuses: np.ndarray
    saved: Saved

    log: np.ndarray  # one LOG
    old_nodes: np.ndarray
    old_routes: np.ndarray
    pool: np.ndarray  # one POOL
    pooled: np.ndarray  # its stops
    insertion: np.ndarray  # one BEST_INSERTION
    ejection: np.ndarray  # one BEST_EJECTION
    positions: np.ndarray  # nodes to try inserting after
    seen: np.ndarray  # the visit in which a node was last listed
    nearness: np.ndarray  # by route and end of the shipment in hand
    tallies: np.ndarray  # TALLY, by move; empty unless they are wanted


class Seeded(Protocol):
    @property
    def random(self) -> np.ndarray: ...


@inline
def below(state: Seeded, limit: int) -> int:
    """Draws a whole number from the top bits of a linear congruential generator with
    Knuth's constants.
    """
    word = state.random[0] * np.uint64(6364136223846793005)
    state.random[0] = word + np.uint64(1442695040888963407)
    return (signed(word >> np.uint64(32)) * limit) >> 32


@inline
def uniform(state: Seeded) -> float:
    return (below(state, 1 << 30) + 0.5) * 2.0**-30


@inline
def exponential(state: Seeded) -> float:
    return -logarithm(uniform(state))


@inline
def flags_of(profile: int) -> int:
    return 3 << 2 * (profile & 15)


@inline
def usable_ways(edges: NeighbourEdges, stop: int, place: int, route: Record) -> int:
    return signed(edges.ways[stop, place]) & flags_of(route.profile)


@inline
def random_stop(state: State) -> int:
    first = state.layout.first_client
    return first + below(state, state.layout.first_reload - first)


@inline
def route_of(state: State, node: int) -> Record:
    return state.routes[state.nodes[node].route]


@inline
def step_from(state: State, node: int, forward: bool) -> int:
    return signed(state.nodes[node].next if forward else state.nodes[node].prev)


@inline
def leg_to(state: State, node: int, following: int, forward: bool) -> int:
    """The length of the edge that ``step_from`` takes."""
    return state.nodes[node if forward else following].leg


@inline
def tail_of(route: Record) -> int:
    return signed(route.head) + 1


@inline
def last_of(state: State, route: Record) -> int:
    """The node before the end depot."""
    return signed(state.nodes[tail_of(route)].prev)


@inline
def empty_route_of(vehicle_type: int) -> int:
    """The empty route that stands for a new one of this type."""
    return 1 + vehicle_type


@inline
def edit_node(state: State, index: int) -> Record:
    node, log = state.nodes[index], state.log[0]
    if not node.saved:
        state.old_nodes[log.nodes] = node
        state.old_nodes[log.nodes].saved = index
        log.nodes += 1
        node.saved = 1
    return node


@inline
def edit_route(state: State, index: int) -> Record:
    route, log = state.routes[index], state.log[0]
    if not route.saved:
        state.old_routes[log.routes] = route
        state.old_routes[log.routes].saved = index
        log.routes += 1
        route.saved = 1
    return route


@inline
def count_vehicle(state: State, route: Record, used: int) -> None:
    state.vehicle_types[route.vehicle_type].spare -= used
    state.progress[0].free_slots -= used


@inline
def second_price(state: State) -> float:
    return state.load_prices[min(len(state.load_prices) - 1, 1)]


@inline
def total_overload(state: State, vehicle_type: int, load: int, second: int) -> float:
    """Prices the overload of two total loads, without the route's weight."""
    vehicle = state.vehicle_types[vehicle_type]
    excess = state.load_prices[0] * overload(load, vehicle.capacity)
    return excess + second_price(state) * overload(second, vehicle.second_capacity)


@inline
def num_forbidden(route: Record) -> int:
    """Nobody drives the one edge of an empty route."""
    return route.forbidden if route.size else 0


@inline
def is_flawed(route: Record) -> bool:
    return (route.violation > 0) | (num_forbidden(route) > 0)


@inline
def weight_of(state: State, route: Record) -> float:
    """Returns the route's weight on violations, as the move under way counts it."""
    return min(route.weight, state.pool[0].weight)


@routine
def change(state: State, most_weight: float) -> float:
    """What this iteration has added to the cost and the weighted violation."""
    cost = penalty = 0.0
    forbidden = 0
    for index in range(state.log[0].routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        cost += route.cost - old.cost
        penalty += min(route.weight, most_weight) * (route.violation - old.violation)
        forbidden += num_forbidden(route) - num_forbidden(old)
    return cost + penalty + FORBIDDEN_COST * forbidden


@inline
def commit(state: State) -> None:
    log, progress = state.log[0], state.progress[0]
    for index in range(log.nodes):
        state.nodes[state.old_nodes[index].saved].saved = 0
    for index in range(log.routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        progress.violating += signed(is_flawed(route)) - signed(is_flawed(old))
        progress.cost += route.cost - old.cost
        route.saved = route.ranked = 0
    log.nodes = log.routes = 0


@inline
def undo(state: State) -> None:
    log = state.log[0]
    for index in range(log.nodes):
        old = state.old_nodes[index]
        state.nodes[old.saved] = old
        state.nodes[old.saved].saved = 0
    for index in range(log.routes):
        old = state.old_routes[index]
        route = state.routes[old.saved]
        count_vehicle(state, route, -signed(route.size > 0))
        count_vehicle(state, old, signed(old.size > 0))
        state.routes[old.saved] = old
        route.saved = 0
    log.nodes = log.routes = 0


@routine
def rank(state: State, route: Record) -> None:
    """Numbers a route's nodes. Only for use before the iteration's first edit."""
    here, load = signed(route.head), 0
    for place in range(0 if route.ranked else route.size + route.reloads + 2):
        load += state.nodes[here].demand
        state.ranks[here].place, state.ranks[here].load = place, load
        here = signed(state.nodes[here].next)
    route.ranked = 1


@inline
def note_insertion(
    state: State, cost: float, excess: float, stop: int, after: int
) -> bool:
    """Records an insertion if it beats the best."""
    best = state.insertion[0]
    if cost >= best.cost:
        return False
    best.cost, best.excess, best.stop, best.after = cost, excess, stop, after
    return True
