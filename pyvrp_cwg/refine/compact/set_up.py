"""Neighbours, scales and the search's state, as ``space/`` makes them in Python.

Logarithms and powers may differ between devices, so nothing here uses them.
"""

import math

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.refine.compact.workspace import STOP_BITS, Searching, Tables
from pyvrp_cwg.refine.space.proximity import FROM_NEAR, TO_NEAR
from pyvrp_cwg.refine.state.state import State

_STOP = (1 << STOP_BITS) - 1
_LAST_KEY = (1 << 31) - 1
_ROOTS = 3  # a stop's scale is from 2 ** _ROOTS samples


@routine
def ranked(values: np.ndarray, count: int, rank: int) -> float:
    """The value of this rank in row 0, which is reordered (Hoare's selection)."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[0, rank], low, high
        while left <= right:
            while values[0, left] < pivot:
                left += 1
            while values[0, right] > pivot:
                right -= 1
            if left <= right:
                values[0, left], values[0, right] = values[0, right], values[0, left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[0, rank]


@inline
def _lateness(tables: Tables, origin: int, target: int) -> tuple[int, int]:
    """The least warp and the least wait on an edge. At most one is above 0."""
    before, after = tables.lateness.windows[origin], tables.lateness.windows[target]
    time = before.service + tables.metric.times[origin, target]
    return before.early + time - after.late, after.early - time - before.late


@inline
def _proximity(
    tables: Tables, searching: Searching, origin: int, target: int, speed: float
) -> float:
    warp, wait = _lateness(tables, origin, target)
    time = max(warp, 0) + searching.tuned[0].neighbours.wait_weight * max(wait, 0)
    return tables.metric.lengths[origin, target] + speed * time


@inline
def _speed(tables: Tables, searching: Searching) -> float:
    count = 0
    for stop in range(2, tables.order.size):
        time = signed(tables.metric.times[stop, stop - 1])
        searching.samples[0, count] = tables.metric.lengths[stop, stop - 1] / max(
            time, 1
        )
        count += time > 0
    return ranked(searching.samples, count, count // 2) if count else 1.0


@inline
def _key(proximity: float, stop: int) -> int:
    """Sorts as the proximity does, but for its last bits, which hold the stop."""
    return signed(np.float32(proximity).view(np.int32)) & ~_STOP | stop


@inline
def find_neighbours(tables: Tables, searching: Searching) -> None:
    """Only stops that the search is ``required`` to serve are listed. A stop fills its
    own list up.
    """
    state, keys, lengths = searching.state, searching.keys, tables.metric.lengths
    size, width = tables.order.size, state.neighbours.shape[1]
    speed = _speed(tables, searching) if tables.order.has_windows else 0.0
    for stop in range(1, size):
        for other in range(size):
            keys[other] = _key(min(lengths[stop, other], lengths[other, stop]), other)
        for other in range(size * tables.order.has_windows):
            there = _proximity(tables, searching, stop, other, speed)
            back = _proximity(tables, searching, other, stop, speed)
            keys[other] = _key(min(there, back), other)
        for other in range(len(keys)):
            if other >= size or other == stop or not state.nodes[other].required:
                keys[other] = _LAST_KEY
        for place in range(width):
            state.neighbours[stop, place], state.edges.ways[stop, place] = stop, 0
            state.edges.lengths[stop, place] = np.inf
        for other in range(1, size):
            # Vector instructions count the nearer ones sooner than any sort would end.
            own, rank = keys[other], np.int32(0)
            for rival in range(len(keys)):
                rank = np.int32(rank + (keys[rival] < own))
            if rank < width and own != _LAST_KEY:
                _list_neighbour(tables, searching, stop, signed(rank), other)


@inline
def _list_neighbour(
    tables: Tables, searching: Searching, stop: int, place: int, other: int
) -> None:
    state, lengths, ways = searching.state, tables.metric.lengths, FROM_NEAR | TO_NEAR
    if tables.order.timed:
        ways = FROM_NEAR * (_lateness(tables, other, stop)[0] <= 0)
        ways |= TO_NEAR * (_lateness(tables, stop, other)[0] <= 0)
    state.neighbours[stop, place], state.edges.ways[stop, place] = other, ways
    state.edges.lengths[stop, place] = min(lengths[stop, other], lengths[other, stop])


@routine
def _sample_swaps(tables: Tables, searching: Searching, of_time: bool) -> float:
    """Notes in row 1 what the swaps of edges that ``scales.py`` samples would change,
    and returns the median.
    """
    state, samples, count = searching.state, searching.samples, 0
    nodes, first_depot = state.nodes, state.layout.first_reload
    matrix = tables.metric.times if of_time else tables.metric.lengths
    for a in range(1, tables.order.size):
        b = nodes[a].next if nodes[a].next < first_depot else state.neighbours[a, 0]
        for place in range(1 << _ROOTS):
            d = state.neighbours[a, place]
            c = nodes[d].prev if nodes[d].prev < first_depot else state.neighbours[d, 0]
            change = abs(matrix[a, d] + matrix[c, b] - matrix[a, b] - matrix[c, d])
            change *= (b != c) & (nodes[a].required > 0)
            samples[0, count] = samples[1, a << _ROOTS | place] = change
            count += change > 0
    return ranked(samples, count, count // 2) if count else 1.0


@inline
def _usual_load(tables: Tables, searching: Searching) -> float:
    loads, count, total = searching.samples, 0, 0.0
    for stop in range(1, tables.order.size):
        loads[0, count] = tables.demands[stop] * searching.state.nodes[stop].required
        count += loads[0, count] > 0
    large = ranked(loads, count, 9 * count // 10) if count else 0.0
    for place in range(count):
        total += min(loads[0, place], 2 * large)
    return total / count if count else 1.0


@inline
def find_scales(tables: Tables, searching: Searching) -> None:
    """The routes must be linked."""
    state, tuned, size = searching.state, searching.tuned[0].scales, tables.order.size
    usual_time = _sample_swaps(tables, searching, True) if tables.order.timed else 1.0
    usual, count = _sample_swaps(tables, searching, False), 0
    for stop in range(1, size):
        local = 1.0
        for place in range(1 << _ROOTS):
            change = searching.samples[1, stop << _ROOTS | place]
            local *= change / usual if change else 1.0
        for _ in range(_ROOTS + 1):
            local = math.sqrt(local)
        local = min(max(local, 1 / tuned.spread), tuned.spread)
        state.scales[stop] = searching.samples[0, count] = tuned.unit * usual * local
        count += state.nodes[stop].required
    typical = ranked(searching.samples, count, count // 2)
    step: Record = state.step
    step.tolerance = min(_usual_load(tables, searching), 2.0**50)
    state.load_prices[0] = typical / step.tolerance
    state.load_prices[1] = usual / usual_time


@inline
def reset_state(tables: Tables, searching: Searching) -> None:
    """Writes what does not depend on the routes."""
    state, order, windows = searching.state, tables.order, tables.lateness.windows
    layout: Record = state.layout
    step: Record = state.step
    keys, first_closing = state.sort_keys, windows[1].late
    layout.first_client, layout.first_reload = 1, order.size
    layout.first_head, state.random[0] = len(tables.demands), order.seed
    for index in range(len(state.nodes)):
        node, is_client = state.nodes[index], 0 < index < order.size
        node.site = node.stop = index * is_client
        node.demand, node.required = tables.demands[node.stop], is_client
        node.saved = node.prize = state.seen[index] = state.second_loads[index] = 0
    for stop in range(1, order.size):
        first_closing = min(first_closing, windows[stop].late)
    for stop in range(1, order.size):
        load, far = tables.demands[stop], signed(tables.metric.lengths[0, stop])
        keys[stop, 0] = keys[stop, 4] = keys[stop, 5] = load
        keys[stop, 1] = keys[stop, 2] = far
        keys[stop, 3] = -far
        if order.has_windows:
            early, late = windows[stop].early, windows[stop].late
            keys[stop, 4] = keys[stop, 5] = early - late
            keys[stop, 6], keys[stop, 7] = first_closing - early, late - first_closing
    vehicle, tuned = state.vehicle_types[0], state.tuned[0]
    vehicle.room = vehicle.capacity = order.capacity
    step.distance_rate = step.least_rate = step.reversible = step.cooling = 1
    step.extra_draws = (
        tuned.anchors.extra_draws if order.timed else tuned.anchors.quick_extra_draws
    )
    step.mean_removed, step.long_leg = tuned.strings.removed, tuned.insertion.long_leg
    step.overload_weight = tuned.ejection.overload_weight
    state.insertion[0].visit = state.progress[0].focused = 0


@inline
def fit_strings(state: State) -> None:
    served = used = 0
    for index in range(len(state.routes)):
        served, used = (
            served + state.routes[index].size,
            used + (state.routes[index].size > 0),
        )
    step: Record = state.step
    step.longest_string = min(max(served // used, 2), state.tuned[0].strings.longest)
