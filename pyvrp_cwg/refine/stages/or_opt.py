"""Iterated Or-opt on one closed tour with symmetric distances.

The local search makes any sequential 3-opt move, by Lin and Kernighan's gain
criterion. A kick swaps two short stretches, and is undone unless the search that
follows makes up for it. The tour is an array, changed only by reversals.
"""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine, signed
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.narrow import Narrow, distance
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait

SUPPORTS = Supports(
    "two-way Or-opt",
    traits.TWO_WAY_ROADS | Trait.SEVERAL_DEPOTS | traits.ONE_LOAD | traits.FIXED_COSTS,
)
LONGEST_STRETCH = 50  # stops, in a kick
_SECOND_NEIGHBOURS = 8

COUNTS = np.dtype([("queued", "i8"), ("logged", "i8")], align=True)


class Tour(NamedTuple):
    order: np.ndarray
    places: np.ndarray  # of each stop in the order
    neighbours: np.ndarray
    queue: np.ndarray  # stops whose edges have changed
    is_queued: np.ndarray
    log: np.ndarray  # the first place and the length of each reversal since the kick
    counts: np.ndarray  # one COUNTS


def new_tour(order: np.ndarray, neighbours: np.ndarray) -> Tour:
    """Makes a tour with every stop queued."""
    places = np.zeros(len(neighbours), np.int64)
    places[order] = np.arange(len(order))
    counts = np.array([(len(order), 0)], COUNTS)
    log = np.zeros((8 * len(order) + 64, 2), np.int64)
    queued = np.ones(len(neighbours), bool)
    return Tour(order, places, neighbours, order.copy(), queued, log, counts)


@inline
def _wrapped(tour: Tour, place: int) -> int:
    size = len(tour.order)
    return place + (size if place < 0 else -size if place >= size else 0)


@inline
def _beside(tour: Tour, stop: int, way: int) -> int:
    return tour.order[_wrapped(tour, tour.places[stop] + way)]


@inline
def _steps(tour: Tour, origin: int, target: int, way: int) -> int:
    return _wrapped(tour, way * (tour.places[target] - tour.places[origin]))


@routine
def _reverse(tour: Tour, first: int, length: int) -> None:
    last = _wrapped(tour, first + length - 1)
    for _ in range(length // 2):
        one, other = tour.order[first], tour.order[last]
        tour.order[first], tour.order[last] = other, one
        tour.places[one], tour.places[other] = last, first
        first, last = _wrapped(tour, first + 1), _wrapped(tour, last - 1)


@routine
def _flip(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    """Edges a-b and c-d, which run the same way, become a-c and b-d."""
    counts = tour.counts[0]
    if _beside(tour, a, 1) != b:
        a, b, c, d = d, c, b, a
    first, length = tour.places[b], _steps(tour, b, c, 1) + 1
    if 2 * length > len(tour.order):
        first, length = tour.places[d], len(tour.order) - length
    _reverse(tour, first, length)
    tour.log[counts.logged, 0], tour.log[counts.logged, 1] = first, length
    counts.logged += 1
    for stop in a, b, c, d:
        if not tour.is_queued[stop]:
            tour.queue[counts.queued], tour.is_queued[stop] = stop, True
            counts.queued += 1


@routine
def _swap_stretches(tour: Tour, ends: tuple[int, int, int, int, int, int]) -> None:
    """``a b..c d..e f`` becomes ``a d..e b..c f``."""
    a, b, c, d, e, f = ends
    _flip(tour, a, b, e, f)
    _flip(tour, a, e, d, c)
    _flip(tour, e, c, b, f)


@inline
def _close_third(
    metric: Narrow, tour: Tour, chain: tuple[int, int, int, int], way: int, gain: int
) -> int:
    """Tries a third edge after t1-t2 and t3-t4 are cut, and t2-t3 is added."""
    t1, t2, t3, t4 = chain
    closes = t4 != _beside(tour, t3, way)  # whether t4-t1 would make a tour
    for place in range(min(_SECOND_NEIGHBOURS, tour.neighbours.shape[1])):
        t5 = signed(tour.neighbours[t4, place])
        left = gain - distance(metric, 0, t4, t5)
        if left <= 0:
            break
        inside = _steps(tour, t2, t5, way) < _steps(tour, t2, t3, way)
        if t5 == t1 or t5 == t3 or t5 == t4 or not (closes or inside):
            continue
        for side in range(1 if closes or t5 == t2 else 2):
            t6 = _beside(tour, t5, way if inside and side == 0 else -way)
            total = left + distance(metric, 0, t5, t6) - distance(metric, 0, t6, t1)
            if total <= 0 or t6 == t4:
                continue
            if closes:
                _flip(tour, t1, t2, t4, t3)
                _flip(tour, t1, t4, t6, t5)
            elif side == 0:
                _swap_stretches(tour, (t1, t2, t5, t6, t3, t4))
            else:
                _flip(tour, t1, t2, t6, t5)
                _flip(tour, t2, t5, t3, t4)
            return total
    return 0


@inline
def _improve_at(metric: Narrow, tour: Tour, t2: int) -> int:
    """Makes the first shortening move that cuts an edge of t2. Returns its gain."""
    for way in 1, -1:
        t1 = _beside(tour, t2, -way)
        cut = distance(metric, 0, t1, t2)
        for place in range(tour.neighbours.shape[1]):
            t3 = signed(tour.neighbours[t2, place])
            left = cut - distance(metric, 0, t2, t3)
            if left <= 0:
                break
            if t3 == t2 or t3 == t1 or t3 == _beside(tour, t2, way):
                continue
            for side in -way, way:
                t4 = _beside(tour, t3, side)
                gain = left + distance(metric, 0, t3, t4)
                total = gain - distance(metric, 0, t4, t1)
                if side != way and total > 0:
                    _flip(tour, t1, t2, t4, t3)
                    return total
                if t4 != t1:
                    total = _close_third(metric, tour, (t1, t2, t3, t4), way, gain)
                    if total:
                        return total
    return 0


@routine
def _descend(metric: Narrow, tour: Tour) -> int:
    """A full log ends it, which also bounds the work if a distance is not symmetric."""
    counts, gain = tour.counts[0], 0
    while counts.queued:
        counts.queued -= 1
        stop = tour.queue[counts.queued]
        tour.is_queued[stop] = False
        if counts.logged + 3 <= len(tour.log):
            gain += _improve_at(metric, tour, stop)
    return gain


@kernel
def kick_about(metric: Narrow, tour: Tour, draws: np.ndarray, heat: float) -> int:
    """Makes one kick for each row of four uniform numbers. Returns the gain in
    length.
    """
    counts, size = tour.counts[0], len(tour.order)
    total, longest = _descend(metric, tour), min(LONGEST_STRETCH, (size - 2) // 2)
    for kick in range(len(draws)):
        start = int(draws[kick, 0] * size)
        middle = _wrapped(tour, start + 1 + int(draws[kick, 1] * longest))
        end = _wrapped(tour, middle + 1 + int(draws[kick, 2] * longest))
        a, c, e = tour.order[start], tour.order[middle], tour.order[end]
        b, d, f = _beside(tour, a, 1), _beside(tour, c, 1), _beside(tour, e, 1)
        gain = counts.logged = 0
        for origin, old, new in (a, b, d), (c, d, f), (e, f, b):
            gain += distance(metric, 0, origin, old) - distance(metric, 0, origin, new)
        _swap_stretches(tour, (a, b, c, d, e, f))
        gain += _descend(metric, tour)
        if gain >= heat * math.log(1 - draws[kick, 3]):
            total += gain
            continue
        for entry in range(counts.logged - 1, -1, -1):
            _reverse(tour, tour.log[entry, 0], tour.log[entry, 1])
    counts.logged = 0
    return total
