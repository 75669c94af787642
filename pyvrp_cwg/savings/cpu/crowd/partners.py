"""Finds the best few pairs that a client owns and whose turn is still to come."""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, signed, trailing_zeros
from pyvrp_cwg.problem.metric import plane_distance
from pyvrp_cwg.savings.cpu.crowd.lanes import (
    ALLOWED,
    ANGLE_BITS,
    USED,
    Lanes,
    Limits,
    in_reach,
    radius_at,
    slot_near,
    within_limits,
)
from pyvrp_cwg.savings.cpu.crowd.resources import (
    DURATION,
    LENGTH,
    NUM_RESOURCES,
    OTHER_LOAD,
    TIME_OF_DAY,
    num_resources,
)
from pyvrp_cwg.savings.cpu.masks import WIDTH
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL
from pyvrp_cwg.savings.pairs import Rank, pack, precedes

_TURN = 1 << ANGLE_BITS
_ANGLE_ERROR = 8  # of 32-bit trigonometry, in steps

# The owner, what it looks for, and the count of pairs so far. The floor rises once
# there are enough of them.
QUERY = np.dtype(
    [
        *((name, "i8") for name in ("slot", "mate", "roles", "room", "wanted")),
        *((name, "i8") for name in ("after", "after_tie", "floor", "count")),
        ("radius", "f8"),
    ],
    align=True,
)


class Search(NamedTuple):
    query: np.ndarray  # one QUERY
    savings: np.ndarray  # of the pairs found, in order
    ties: np.ndarray


def new_search(most_pairs: int) -> Search:
    savings, ties = np.empty((2, most_pairs + 1), np.int64)
    return Search(np.zeros(1, QUERY), savings, ties)


@inline
def _chord_at(radius: float, other: float, limit: float) -> float:
    """The squared chord between the directions of two points, ``limit`` apart."""
    return (limit * abs(limit) - (other - radius) ** 2) / (radius * other + 1e-200)


@inline
def _widest(arc: Record, radius: float, base: float, slope: float) -> float:
    """The largest squared chord to a point of the arc that lies within ``base`` plus
    ``slope`` times its radius. It is below 0 if there is no such point.
    """
    inner = _chord_at(radius, arc.inner, base + slope * arc.inner)
    widest = max(inner, _chord_at(radius, arc.outer, base + slope * arc.outer))
    if abs(slope) < 1 and abs(base) < radius:  # an ellipse, with a widest point
        peak = math.sqrt((radius * radius - base * base) / (1 - slope * slope))
        peak = min(max(peak, arc.inner), arc.outer)
        widest = max(widest, _chord_at(radius, peak, base + slope * peak))
    return widest


@inline
def _widest_within_limits(lanes: Lanes, index: int, query: Record) -> float:
    rows, extremes, own = lanes.rows, lanes.extremes, query.slot
    arc, margin, back = lanes.arcs[index], 2 * lanes.margin, np.inf
    for used in range(OTHER_LOAD):
        back = min(back, rows[ALLOWED + used, own] - extremes[index, used])
    widest = -1.0
    if extremes[index, OTHER_LOAD] <= rows[ALLOWED + OTHER_LOAD, own]:
        widest = _widest(arc, query.radius, back + margin, -1.0)
    if rows[USED + OTHER_LOAD, own] <= extremes[index, NUM_RESOURCES + OTHER_LOAD]:
        in_time = extremes[index, NUM_RESOURCES] - rows[USED + TIME_OF_DAY, own]
        onward = min(
            extremes[index, NUM_RESOURCES + LENGTH] - rows[USED + LENGTH, own],
            extremes[index, NUM_RESOURCES + DURATION] - rows[USED + DURATION, own],
        )
        widest = max(
            widest,
            min(
                _widest(arc, query.radius, in_time + margin, 1.0),
                _widest(arc, query.radius, onward + margin, -1.0),
            ),
        )
    return widest


@inline
def _reach(lanes: Lanes, query: Record, saving: int) -> float:
    """The longest link that saves so much, less the other end's part."""
    return (lanes.slots[query.slot].leg - saving) * lanes.per_link + lanes.margin


@inline
def _reach_by_radius(
    terms: SavingsTerms, lanes: Lanes, query: Record
) -> tuple[float, float]:
    """Likewise, as a base and a slope on the other end's radius."""
    slope = terms.depot_weight * lanes.per_link
    return _reach(lanes, query, query.floor) + slope * lanes.plane.factor, slope


@inline
def _is_beyond(terms: SavingsTerms, lanes: Lanes, arc: Record, query: Record) -> bool:
    """Whether even an end straight outward would save too little."""
    base, slope = _reach_by_radius(terms, lanes, query)
    best = arc.outer if slope > 1 else arc.inner
    return base + slope * best < best - query.radius


@inline
def _angle_in_reach(
    terms: SavingsTerms, lanes: Lanes, arc: Record, query: Record, chord: float
) -> int:
    base, slope = _reach_by_radius(terms, lanes, query)
    chord = min(chord, _widest(arc, query.radius, base, slope))
    if chord < 0:
        return -1
    radians = math.sqrt(chord) * (1 + chord / 6.9)  # at least the arc sine's value
    return int(radians * (_TURN / (2 * math.pi))) + _ANGLE_ERROR


@inline
def _keep(search: Search, saving: int, tie: int) -> None:
    query, savings, ties = search.query[0], search.savings, search.ties
    place = query.count
    while place and precedes(saving, tie, savings[place - 1], ties[place - 1]):
        savings[place], ties[place] = savings[place - 1], ties[place - 1]
        place -= 1
    savings[place], ties[place] = saving, tie
    query.count = min(query.count + 1, query.wanted)
    if query.count == query.wanted:
        query.floor = savings[query.count - 1]


@routine
def _sift(
    limits: Limits,
    terms: SavingsTerms,
    lanes: Lanes,
    search: Search,
    start: int,
    count: int,
) -> None:
    query = search.query[0]
    reach, own = _reach(lanes, query, query.floor), lanes.slots[query.slot]
    mask = in_reach(lanes, start, query.slot, reach, query.roles, query.room)
    mask &= (1 << count) - 1
    if num_resources(limits) and mask:
        passed = _reach(lanes, query, query.after) - 2 * lanes.margin
        mask &= within_limits(lanes, start, query.slot, passed - lanes.plane.factor)
    while mask:
        slot = start + trailing_zeros(mask)
        mask &= mask - 1
        other = lanes.slots[slot]
        link = plane_distance(lanes.plane, query.slot, slot)
        saving = own.leg + other.leg - terms.link_weight * link
        tie = pack(
            min(own.client, other.client), max(own.client, other.client), terms.bits
        )
        is_due = precedes(query.after, query.after_tie, saving, tie)
        is_ours = (other.place < own.place) & (other.client != query.mate)
        if is_due & is_ours & (saving >= query.floor):
            _keep(search, saving, tie)


@inline
def _walk(
    limits: Limits,
    terms: SavingsTerms,
    lanes: Lanes,
    search: Search,
    arc: Record,
    chord: float,
) -> None:
    """Sifts an arc from the owner's angle, both ways, for as far as a pair may lie."""
    query, stop = search.query[0], arc.start + arc.size
    angle, floor = signed(lanes.angles[query.slot]), query.floor
    widest = _angle_in_reach(terms, lanes, arc, query, chord)
    if widest < 0:
        return
    middle = slot_near(lanes, arc, angle) if arc.size > WIDTH else arc.start
    left = max(min(middle - WIDTH // 2, stop - WIDTH), arc.start)
    right = min(left + WIDTH, stop)
    _sift(limits, terms, lanes, search, left, right - left)
    unread = arc.size - (right - left)
    while unread:
        if floor != query.floor:
            widest, floor = (
                _angle_in_reach(terms, lanes, arc, query, chord),
                query.floor,
            )
        left, right = (
            stop if left == arc.start else left,
            arc.start if right == stop else right,
        )
        to_left = (angle - signed(lanes.angles[left - 1])) & _TURN - 1
        to_right = (signed(lanes.angles[right]) - angle) & _TURN - 1
        if min(to_left, to_right) > widest:
            return
        if to_left < to_right:
            count = min(min(left - arc.start, unread), WIDTH)
            start = left = left - count
        else:
            count = min(min(stop - right, unread), WIDTH)
            start, right = right, right + count
        _sift(limits, terms, lanes, search, start, count)
        unread, arc.reads = unread - count, arc.reads + 1


@routine
def find_pairs(
    limits: Limits,
    terms: SavingsTerms,
    lanes: Lanes,
    search: Search,
    end: Record,
    client: int,
    after: Rank,
) -> bool:
    """Lists up to ``wanted`` pairs, down to the query's floor. Says whether the client
    may own any at all.
    """
    query, may_own = search.query[0], False
    query.slot, query.mate, query.count = lanes.slot_of[client], end.mate, 0
    query.roles = (TAIL if end.live & HEAD else 0) | (HEAD if end.live & TAIL else 0)
    query.room, query.radius = terms.capacity - end.load, radius_at(lanes, query.slot)
    query.after, query.after_tie = after
    place, room = lanes.slots[query.slot].place, np.float32(query.room)
    count = len(lanes.arcs)
    while count and lanes.arcs[count - 1].first_place > place:
        count -= 1
    for turn in range(count):
        # The best pairs are near, unless links weigh less than the way to the depot.
        index = turn if terms.link_weight < terms.depot_weight else count - 1 - turn
        arc, chord = lanes.arcs[index], 4.0
        if arc.load > room:
            continue
        if _is_beyond(terms, lanes, arc, query):
            may_own = True
            continue
        if num_resources(limits):
            chord = min(chord, _widest_within_limits(lanes, index, query))
        if chord >= 0:
            may_own = True
            _walk(limits, terms, lanes, search, arc, chord)
    return may_own
