"""Iterated Or-opt on one closed tour whose costs differ by direction.

Its only move swaps two stretches in a row, the 3-opt move that reverses nothing. A
kick puts three short stretches in the opposite order, which no such move undoes.
"""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.stages.or_opt import COUNTS, LONGEST_STRETCH

SUPPORTS = Supports(
    "one-way Or-opt",
    traits.TWO_WAY_ROADS
    | Trait.ASYMMETRIC
    | traits.DEPOTS
    | traits.ONE_LOAD
    | traits.FIXED_COSTS,
)


class DirectedTour(NamedTuple):
    order: np.ndarray
    places: np.ndarray  # of each stop in the order
    costs: np.ndarray
    neighbours: np.ndarray  # the cheapest stops to go on to
    queue: np.ndarray  # stops whose edge onward has changed
    is_queued: np.ndarray
    log: np.ndarray  # the first place and the two lengths of each swap since the kick
    counts: np.ndarray  # one COUNTS
    spare: np.ndarray


def new_directed_tour(costs: np.ndarray, num_neighbours: int) -> DirectedTour:
    """Makes a tour through the stops in turn, with every stop queued.

    Each stop is entered and left once, so its cheapest ways in and out are taken off.
    """
    size, costs = len(costs), costs.copy()
    np.fill_diagonal(costs, 2 * np.abs(costs).max() + 1)
    costs -= costs.min(axis=0)
    costs -= costs.min(axis=1)[:, None]
    np.fill_diagonal(costs, costs.max() + 1)
    # Ties go to the next stops on the tour, or all lists would name the same few.
    onward = (np.arange(size)[:, None] + np.arange(size)) % size
    ranks = np.take_along_axis(costs, onward, 1).argsort(axis=1, kind="stable")
    neighbours = np.take_along_axis(
        onward, ranks[:, : min(num_neighbours, size - 1)], 1
    )
    order, places, queue, spare = (np.arange(size) for _ in range(4))
    log, counts = (
        np.zeros((size + LONGEST_STRETCH, 3), np.int64),
        np.array([(size, 0)], COUNTS),
    )
    return DirectedTour(
        order, places, costs, neighbours, queue, np.ones(size, bool), log, counts, spare
    )


@inline
def _wrapped(tour: DirectedTour, place: int) -> int:
    size = len(tour.order)
    return place + (size if place < 0 else -size if place >= size else 0)


@inline
def _at(tour: DirectedTour, place: int) -> int:
    return tour.order[_wrapped(tour, place)]


@routine
def _rotate(tour: DirectedTour, first: int, one: int, other: int) -> None:
    """Swaps the ``one`` stops from a place on with the ``other`` that follow."""
    for step in range(one + other):
        tour.spare[step] = _at(tour, first + step)
    for step in range(one + other):
        stop = tour.spare[step + one if step < other else step - other]
        place = _wrapped(tour, first + step)
        tour.order[place], tour.places[stop] = stop, place


@routine
def _swap(tour: DirectedTour, first: int, one: int, other: int) -> int:
    """The same, with the books. Returns the gain."""
    counts, rest, gain = tour.counts[0], len(tour.order) - one - other, 0
    middle, last = _wrapped(tour, first + one), _wrapped(tour, first + one + other)
    for place, new in (first, middle), (middle, last), (last, first):
        stop = _at(tour, place - 1)
        gain += tour.costs[stop, tour.order[place]] - tour.costs[stop, tour.order[new]]
        if not tour.is_queued[stop]:
            tour.queue[counts.queued], tour.is_queued[stop] = stop, True
            counts.queued += 1
    # Swapping any two of the three stretches gives the same tour.
    if one > max(other, rest):
        first, one, other = middle, other, rest
    elif other > rest:
        first, one, other = last, rest, one
    _rotate(tour, first, one, other)
    entry, counts.logged = counts.logged, counts.logged + 1
    tour.log[entry, 0], tour.log[entry, 1], tour.log[entry, 2] = first, one, other
    return gain


@inline
def _improve_at(tour: DirectedTour, a: int) -> int:
    """``a b..c d..e f`` becomes ``a d..e b..c f``, for the first gain found."""
    costs, first = tour.costs, _wrapped(tour, tour.places[a] + 1)
    b = tour.order[first]
    for rank in range(tour.neighbours.shape[1]):
        d = tour.neighbours[a, rank]
        if costs[a, d] >= costs[a, b]:
            break
        c, one = _at(tour, tour.places[d] - 1), _wrapped(tour, tour.places[d] - first)
        left = costs[a, b] - costs[a, d] + costs[c, d]
        for second in range(tour.neighbours.shape[1]):
            f = tour.neighbours[c, second]
            if costs[c, f] >= left:
                break
            e, both = (
                _at(tour, tour.places[f] - 1),
                _wrapped(tour, tour.places[f] - first),
            )
            if both > one and left - costs[c, f] + costs[e, f] > costs[e, b]:
                return _swap(tour, first, one, both - one)
    return 0


@routine
def _descend(tour: DirectedTour) -> int:
    """A full log ends it."""
    counts, gain = tour.counts[0], 0
    while counts.queued:
        counts.queued -= 1
        stop = tour.queue[counts.queued]
        tour.is_queued[stop] = False
        if counts.logged < len(tour.log):
            gain += _improve_at(tour, stop)
    return gain


@kernel
def kick_along(tour: DirectedTour, draws: np.ndarray, heat: float) -> int:
    """Makes one kick for each row of five uniform numbers. Returns the gain in cost."""
    counts, size = tour.counts[0], len(tour.order)
    total, longest = _descend(tour), min(LONGEST_STRETCH, (size - 1) // 3)
    for kick in range(len(draws)):
        first, one = int(draws[kick, 0] * size), 1 + int(draws[kick, 1] * longest)
        two, three = (
            1 + int(draws[kick, 2] * longest),
            1 + int(draws[kick, 3] * longest),
        )
        counts.logged, stop = 0, _at(tour, first + one)
        gain = _swap(tour, first, one, two + three)
        gain += _swap(tour, tour.places[stop], two, three)
        gain += _descend(tour)
        if gain >= heat * math.log(1 - draws[kick, 4]):
            total += gain
            continue
        for entry in range(counts.logged - 1, -1, -1):
            _rotate(tour, tour.log[entry, 0], tour.log[entry, 2], tour.log[entry, 1])
    counts.logged = 0
    return total
