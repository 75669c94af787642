"""Generates bands from coordinates where very many route ends stay live.

Each pair belongs to one of its clients. That client sleeps until the bands come down
to its next pair, then searches a tree for the pairs that are due, and learns when to
wake again. So an end that nothing fits costs no time, and bands can stay narrow.

The tree knows the least load in each cell, and the other resources. These only get
stricter, so stale values are safe, and are renewed whenever a leaf is read.
"""

import math
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.rules import Capacity
from pyvrp_cwg.jit import Record, inline, kernel, routine, signed
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import distance
from pyvrp_cwg.savings.chains import Chains
from pyvrp_cwg.savings.cpu.resources import (
    NEVER,
    NUM_RESOURCES,
    OTHER_LOAD,
    TIME_OF_DAY,
    describe,
    num_resources,
)
from pyvrp_cwg.savings.cpu.tree import Tree
from pyvrp_cwg.savings.depots import SavingsTerms
from pyvrp_cwg.savings.merge import HEAD, TAIL
from pyvrp_cwg.savings.pairs import HIGHEST_SAVING, Window, pack, within

Limits = Capacity | Chains
_SEARCHES_PER_CALL = 1 << 12
_FORESIGHT = 4.0
_WIDTH = 2 * NUM_RESOURCES
NO_PAIR = -HIGHEST_SAVING - 1


class Search(NamedTuple):
    terms: SavingsTerms
    ends: np.ndarray
    tree: Tree
    savings: np.ndarray
    ties: np.ndarray


@inline
def _link(tree: Tree, one: Record, radius: float, chord: float) -> float:
    """At most the rounded distance to a point, given its squared chord of direction."""
    return (
        math.sqrt((one.radius - radius) ** 2 + one.radius * radius * chord) - tree.below
    )


@inline
def _saving(search: Search, leg: int, radius: float, link: float) -> float:
    terms = search.terms
    return (
        leg
        + terms.depot_weight * (radius + search.tree.above)
        - terms.link_weight * link
    )


@inline
def _bound(limits: Limits, search: Search, one: Record, leg: int, index: int) -> float:
    """The most that a feasible pair with a client in this cell saves."""
    tree, cell = search.tree, search.tree.cells[index]
    inner = max(cell.inner, one.radius) if tree.looks_outward else cell.inner
    outer = cell.outer if tree.looks_outward else min(cell.outer, one.radius)
    if inner > outer:
        return -np.inf
    to_low = (one.ux - cell.low_x) ** 2 + (one.uy - cell.low_y) ** 2
    to_high = (one.ux - cell.high_x) ** 2 + (one.uy - cell.high_y) ** 2
    chord = 0.0 if cell.low <= one.angle <= cell.high else min(to_low, to_high)
    if num_resources(limits):
        near, far = _link(tree, one, inner, chord), _link(tree, one, outer, chord)
        steps = int(near + inner) - 2, int(far - outer) - 2
        if not _may_join(limits, tree.own, tree.resources, _WIDTH * index, steps):
            return -np.inf

    best = outer
    if tree.drift < np.inf:
        aside = math.sqrt(max(chord * (1 - chord / 4), 0.0))
        best = min(max(one.radius * (1 - chord / 2 + aside * tree.drift), inner), outer)
    return _saving(search, leg, best, _link(tree, one, best, chord))


@inline
def _may_join(
    limits: Limits, own: np.ndarray, other: np.ndarray, at: int, steps: tuple[int, int]
) -> bool:
    """One way round or the other. ``other`` holds its resources from index ``at``, with
    its radius taken out. ``steps`` are the distance plus and minus that radius.
    """
    onward = back = True
    for used in range(num_resources(limits)):
        allowed, step = NUM_RESOURCES + used, steps[0] * (used != OTHER_LOAD)
        onward &= (
            own[used] + (steps[1] if used == TIME_OF_DAY else step)
            <= other[at + allowed]
        )
        back &= other[at + used] + step <= own[allowed]
    return onward or back


@inline
def _take_radius_out(limits: Limits, resources: np.ndarray, radius: int) -> None:
    """What is left varies little within a cell, so the cell's extremes say more."""
    for used in range(min(num_resources(limits), OTHER_LOAD)):
        resources[used] -= radius
        resources[NUM_RESOURCES + used] += -radius if used == TIME_OF_DAY else radius


@inline
def _loosen(
    limits: Limits, target: np.ndarray, at: int, source: np.ndarray, start: int
) -> None:
    for used in range(num_resources(limits)):
        allowed = NUM_RESOURCES + used
        target[at + used] = min(target[at + used], source[start + used])
        target[at + allowed] = max(target[at + allowed], source[start + allowed])


@routine
def _renew(limits: Limits, tree: Tree, leaf: int) -> None:
    """Sums a leaf up again, and the cells round it for as long as that changes them."""
    first, index, changed = (leaf - len(tree.cells) // 2) * tree.leaf_size, leaf, True
    while index and changed:
        load, at = NEVER, _WIDTH * index
        for used in range(num_resources(limits)):
            tree.other[used], tree.other[NUM_RESOURCES + used] = NEVER, -UNLIMITED
        for place in range(first, first + tree.leaf_size * (index == leaf)):
            load = min(load, tree.points[place].load)
            if tree.points[place].load < NEVER:
                _loosen(limits, tree.other, 0, tree.resources, _at_point(tree, place))
        for child in range(2 * index, 2 * index + 2 * (index != leaf)):
            load = min(load, tree.cells[child].load)
            _loosen(limits, tree.other, 0, tree.resources, _WIDTH * child)

        changed, tree.cells[index].load = load != tree.cells[index].load, load
        for place in range(2 * num_resources(limits)):
            changed |= tree.resources[at + place] != tree.other[place]
            tree.resources[at + place] = tree.other[place]
        index //= 2


@inline
def _at_point(tree: Tree, place: int) -> int:
    return _WIDTH * (len(tree.cells) + place)


@inline
def _refresh(limits: Limits, search: Search, place: int) -> bool:
    """Reads what has become of a client's route, and says whether that is news."""
    tree, point = search.tree, search.tree.points[place]
    end = search.ends[point.client]
    if point.mate == end.mate and point.live == end.live:
        return False
    point.mate, point.live = end.mate, end.live
    point.load = end.load if end.live else NEVER
    if end.live:
        describe(limits, search.terms, tree.reserves, end, point.client, tree.other)
        _take_radius_out(limits, tree.other, int(point.radius))
        for index in range(2 * num_resources(limits)):
            tree.resources[_at_point(tree, place) + index] = tree.other[index]
    return True


@inline
def _read_leaf(
    limits: Limits,
    search: Search,
    one: Record,
    leaf: int,
    window: Window,
    so_far: tuple[int, float],
) -> tuple[int, float]:
    """Adds to the count of pairs, even beyond the buffers, and to the next saving."""
    tree, terms, (count, following) = search.tree, search.terms, so_far
    wanted = (TAIL if one.live & HEAD else 0) | (HEAD if one.live & TAIL else 0)
    leg, room = terms.to_depot[one.client], terms.capacity - one.load
    first, is_stale = (leaf - len(tree.cells) // 2) * tree.leaf_size, False
    for place in range(first, first + tree.leaf_size):
        other = tree.points[place]
        is_ours = (other.radius > one.radius) == (tree.looks_outward > 0)
        if other.radius == one.radius:
            is_ours = other.client > one.client
        if not is_ours & (other.load <= room):
            continue
        chord = (one.ux - other.ux) ** 2 + (one.uy - other.uy) ** 2
        least, radius = _link(tree, one, other.radius, chord), int(other.radius)
        steps, at = (int(least) + radius, int(least) - radius), _at_point(tree, place)
        if not _may_join(limits, tree.own, tree.resources, at, steps):
            continue
        if _refresh(limits, search, place):
            is_stale = True
            if other.load > room or not _may_join(
                limits, tree.own, tree.resources, at, steps
            ):
                continue
        if not other.live & wanted or other.client == one.mate:
            continue

        bound = _saving(search, leg, other.radius, least)
        if bound < window.through.saving:
            following = max(following, bound)
            continue
        sites = terms.sites[one.client], terms.sites[other.client]
        link = distance(terms.metric, 0, sites[0], sites[1])
        saving = leg + terms.to_depot[other.client] - terms.link_weight * link
        tie = pack(
            min(one.client, other.client), max(one.client, other.client), terms.bits
        )
        if within(window, saving, tie):
            if count < len(search.ties):
                search.savings[count], search.ties[count] = saving, tie
            count += 1
        elif saving <= window.through.saving:
            following = max(following, saving)
    if is_stale:
        _renew(limits, tree, leaf)
    return count, following


@inline
def _wake(
    limits: Limits, search: Search, client: int, window: Window, count: int
) -> tuple[int, int]:
    """Appends a client's pairs. Also returns a bound on its next saving."""
    tree, terms, end = search.tree, search.terms, search.ends[client]
    one, floor = tree.points[tree.places[client]], float(window.through.saving)
    leg, place = terms.to_depot[client], signed(tree.places[client])
    if _refresh(limits, search, place):
        _renew(limits, tree, len(tree.cells) // 2 + place // tree.leaf_size)
    describe(limits, terms, tree.reserves, end, client, tree.own)
    # The longer it has been live, the further ahead it is worth looking.
    horizon = floor - _FORESIGHT * max(2.0 * leg - floor, 0.0)
    following, size = float(NO_PAIR), 1
    tree.stack[0], tree.bounds[0] = 1, np.inf
    while size:
        size -= 1
        index, bound = tree.stack[size], tree.bounds[size]
        if bound < floor and (bound <= following or bound < horizon):
            following = max(following, bound)
        elif 2 * index >= len(tree.cells):
            so_far = count, following
            count, following = _read_leaf(limits, search, one, index, window, so_far)
        else:
            base = size
            for child in range(2 * index, 2 * index + 2):
                if tree.cells[child].load > terms.capacity - end.load:
                    continue
                bound = _bound(limits, search, one, leg, child)
                if bound > -np.inf:
                    place = size
                    if size > base and bound < tree.bounds[base]:  # the better on top
                        tree.stack[size], tree.bounds[size] = (
                            tree.stack[base],
                            tree.bounds[base],
                        )
                        place = base
                    tree.stack[place], tree.bounds[place], size = child, bound, size + 1
    if following <= -HIGHEST_SAVING:
        return count, NO_PAIR
    return count, int(following + 1e-15 * abs(following))


@kernel
def wake(
    limits: Limits,
    search: Search,
    awake: np.ndarray,
    alarms: np.ndarray,
    first: int,
    window: Window,
    count: int,
) -> tuple[int, int, bool]:
    """Each client that is awake is a job, and gets the saving at which to wake next."""
    for job in range(first, min(first + _SEARCHES_PER_CALL, len(awake))):
        alarms[job] = NO_PAIR
        if search.ends[awake[job]].live:
            filled, alarms[job] = _wake(limits, search, awake[job], window, count)
            if filled > len(search.ties):
                return job, count, True
            count = filled
    return min(first + _SEARCHES_PER_CALL, len(awake)), count, False
