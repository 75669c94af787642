"""Each stop's nearest stops, found without any n x n temporary."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, kernel, signed, trailing_zeros
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.cells import Cells
from pyvrp_cwg.problem.metric import FORBIDDEN, Metric, Plane, distance, duration

_ENTRIES_PER_JOB = 1 << 24
_CELL = 256  # stops, at most
_CHUNK = 64  # columns, one for each bit of a mask
_FARTHEST = np.finfo(np.float64).max


class Nearest(NamedTuple):
    """By place in the list of stops searched, nearest first."""

    places: np.ndarray
    proximity: np.ndarray
    worst: np.ndarray  # the last column, kept contiguous


class Proximity(NamedTuple):
    """PyVRP's measure: the cheapest edge, less the prize, plus waiting and warp."""

    rates: np.ndarray  # rows of profile, distance cost and duration cost
    sites: np.ndarray
    terms: np.ndarray  # prize, early, late and service, by place
    groups: np.ndarray
    timed_profiles: int  # 0 if no window can cause waiting or warp
    wait_weight: float
    warp_weight: float  # infinite, for the measure of PyVRP 0.14
    consecutive: bool  # whether sites count up by one
    other_ends: np.ndarray  # the site of each stop's partner, or else its own
    other_end_weight: float  # on the distance between those


def proximity_of(
    problem: Problem, wait_weight: float, warp_weight: float, with_prizes: bool = False
) -> Proximity:
    stops = problem.stops[problem.num_depots :]
    rates = problem.fleet.rates
    needed = [rate for rate in rates if not any(_beats(by, rate) for by in rates)]
    terms = np.array([stops[name] for name in ("prize", "early", "late", "service")])
    terms[0] *= with_prizes
    sites = problem.sites[problem.num_depots :]
    return Proximity(
        np.array(needed, np.int64),
        sites,
        terms.astype(float),
        stops["group"].astype(np.int64)[: len(stops) * len(problem.group_required)],
        problem.num_profiles * problem.has_windows,
        float(wait_weight),
        float(warp_weight),
        bool((np.diff(sites) == 1).all()),
        np.where(stops["partner"] >= 0, problem.sites[stops["partner"]], sites),
        0.0,
    )


def nearest(
    metric: Metric, measure: Proximity, count: int, symmetric: bool = True
) -> Nearest:
    """Reads every pair, row by row: once for edges out, and again for edges in."""
    size = len(measure.sites)
    found = _new_nearest(size, count)
    jobs = 1 + size * size // _ENTRIES_PER_JOB
    if jobs > 1:
        jobs += -jobs % num_threads()

    def spans(pieces: int) -> list[tuple[int, int]]:
        return [(size * i // pieces, size * (i + 1) // pieces) for i in range(pieces)]

    def read(rows: tuple[int, int], columns: tuple[int, int], inward: bool) -> None:
        _read(metric, measure, rows, columns, inward, np.empty((2, size)), found)

    if found.places.size:
        in_threads(lambda rows: read(rows, (0, size), False), spans(jobs))
    if found.places.size and symmetric:
        threads = min(num_threads(), jobs)  # each owns the lists of some columns
        for rows in spans(jobs // threads):
            in_threads(lambda part, rows=rows: read(rows, part, True), spans(threads))  # type: ignore[misc]
    return found


def nearest_nearby(
    metric: Metric, plane: Plane, measure: Proximity, count: int
) -> Nearest:
    """Like ``nearest``, but among about 1,700 stops around each, in linear time."""
    cells = Cells(plane.coords[measure.sites], _CELL)
    found = _new_nearest(len(measure.sites), count)

    def read(index: int) -> None:
        places, own = cells.around(index), cells.members[index]
        some, scratch = _restricted(measure, places), np.empty((2, len(places)))
        near = Nearest(*(table[own] for table in found))
        _read(metric, some, (0, len(own)), (0, len(places)), False, scratch, near)
        _read(metric, some, (0, len(places)), (0, len(own)), True, scratch, near)
        found.places[own] = places[near.places]
        found.proximity[own], found.worst[own] = near.proximity, near.worst

    in_threads(read, range(len(cells.members)))
    return found


def _restricted(measure: Proximity, places: np.ndarray) -> Proximity:
    return measure._replace(
        sites=measure.sites[places],
        terms=measure.terms.take(places, axis=1),
        groups=measure.groups[places] if len(measure.groups) else measure.groups,
        consecutive=False,
        other_ends=measure.other_ends[places],
    )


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


def _beats(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
    cheaper = one[1] <= other[1] and one[2] <= other[2]
    return one != other and one[0] == other[0] and cheaper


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
def _fill_costs(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    origin, sites, terms = measure.sites[row], measure.sites, measure.terms
    for index in range(len(measure.rates)):
        profile = measure.rates[index, 0]
        per_length, per_time = float(measure.rates[index, 1]), measure.rates[index, 2]
        if index == 0 and per_time == 0 and measure.consecutive:  # vector loads
            offset = sites[first]
            for column in range(len(costs)):
                length = distance(metric, profile, origin, offset + column)
                costs[column] = per_length * length - terms[0, first + column]
            continue
        for column in range(len(costs)):
            cost = per_length * distance(metric, profile, origin, sites[first + column])
            if per_time:
                time = duration(metric, profile, origin, sites[first + column])
                cost += float(per_time) * time
            cost -= terms[0, first + column]
            costs[column] = min(costs[column], cost) if index else cost


@inline
def _add_lateness(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    origin, terms = measure.sites[row], measure.terms
    early, late, service = terms[1, row], terms[2, row], terms[3, row]
    for column in range(len(costs)):
        other, time = first + column, np.inf
        for profile in range(measure.timed_profiles):
            time = min(time, duration(metric, profile, origin, measure.sites[other]))
        wait = terms[1, other] - time - service - late
        warp = early + service + time - terms[2, other]
        costs[column] += measure.wait_weight * max(wait, 0.0)
        costs[column] += measure.warp_weight * max(warp, 0.0)


@inline
def _fill_timely_costs(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    """Each vehicle type pays for its own waiting, and cannot arrive late."""
    origin, terms = measure.sites[row], measure.terms
    early, late, service = terms[1, row], terms[2, row], terms[3, row]
    for column in range(len(costs)):
        other, least = first + column, float(_FARTHEST)
        for index in range(len(measure.rates)):
            profile, per_time = measure.rates[index, 0], float(measure.rates[index, 2])
            time = duration(metric, profile, origin, measure.sites[other])
            if early + service + time <= terms[2, other]:
                length = distance(metric, profile, origin, measure.sites[other])
                wait = max(terms[1, other] - time - service - late, 0.0)
                cost = float(measure.rates[index, 1]) * length + per_time * (
                    time + wait
                )
                least = min(least, cost + measure.wait_weight * wait)
        costs[column] = least


@inline
def _add_other_ends(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    """So that the many ends at a hub are told apart by where they go."""
    ends, profile = measure.other_ends, measure.rates[0, 0]
    for column in range(len(costs)):
        length = distance(metric, profile, ends[row], ends[first + column])
        if length < FORBIDDEN:
            costs[column] += measure.other_end_weight * length


@inline
def _offer(
    found: Nearest, row: int, columns: tuple[int, int], inward: bool, costs: np.ndarray
) -> None:
    """Few are near, so vector instructions first mark those that may be."""
    first, mask, worst = columns[0], 0, found.worst[row]
    for lane in range(columns[1] - first):
        column = np.uint64(first + lane)
        mask |= (
            signed(costs[0, column] < (found.worst[column] if inward else worst))
            << lane
        )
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
        if measure.timed_profiles and measure.warp_weight == np.inf:
            _fill_timely_costs(metric, measure, row, first, costs)
        else:
            _fill_costs(metric, measure, row, first, costs)
            if measure.timed_profiles:
                _add_lateness(metric, measure, row, first, costs)
        if measure.other_end_weight:
            _add_other_ends(metric, measure, row, first, costs)
        if len(measure.groups) and measure.groups[row] >= 0:
            for column in range(len(costs)):
                if measure.groups[first + column] == measure.groups[row]:
                    costs[column] = _FARTHEST
        scratch[0, row] = np.inf

        for start in range(first, last, _CHUNK):
            _offer(found, row, (start, min(start + _CHUNK, last)), inward, scratch)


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
