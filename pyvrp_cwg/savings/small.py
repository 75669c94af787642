"""Savings for a small problem with one kind of vehicle, by the full list, in one call.

The routes are those of the pipeline, whose bands would take longer to set up. The
tables must have every entry, and no forbidden edge.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.lateness import served
from pyvrp_cwg.constraints.timing import (
    TIMING,
    Timing,
    departure_timing,
    get_timing,
    join_timing,
    put_timing,
    return_timing,
)
from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.narrow import Narrow
from pyvrp_cwg.problem.routes import Routes, room_for_routes
from pyvrp_cwg.savings.merge import HEAD, TAIL
from pyvrp_cwg.savings.params import integer_weights, shapes_from

_STOP_BITS = 11
MOST_STOPS = 1 << _STOP_BITS  # so that a saving and its two clients fit into a word
_STOP, _PAIR_BITS = MOST_STOPS - 1, 2 * _STOP_BITS
_DIGIT_BITS = 12  # at most, in one pass of the sort
_FIRST = 4  # the role of a route's first client, even if the route is full

# A route while savings merge it. All but `next` are kept up to date at its two ends.
_END = np.dtype(
    [("timing", TIMING), ("load", "i8"), ("mate", "i4"), ("next", "i4")], align=True
)
# `length` is that of the routes found. Routes leave at `leaves`, and are back by `due`.
_BOOKS = np.dtype(
    [(name, "i8") for name in ("length", "pairs", "leaves", "due", "two_way")]
)


class Scratch(NamedTuple):
    tried: Routes
    legs: np.ndarray  # from the start to each client, and from it to the end
    pairs: np.ndarray
    digits: np.ndarray
    ends: np.ndarray
    roles: np.ndarray


class Small(NamedTuple):
    metric: Narrow
    stops: np.ndarray
    loads: np.ndarray
    vehicles: np.ndarray
    first_client: int
    capacity: int
    is_timed: int
    is_symmetric: int
    shapes: np.ndarray  # the weights of the depot's legs and the link, for each to try
    found: Routes
    num_routes: np.ndarray  # of those, or -1 if they are infeasible
    books: Any  # one _BOOKS
    scratch: Scratch


def small_of(
    problem: Problem, metric: Narrow, is_timed: bool, shape: float, is_varied: bool
) -> Small:
    size, capacity = len(problem.stops), problem.fleet.capacity
    scratch = Scratch(
        room_for_routes(size, size),
        np.empty((2, size), np.int64),
        np.empty((2, size * size), np.int64),
        np.empty(1 << _DIGIT_BITS, np.int32),
        np.empty(size, _END),
        np.empty(size, np.uint8),
    )
    return Small(
        metric,
        problem.stops,
        problem.delivery,
        problem.fleet.vehicles,
        problem.num_depots,
        capacity.item(0) if capacity.size else 0,
        int(is_timed),
        int(metric.lengths is metric.lengths_into),
        _weights(shape, is_varied),
        room_for_routes(size, size),
        np.zeros(1, np.int64),
        np.zeros((), _BOOKS),
        scratch,
    )


@lru_cache(64)
def _weights(shape: float, is_varied: bool) -> np.ndarray:
    shapes = [shape, *shapes_from(shape)] if is_varied else [shape]
    return np.array([integer_weights(one) for one in shapes])


@inline
def _length(small: Small, origin: int, target: int) -> int:
    return signed(small.metric.lengths[origin * small.metric.row + target])


@inline
def _time(small: Small, origin: int, target: int) -> int:
    return signed(small.metric.times[origin * small.metric.row + target])


@inline
def _load(small: Small, stop: int) -> int:
    return small.loads[stop, 0] if small.loads.shape[1] else 0


@inline
def _word_of(small: Small, weights: tuple[int, int], tail: int, head: int) -> int:
    saving = weights[0] * (small.scratch.legs[1, tail] + small.scratch.legs[0, head])
    saving -= weights[1] * _length(small, tail, head)
    return max(saving, -1) << _PAIR_BITS | tail << _STOP_BITS | head


@inline
def _list_pairs(small: Small, shape: int) -> tuple[int, int]:
    """Lists the pairs that save 0 or more, in the order of their ties. A word holds the
    saving and both clients. Returns their number, and the bits that any of them has.
    """
    size, first, pairs, count, bits = (
        len(small.stops),
        small.first_client,
        small.scratch.pairs,
        0,
        0,
    )
    weights, is_one_way = (
        (small.shapes[shape, 0], small.shapes[shape, 1]),
        not small.books.two_way,
    )
    for gap in range(1, size - first):
        for low in range(first, size - gap):
            word = pairs[0, count] = _word_of(small, weights, low, low + gap)
            count, bits = count + signed(word >= 0), bits | max(word, 0)
            if is_one_way:
                word = pairs[0, count] = _word_of(small, weights, low + gap, low)
                count, bits = count + signed(word >= 0), bits | max(word, 0)
    return count, bits >> _PAIR_BITS


@inline
def _bit_length(number: int) -> int:
    length = 0
    while number >> length:
        length += 1
    return length


@inline
def _sort_pairs(scratch: Scratch, count: int, bits: int) -> int:
    """A stable radix sort, by falling savings. Returns the row that has the result."""
    pairs, digits, total = scratch.pairs, scratch.digits, _bit_length(bits)
    widest = min(_bit_length(count) + 1, _DIGIT_BITS)
    passes = (total + widest - 1) // widest
    width = (total + passes - 1) // max(passes, 1)
    for turn in range(passes):
        source, shift, mask = turn & 1, _PAIR_BITS + turn * width, (1 << width) - 1
        for digit in range(mask + 1):
            digits[digit] = 0
        for place in range(count):
            digits[~pairs[source, place] >> shift & mask] += 1
        before = 0
        for digit in range(mask + 1):
            digits[digit], before = before, before + digits[digit]
        for place in range(count):
            word = pairs[source, place]
            digit = ~word >> shift & mask
            pairs[1 - source, digits[digit]] = word
            digits[digit] += 1
    return passes & 1


@routine
def _try_merge(small: Small, tail: int, head: int, full_above: int) -> bool:
    ends, roles, vehicle = small.scratch.ends, small.scratch.roles, small.vehicles[0]
    before, after = ends[tail], ends[head]
    first, last, load = (
        signed(before.mate),
        signed(after.mate),
        before.load + after.load,
    )
    if first == head:
        return False
    if small.is_timed:
        timing = join_timing(
            get_timing(before.timing),
            _time(small, tail, head),
            get_timing(after.timing),
        )
        arrival = small.books.leaves + _time(small, vehicle.start, first)
        back = (
            max(arrival, timing.early)
            + timing.duration
            + _time(small, last, vehicle.end)
        )
        if timing.warp > 0 or arrival > timing.late or back > small.books.due:
            return False
        put_timing(ends[first].timing, timing)
        put_timing(ends[last].timing, timing)
    before.next, ends[first].mate, ends[last].mate = head, last, first
    ends[first].load = ends[last].load = load
    roles[tail] &= ~TAIL
    roles[head] &= ~(HEAD | _FIRST)
    if load > full_above:
        roles[first], roles[last] = roles[first] & _FIRST, roles[last] & _FIRST
    return True


@inline
def _merge(small: Small, row: int, count: int) -> None:
    roles, ends, lightest = small.scratch.roles, small.scratch.ends, small.capacity
    for stop in range(small.first_client, len(small.stops)):
        end, window = ends[stop], small.stops[stop]
        end.load, end.mate, end.next = _load(small, stop), stop, 0
        put_timing(end.timing, Timing(window.service, 0, window.early, window.late))
        roles[stop], lightest = HEAD | TAIL | _FIRST, min(lightest, end.load)
    full_above, back_too = small.capacity - lightest, TAIL * small.books.two_way
    for place in range(count):
        word = small.scratch.pairs[row, place]
        tail, head = word >> _STOP_BITS & _STOP, word & _STOP
        # Few pairs pass, so one branch for all these tests is well predicted.
        forth = roles[tail] & roles[head] * (TAIL // HEAD) & TAIL
        back = roles[head] & roles[tail] * (TAIL // HEAD) & back_too
        if (forth | back) * (ends[tail].load + ends[head].load <= small.capacity):
            is_merged = forth > 0 and _try_merge(small, tail, head, full_above)
            if back and not is_merged:
                _try_merge(small, head, tail, full_above)


@inline
def _unroll(small: Small, routes: Routes) -> int:
    place = count = routes.offsets[0] = 0
    for first in range(small.first_client, len(small.stops)):
        if small.scratch.roles[first] & _FIRST:
            stop = first
            while stop:
                routes.stops[place], place = stop, place + 1
                stop = signed(small.scratch.ends[stop].next)
            routes.offsets[count + 1], count = place, count + 1
    return count


@routine
def feasible_length(small: Small, routes: Routes, count: int) -> int:
    """The length of the first so many routes, or -1 if they break any limit."""
    vehicle, total = small.vehicles[0], 0
    is_broken = count > vehicle.count
    for route in range(count):
        last, load, time, warps = vehicle.start, 0, small.books.leaves, 0
        for place in range(routes.offsets[route], routes.offsets[route + 1]):
            stop = routes.stops[place]
            time, warp = served(small.stops[stop], time + _time(small, last, stop))
            total, load = total + _length(small, last, stop), load + _load(small, stop)
            last, warps = stop, warps + warp
        total += _length(small, last, vehicle.end)
        warps += max(time + _time(small, last, vehicle.end) - small.books.due, 0)
        is_broken |= (load > small.capacity) | (small.is_timed * warps > 0)
    return -1 if is_broken else total


@routine
def take_routes(small: Small, routes: Routes, count: int, length: int) -> None:
    small.num_routes[0], small.books.length = count, length
    for route in range(count + 1):
        small.found.offsets[route] = routes.offsets[route]
    for place in range(routes.offsets[count]):
        small.found.stops[place] = routes.stops[place]


@kernel
def find_routes(small: Small) -> None:
    """Tries one shape after another, for as long as each does better."""
    books, vehicle, legs, least = (
        small.books,
        small.vehicles[0],
        small.scratch.legs,
        np.inf,
    )
    leaving = departure_timing(vehicle, small.stops[vehicle.start])
    ending = return_timing(vehicle, small.stops[vehicle.end])
    books.leaves, books.due = leaving.early + leaving.duration, ending.late
    books.two_way, books.pairs, small.num_routes[0] = small.is_symmetric, 0, -1
    for stop in range(small.first_client, len(small.stops)):
        legs[0, stop], legs[1, stop] = (
            _length(small, vehicle.start, stop),
            _length(small, stop, vehicle.end),
        )
        books.two_way &= legs[0, stop] == legs[1, stop]
    for shape in range(0 if leaving.warp or ending.warp else len(small.shapes)):
        count, bits = _list_pairs(small, shape)
        _merge(small, _sort_pairs(small.scratch, count, bits), count)
        books.pairs += count
        num_routes = _unroll(small, small.scratch.tried)
        length = feasible_length(small, small.scratch.tried, num_routes)
        cost = (
            float(vehicle.distance_cost) * length
            + float(vehicle.fixed_cost) * num_routes
        )
        if length < 0 or cost >= least:
            break
        least = cost
        take_routes(small, small.scratch.tried, num_routes, length)
