"""Each stop's nearest stops, found without any n x n temporary."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, kernel, signed, trailing_zeros
from pyvrp_cwg.machine.threads import in_threads
from pyvrp_cwg.problem.cells import Cells
from pyvrp_cwg.problem.metric import (
    Metric,
    Plane,
)
from pyvrp_cwg.problem.proximity import Proximity, fill_row, restricted

_ENTRIES_PER_JOB = 1 << 24
_CELL = 256  # stops, at most
_CHUNK = 64  # columns, one for each bit of a mask


class Nearest(NamedTuple):
    """Each stop's neighbours, nearest first, as places in the list of stops
    searched.
    """

    places: np.ndarray
    proximity: np.ndarray
    worst: np.ndarray  # the last column, kept contiguous


def nearest(
    metric: Metric,
    measure: Proximity,
    count: int,
    symmetric: bool = True,
    threads: int = 1,
) -> Nearest:
    """Reads every pair, row by row: once for edges out, and again for edges in."""
    size = len(measure.sites)
    found = _new_nearest(size, count)
    jobs = 1 + size * size // _ENTRIES_PER_JOB
    if jobs > 1:
        jobs += -jobs % threads

    def spans(pieces: int) -> list[tuple[int, int]]:
        return [(size * i // pieces, size * (i + 1) // pieces) for i in range(pieces)]

    def read(rows: tuple[int, int], columns: tuple[int, int], inward: bool) -> None:
        _read(metric, measure, rows, columns, inward, np.empty((2, size)), found)

    if found.places.size:
        in_threads(lambda rows: read(rows, (0, size), False), spans(jobs), threads)
    if found.places.size and symmetric:
        threads = min(threads, jobs)  # each owns the lists of some columns
        for rows in spans(jobs // threads):
            in_threads(partial(read, rows, inward=True), spans(threads), threads)
    return found


def nearest_nearby(
    metric: Metric, plane: Plane, measure: Proximity, count: int, threads: int = 1
) -> Nearest:
    """Does what ``nearest`` does, but among about 1,700 stops around each, in linear
    time.
    """
    cells = Cells(plane.coords[measure.sites], _CELL)
    found = _new_nearest(len(measure.sites), count)

    def read(index: int) -> None:
        _read_among(
            metric, measure, cells.around(index), len(cells.members[index]), found
        )

    in_threads(read, range(len(cells.members)), threads)
    return found


def nearest_of_some(
    metric: Metric, measure: Proximity, count: int, chosen: np.ndarray
) -> Nearest:
    """Does what ``nearest`` does, but fills only the chosen lists."""
    found, everyone = (
        _new_nearest(len(measure.sites), count),
        np.arange(len(measure.sites)),
    )
    _read_among(
        metric,
        measure,
        np.append(chosen, np.delete(everyone, chosen)),
        len(chosen),
        found,
    )
    return found


def _read_among(
    metric: Metric, measure: Proximity, places: np.ndarray, count: int, found: Nearest
) -> None:
    """Fills the lists of the first so many places, from all of those."""
    some, scratch, own = (
        restricted(measure, places),
        np.empty((2, len(places))),
        places[:count],
    )
    near = Nearest(*(table[own] for table in found))
    _read(metric, some, (0, count), (0, len(places)), False, scratch, near)
    _read(metric, some, (0, len(places)), (0, count), True, scratch, near)
    found.places[own] = places[near.places]
    found.proximity[own], found.worst[own] = near.proximity, near.worst


def nearest_on_plane(plane: Plane, sites: np.ndarray, count: int) -> Nearest:
    """Looks outward along the longer axis, until nothing nearer can turn up."""
    points = plane.coords[sites]
    if np.ptp(points[:, 1]) > np.ptp(points[:, 0]):
        points = points[:, ::-1]
    order = np.argsort(points[:, 0], kind="stable")
    points = np.ascontiguousarray(points[order])
    found = _new_nearest(len(sites), count)
    if found.places.size:
        for start in range(0, len(sites), 4096):
            _sweep(points, order, start, min(start + 4096, len(sites)), found)
    return found


def _new_nearest(size: int, count: int) -> Nearest:
    shape = (size, max(min(count, size - 1), 0))
    return Nearest(
        np.zeros(shape, np.uint32), np.full(shape, np.inf), np.full(size, np.inf)
    )


@inline
def _place(found: Nearest, owner: int, other: int, proximity: float, slot: int) -> None:
    """Overwrites ``slot`` of the owner's list, and restores the order."""
    while slot > 0 and found.proximity[owner, slot - 1] > proximity:
        found.proximity[owner, slot] = found.proximity[owner, slot - 1]
        found.places[owner, slot] = found.places[owner, slot - 1]
        slot -= 1
    found.proximity[owner, slot], found.places[owner, slot] = proximity, other
    found.worst[owner] = found.proximity[owner, found.places.shape[1] - 1]


@inline
def _offer_again(found: Nearest, owner: int, other: int, proximity: float) -> None:
    slot = found.places.shape[1] - 1
    for listed in range(found.places.shape[1]):
        if found.places[owner, listed] == other:
            slot = listed
    if proximity < found.proximity[owner, slot]:
        _place(found, owner, other, proximity, slot)


@inline
def _ceiling(costs: Record, count: int, least: Record) -> float:
    """A cost that ``count`` columns do not exceed, and few more. Each of some groups of
    columns has its ``least``, and this is the one of that rank.
    """
    groups = _CHUNK * (1 + 2 * count // (_CHUNK + 1))
    if len(costs) < 3 * groups:
        return np.inf
    for group in range(groups):
        least[group] = np.inf
    for start in range(0, len(costs) - groups + 1, groups):
        for group in range(groups):
            # The sum keeps the store unconditional: masked ones are slow.
            least[group] = min(least[group], costs[np.uint64(start + group)]) + 0.0
    ceiling, floor = np.inf, -np.inf
    for group in range(groups):
        if floor < least[group] < ceiling:
            rank = 0
            for other in range(groups):
                rank += least[other] <= least[group]
            if rank >= count:
                ceiling = least[group]
            else:
                floor = least[group]
    return ceiling


@inline
def _offer(
    found: Nearest,
    row: int,
    columns: tuple[int, int],
    inward: bool,
    costs: np.ndarray,
    ceiling: float,
) -> None:
    """Few are near, so vector instructions first mark those that may be."""
    first, mask = columns[0], 0
    most = ceiling if inward else min(found.worst[row], ceiling)  # it may have no list
    for lane in range(columns[1] - first):
        column = np.uint64(first + lane)
        cost = costs[0, column]
        mask |= signed(cost < found.worst[column] if inward else cost <= most) << lane
    while mask:
        other = first + trailing_zeros(mask)
        mask &= mask - 1
        if inward:
            _offer_again(found, other, row, costs[0, other])
        elif costs[0, other] < found.worst[row]:
            _place(found, row, other, costs[0, other], found.places.shape[1] - 1)


@kernel
def _read(
    metric: Metric,
    measure: Proximity,
    rows: tuple[int, int],
    columns: tuple[int, int],
    inward: bool,
    scratch: np.ndarray,
    found: Nearest,
) -> None:
    first, last = columns
    costs = scratch[0, first:last]
    for row in range(rows[0], rows[1]):
        fill_row(metric, measure, row, first, costs)
        scratch[0, row] = np.inf

        count = found.places.shape[1]
        ceiling = np.inf if inward else _ceiling(costs, count, scratch[1])
        for start in range(first, last, _CHUNK):
            chunk = start, min(start + _CHUNK, last)
            _offer(found, row, chunk, inward, scratch, ceiling)


@kernel
def _sweep(
    points: np.ndarray, order: np.ndarray, first: int, last: int, found: Nearest
) -> None:
    last_slot = found.places.shape[1] - 1
    for place in range(first, last):
        owner, step, open_sides = order[place], 0, 2
        while open_sides:
            step, open_sides = step + 1, 0
            for other in (place - step, place + step):
                if 0 <= other < len(order):
                    dx = points[other, 0] - points[place, 0]
                    dy = points[other, 1] - points[place, 1]
                    open_sides += dx * dx < found.worst[owner]
                    if dx * dx + dy * dy < found.worst[owner]:
                        _place(found, owner, order[other], dx * dx + dy * dy, last_slot)
