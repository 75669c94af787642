"""The distances and times that a search reads, between stops and in 32 bits.

The search mostly waits for these, and small tables stay in the cache. What does not fit
into one is read from the problem's own source, so one compilation serves every problem.
"""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit import inline, kernel, routine, seldom, signed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import (
    BACKHAUL,
    FORBIDDEN,
    Matrices,
    Plane,
    RestrictedPlane,
    Tables,
    distance_in_row,
    has_own_times,
    is_barred,
    rounded_root,
)
from pyvrp_cwg.problem.metric import distance as distance_in
from pyvrp_cwg.problem.metric import duration as duration_in

MOST_ENTRIES = 1 << 24  # in all tables; a larger problem has none
LONGEST = (1 << 29) - 1  # of an entry
_FORBIDDEN, _ELSEWHERE = -1, -2  # entries that stand for others

_NO_ADDRESSES, _NO_ROLES = np.zeros(0, np.uintp), np.zeros((0, 0), np.uint8)
_NO_TABLES = Tables(_NO_ADDRESSES, _NO_ADDRESSES, 0)
_NO_PLANE = RestrictedPlane(Plane(np.zeros((0, 2))), _NO_ROLES)


class Source(NamedTuple):
    """Matrices, or else a plane, which may have no roles."""

    tables: Tables
    restricted: RestrictedPlane
    sites: np.ndarray  # by stop
    profiles: np.ndarray  # those in use, which a search numbers from 0


class Narrow(NamedTuple):
    """Each table is flat, by profile and two stops. Equal ones are one array."""

    lengths: np.ndarray
    times: np.ndarray
    lengths_into: np.ndarray  # transposed
    times_into: np.ndarray
    # The steps of a profile and of a row. Without tables they are 0, on one row.
    layer: int
    row: int
    source: Source


def narrowed(
    problem: Problem, is_timed: bool, copied: bool = True
) -> tuple[Narrow, bool]:
    """Also says whether the tables have every entry, and the source is never read."""
    narrow = unfilled(problem, is_timed, copied)
    if not narrow.row:
        return narrow, False
    is_whole = not fill(*filling(narrow))
    geometry, shape = problem.geometry, (-1, narrow.row, narrow.row)
    if (
        isinstance(geometry, Matrices)
        or (narrow.source.restricted.roles & BACKHAUL).any()
    ):
        lengths = times = _transposed(narrow.lengths, shape)
        if narrow.times is not narrow.lengths:
            times = _transposed(narrow.times, shape)
        narrow = narrow._replace(lengths_into=lengths, times_into=times)
    return narrow, is_whole


def unfilled(problem: Problem, is_timed: bool, copied: bool = True) -> Narrow:
    """Its tables are taken to be symmetric."""
    geometry, size = problem.geometry, len(problem.stops)
    profiles = sorted({*problem.fleet.columns["profile"]})
    tables, restricted = _NO_TABLES, _NO_PLANE
    if isinstance(geometry, Matrices):
        tables = problem.metric  # type: ignore[assignment]
    else:
        is_open = isinstance(geometry, Plane)
        restricted = RestrictedPlane(geometry, _NO_ROLES) if is_open else geometry  # type: ignore[arg-type, assignment]
    source = Source(tables, restricted, problem.sites, np.array(profiles, np.int64))
    is_timed = is_timed and any(has_own_times(geometry, one) for one in profiles)
    count = len(profiles) * size * size
    copies = (1 + is_timed) * (1 if isinstance(geometry, Plane) else 2)
    if not copied or count * copies > MOST_ENTRIES:
        row = np.full(size, _ELSEWHERE, np.int32)
        return Narrow(row, row, row, row, 0, 0, source)
    lengths = np.empty(count, np.int32)
    times = np.empty(count, np.int32) if is_timed else lengths
    return Narrow(lengths, times, lengths, times, size * size, size, source)


def filling(narrow: Narrow) -> tuple[Narrow, np.ndarray, int]:
    """The arguments of ``fill``."""
    return narrow, np.empty((2, narrow.row)), int(narrow.times is not narrow.lengths)


def _transposed(table: np.ndarray, shape: tuple[int, int, int]) -> np.ndarray:
    layers = table.reshape(shape)
    if (layers[:, -1] == layers[:, :, -1]).all() and not _is_lopsided(layers):
        return table
    return layers.transpose(0, 2, 1).ravel()


@kernel
def _is_lopsided(layers: np.ndarray) -> bool:
    differences = 0
    for layer in range(len(layers)):
        for one in range(layers.shape[1]):
            for other in range(one):
                differences |= layers[layer, one, other] ^ layers[layer, other, one]
    return differences != 0


@routine
def _from_source(
    source: Source, is_time: bool, profile: int, origin: int, target: int
) -> int:
    profile, origin, target = (
        source.profiles[profile],
        source.sites[origin],
        source.sites[target],
    )
    if source.tables.size:
        if is_time:
            return duration_in(source.tables, profile, origin, target)
        return distance_in(source.tables, profile, origin, target)
    if len(source.restricted.roles) and is_barred(
        source.restricted, profile, origin, target
    ):
        return FORBIDDEN
    if is_time:
        return duration_in(source.restricted.plane, 0, origin, target)
    return distance_in(source.restricted.plane, 0, origin, target)


@inline
def _decoded(
    narrow: Narrow, entry: int, is_time: bool, profile: int, origin: int, target: int
) -> int:
    if seldom(entry < 0):
        if entry == _FORBIDDEN:
            return FORBIDDEN
        return _from_source(narrow.source, is_time, profile, origin, target)
    return entry


@inline
def row_at(narrow: Narrow, profile: int, stop: int) -> int:
    return profile * narrow.layer + stop * narrow.row


@inline
def distance(narrow: Narrow, profile: int, origin: int, target: int) -> int:
    entry = narrow.lengths[row_at(narrow, profile, origin) + target]
    return _decoded(narrow, entry, False, profile, origin, target)


@inline
def duration(narrow: Narrow, profile: int, origin: int, target: int) -> int:
    entry = narrow.times[row_at(narrow, profile, origin) + target]
    return _decoded(narrow, entry, True, profile, origin, target)


@inline
def distance_into(narrow: Narrow, profile: int, origin: int, target: int) -> int:
    """The same, but quicker where one target has many origins."""
    entry = narrow.lengths_into[row_at(narrow, profile, target) + origin]
    return _decoded(narrow, entry, False, profile, origin, target)


@inline
def duration_into(narrow: Narrow, profile: int, origin: int, target: int) -> int:
    entry = narrow.times_into[row_at(narrow, profile, target) + origin]
    return _decoded(narrow, entry, True, profile, origin, target)


@inline
def roughly(entry: int) -> Any:
    """An entry for vector instructions. One that stands for another is vast."""
    return np.float32(np.int32(entry & 0x7FFF_FFFF))


@inline
def _encoded(value: int) -> int:
    entry = _FORBIDDEN if value == FORBIDDEN else _ELSEWHERE
    return value if (value >= 0) & (value <= LONGEST) else entry


@inline
def _copy_row(narrow: Narrow, layer: int, stop: int, is_time: bool) -> None:
    source, start = narrow.source, row_at(narrow, layer, stop)
    addresses = source.tables.durations if is_time else source.tables.distances
    table = narrow.times if is_time else narrow.lengths
    row = addresses[source.profiles[layer]], source.sites[stop]
    for other in range(narrow.row):
        value = distance_in_row(source.tables, row, source.sites[other])
        table[start + other] = _encoded(value)


@inline
def _measure_row(
    narrow: Narrow, points: np.ndarray, layer: int, stop: int, is_timed: int
) -> None:
    """Its loops are laid out for vector instructions."""
    source, start = narrow.source, row_at(narrow, layer, stop)
    plane, x, y = source.restricted.plane, points[0, stop], points[1, stop]
    for other in range(narrow.row):
        dx, dy = x - points[0, other], y - points[1, other]
        length = np.trunc(rounded_root(plane, dx * dx + dy * dy)) * plane.factor
        narrow.lengths[start + other] = np.int32(
            length if length <= LONGEST else _ELSEWHERE
        )
    for other in range(narrow.row * is_timed):
        time = np.rint(narrow.lengths[start + other] / plane.speed)
        fits = (time <= LONGEST) & (narrow.lengths[start + other] >= 0)
        narrow.times[start + other] = np.int32(time if fits else _ELSEWHERE)
    for other in range(narrow.row if len(source.restricted.roles) else 0):
        ends = source.sites[stop], source.sites[other]
        if is_barred(source.restricted, source.profiles[layer], ends[0], ends[1]):
            narrow.lengths[start + other] = narrow.times[start + other] = _FORBIDDEN


@kernel
def fill(narrow: Narrow, points: np.ndarray, is_timed: int) -> int:
    """Returns how many entries must be read from the source."""
    source, missing = narrow.source, 0
    for stop in range(0 if source.tables.size else narrow.row):
        for axis in range(2):
            points[axis, stop] = source.restricted.plane.coords[
                source.sites[stop], axis
            ]
    for layer in range(len(source.profiles)):
        for stop in range(narrow.row):
            if source.tables.size:
                for kind in range(1 + is_timed):
                    _copy_row(narrow, layer, stop, kind > 0)
            else:
                _measure_row(narrow, points, layer, stop, is_timed)
            start, count = row_at(narrow, layer, stop), np.int32(0)
            for other in range(narrow.row):
                is_missing = narrow.lengths[start + other] == _ELSEWHERE
                is_missing |= narrow.times[start + other] == _ELSEWHERE
                count = np.int32(count + is_missing)
            missing += signed(count)
    return missing
