"""The one merge loop, which runs on the host for every device."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.load import overload
from pyvrp_cwg.constraints.model import Constraints
from pyvrp_cwg.constraints.plain import Capacity
from pyvrp_cwg.jit import by_type, inline, kernel, routine, signed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Metric, Plane
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.savings import chains
from pyvrp_cwg.savings.chains import Chains, join_chains, new_chains
from pyvrp_cwg.savings.depots import DepotGroup, SavingsTerms
from pyvrp_cwg.savings.pairs import unpack
from pyvrp_cwg.savings.walks import Walks, join_walks, new_walks

# A client is a live head or tail while it is first or last on a route that has
# room. It is dead, for good, once it is neither.
HEAD, TAIL = 1, 2

END = np.dtype(
    [
        ("load", "i8"),  # of the route; like `mate`, kept up to date at its ends
        ("mate", "u4"),  # the route's other end
        ("next", "u4"),  # 0, which is a depot, after the last client
        ("live", "u1"),
        ("first", "?"),
    ],
    align=True,
)

TALLY = np.dtype([("routes", "i8"), ("tabu", "i8")], align=True)


Limits = Capacity | Chains | Walks  # what decides whether two routes may merge


def new_limits(
    problem: Problem, constraints: Capacity | Constraints, group: DepotGroup
) -> Limits:
    if isinstance(constraints, Capacity):
        return constraints
    if chains.SUPPORTS.covers(problem):
        return new_chains(constraints, group)
    return new_walks(constraints, group)


class Merging(NamedTuple):
    ends: np.ndarray  # END, by stop
    tabu: np.ndarray  # the clients that died since the last reduction
    tally: np.ndarray  # one TALLY
    capacity: int
    full_above: int  # a heavier route has no room for even the lightest client
    bits: int
    both_ways: bool  # whether one pair stands for both directions
    tabu_size: int


class Merger:
    """The routes of one group while they are being merged."""

    def __init__(
        self,
        limits: Limits,
        group: DepotGroup,
        terms: SavingsTerms,
        tabu_size: int,
    ) -> None:
        clients = group.clients
        self._kind = group.vehicle_types[0]
        self.limits = limits
        if isinstance(limits, Capacity):
            demand = limits.demand
        else:
            demand = limits.constraints.loads.by_stop["carried"][:, :1].sum(axis=1)

        ends = np.zeros(len(demand), END)
        tally = np.zeros(1, TALLY)
        full_above = terms.capacity - int(demand[clients].min())
        tabu = np.empty(len(clients), np.int64)
        self.state = Merging(
            ends,
            tabu,
            tally,
            terms.capacity,
            full_above,
            terms.bits,
            isinstance(terms.metric, Plane),
            tabu_size,
        )
        self._metric = terms.metric
        self.ends = ends
        _start(self.state, clients, demand)

    @property
    def num_routes(self) -> int:
        return self.state.tally.item(0)[0]

    @property
    def num_tabu(self) -> int:
        return self.state.tally.item(0)[1]

    def take_tabu(self) -> np.ndarray:
        """Empties the tabu list, and returns what it held."""
        tabu = self.state.tabu[: self.num_tabu]
        self.state.tally["tabu"] = 0
        return tabu

    def merge(self, ties: np.ndarray, goal: int) -> int:
        """Merges along sorted pairs, and returns how many it read."""
        return _merge(self.limits, self._metric, self.state, ties, goal)

    def routes(self) -> Routes:
        firsts = np.flatnonzero(self.ends["first"])
        stops = np.empty(len(self.state.tabu), np.int64)
        offsets = np.zeros(len(firsts) + 1, np.int64)
        _unroll(np.ascontiguousarray(self.ends["next"]), firsts, stops, offsets)
        if isinstance(self.limits, Chains):
            vehicle_types = self.limits.summary["vehicle_type"][firsts]
        elif isinstance(self.limits, Walks):
            vehicle_types = self.limits.links["vehicle_type"][firsts]
        else:
            vehicle_types = np.full(len(firsts), self._kind)
        return Routes(stops, offsets, vehicle_types)


def _join_loads(
    limits: Capacity, metric: Metric, first: int, tail: int, head: int, last: int
) -> bool:
    return True  # the load check that every problem gets is all that a CVRP needs


_join = by_type("join", {Capacity: _join_loads, Chains: join_chains, Walks: join_walks})


@kernel
def _start(state: Merging, clients: np.ndarray, demand: np.ndarray) -> None:
    for index in range(len(clients)):
        client = clients[index]
        end = state.ends[client]
        end.load, end.mate, end.first = demand[client], client, True
        end.live = HEAD | TAIL if end.load <= state.full_above else 0
    state.tally[0].routes = len(clients)


@inline
def _close(state: Merging, client: int, roles: int) -> None:
    end = state.ends[client]
    if end.live:
        end.live &= ~roles
        if not end.live:
            state.tabu[state.tally[0].tabu] = client
            state.tally[0].tabu += 1


@inline
def _try_merge(
    limits: Limits, metric: Metric, state: Merging, tail: int, head: int
) -> bool:
    before, after = state.ends[tail], state.ends[head]
    if not (before.live & TAIL and after.live & HEAD) or before.mate == head:
        return False

    load = before.load + after.load
    first, last = signed(before.mate), signed(after.mate)
    if overload(load, state.capacity):
        return False
    if not _join(limits, metric, first, tail, head, last):
        return False

    before.next, after.first = head, False
    state.ends[first].mate, state.ends[last].mate = last, first
    state.ends[first].load = state.ends[last].load = load
    _close(state, tail, TAIL)
    _close(state, head, HEAD)
    if load > state.full_above:
        _close(state, first, HEAD)
        _close(state, last, TAIL)
    state.tally[0].routes -= 1
    return True


@inline
def merge_pair(limits: Limits, metric: Metric, state: Merging, tie: int) -> bool:
    """(j, i) directly follows (i, j) when savings are symmetric, so one pair then
    stands for both.
    """
    tail, head = unpack(tie, state.bits)
    for _ in range(1 + state.both_ways):
        if _try_merge(limits, metric, state, tail, head):
            return True
        tail, head = head, tail
    return False


@kernel
def _merge(
    limits: Limits,
    metric: Metric,
    state: Merging,
    ties: np.ndarray,
    goal: int,
) -> int:
    return merge_along(limits, metric, state, ties, (0, len(ties)), goal)


@routine
def merge_along(
    limits: Limits,
    metric: Metric,
    state: Merging,
    ties: np.ndarray,
    span: tuple[int, int],
    goal: int,
) -> int:
    """Returns where it stopped: early, if the tabu list is full or the goal is met."""
    tally = state.tally[0]
    for index in range(span[0], span[1]):
        if merge_pair(limits, metric, state, ties[index]) and (
            tally.tabu >= state.tabu_size or tally.routes <= goal
        ):
            return index + 1
    return span[1]


@kernel
def _unroll(
    successor: np.ndarray, firsts: np.ndarray, stops: np.ndarray, offsets: np.ndarray
) -> None:
    count = 0
    for route in range(len(firsts)):
        client = firsts[route]
        while client:
            stops[count] = client
            count += 1
            client = successor[client]
        offsets[route + 1] = count
