"""Distances and travel times between locations, from matrices or coordinates."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit import CHECK_BOUNDS, by_type, inline, kernel, read_int64

FORBIDDEN = 1 << 44  # PyVRP's MAX_VALUE

# How a Plane turns a real distance into an integer.
HALF_EVEN, FLOOR, CEIL, PSEUDO_EUCLIDEAN, HALF_UP = range(5)

# What a location is to one profile of a RestrictedPlane plane.
FIRST_DEPOT, LINEHAUL, BACKHAUL, BARRED = 1, 2, 4, 8


class Plane(NamedTuple):
    """Distance is ``factor * rounding(scale * Euclidean)``.

    Time is that over the speed, rounded to the nearest.
    """

    coords: np.ndarray
    rounding: int = HALF_EVEN
    scale: float = 1.0
    factor: int = 1
    speed: float = 1.0


class RestrictedPlane(NamedTuple):
    """A plane on which backhauls or site dependence forbid some edges."""

    plane: Plane
    roles: np.ndarray  # flags, by profile and location


class Tables(NamedTuple):
    """Matrices by address, so that one compilation serves any number of profiles.

    Valid only while the Matrices that it came from is alive.
    """

    distances: np.ndarray
    durations: np.ndarray
    size: int


Metric = Plane | RestrictedPlane | Tables


class Times(NamedTuple):
    """The travel times on a plane, for ``leg_lengths`` alone."""

    source: Plane | RestrictedPlane


@dataclass(frozen=True, eq=False)
class Matrices:
    """A C-contiguous int64 distance and duration matrix for each profile."""

    distances: tuple[np.ndarray, ...]
    durations: tuple[np.ndarray, ...]

    def tables(self) -> Tables:
        size = len(self.distances[0])

        def addresses(matrices: tuple[np.ndarray, ...]) -> np.ndarray:
            for matrix in matrices:
                layout = (matrix.shape, matrix.dtype, matrix.flags.c_contiguous)
                if layout != ((size, size), np.int64, True):
                    raise ValueError("Matrices must be square, contiguous and int64.")
            return np.array([matrix.ctypes.data for matrix in matrices], np.uintp)

        return Tables(addresses(self.distances), addresses(self.durations), size)


def plane_of(geometry: Plane | RestrictedPlane) -> Plane:
    return geometry.plane if isinstance(geometry, RestrictedPlane) else geometry


def has_own_times(geometry: Plane | RestrictedPlane | Matrices, profile: int) -> bool:
    """Says no where times are known to equal distances."""
    if isinstance(geometry, Matrices):
        return geometry.durations[profile] is not geometry.distances[profile]
    return plane_of(geometry).speed != 1


def travel_times(plane: Plane, lengths: np.ndarray) -> np.ndarray:
    times = np.where(lengths < FORBIDDEN, np.rint(lengths / plane.speed), FORBIDDEN)
    return times.astype(np.int64)


def rounding_error(plane: Plane) -> tuple[float, float]:
    """How far a distance can lie below, and above, its real value."""
    below = {HALF_EVEN: 0.5, HALF_UP: 0.5, FLOOR: 1.0}.get(plane.rounding, 0.0)
    return below * plane.factor, (1 - below) * plane.factor


def unit_length(plane: Plane) -> float:
    """The unrounded distance between points that lie 1 apart."""
    shrink = math.sqrt(10) if plane.rounding == PSEUDO_EUCLIDEAN else 1
    return plane.scale * plane.factor / shrink


def rounded_lengths(plane: Plane, squares: np.ndarray) -> np.ndarray:
    """``plane_distance`` for an array of squared Euclidean distances."""
    is_pseudo = plane.rounding == PSEUDO_EUCLIDEAN
    lengths = np.sqrt(squares / 10 if is_pseudo else squares) * plane.scale
    if plane.rounding == HALF_UP:
        lengths += 0.5
    whole = {HALF_EVEN: np.rint, FLOOR: np.floor, HALF_UP: np.floor}
    return whole.get(plane.rounding, np.ceil)(lengths).astype(np.int64) * plane.factor


@inline
def _entry(address: int, size: int, origin: int, target: int) -> int:
    # Numba cannot check a raw pointer.
    if CHECK_BOUNDS and not (0 <= origin < size and 0 <= target < size):
        raise IndexError("A location lies outside the matrix.")
    return read_int64(address, origin * size + target)


@inline
def plane_distance(plane: Plane, origin: int, target: int) -> int:
    dx = plane.coords[origin, 0] - plane.coords[target, 0]
    dy = plane.coords[origin, 1] - plane.coords[target, 1]
    return int(rounded_root(plane, dx * dx + dy * dy)) * plane.factor


@inline
def rounded_root(plane: Plane, square: float) -> float:
    """A distance before the plane's factor, once its fraction has been cut off."""
    if plane.rounding == HALF_EVEN:
        return np.rint(math.sqrt(square) * plane.scale)
    if plane.rounding == PSEUDO_EUCLIDEAN:
        square /= 10

    length = math.sqrt(square) * plane.scale
    if plane.rounding == HALF_UP:
        length += 0.5
    elif plane.rounding != FLOOR:
        length = np.ceil(length)
    return length


def _on_plane(plane: Plane, profile: int, origin: int, target: int) -> int:
    return plane_distance(plane, origin, target)


@inline
def is_barred(
    restricted: RestrictedPlane, profile: int, origin: int, target: int
) -> bool:
    source, sink = restricted.roles[profile, origin], restricted.roles[profile, target]
    flags = (source | sink) & BARRED
    flags |= (source & FIRST_DEPOT) * (sink & BACKHAUL)
    flags |= (source & BACKHAUL) * (sink & LINEHAUL)
    return origin != target and flags != 0


def _on_restricted(
    restricted: RestrictedPlane, profile: int, origin: int, target: int
) -> int:
    if is_barred(restricted, profile, origin, target):
        return FORBIDDEN
    return plane_distance(restricted.plane, origin, target)


def _time_on_plane(plane: Plane, profile: int, origin: int, target: int) -> int:
    return int(np.rint(plane_distance(plane, origin, target) / plane.speed))


def _time_on_restricted(
    restricted: RestrictedPlane, profile: int, origin: int, target: int
) -> int:
    length = distance(restricted, profile, origin, target)
    if length >= FORBIDDEN:
        return length
    return int(np.rint(length / restricted.plane.speed))


def _table_distance(tables: Tables, profile: int, origin: int, target: int) -> int:
    return _entry(tables.distances[np.uintp(profile)], tables.size, origin, target)


def _table_duration(tables: Tables, profile: int, origin: int, target: int) -> int:
    return _entry(tables.durations[np.uintp(profile)], tables.size, origin, target)


distance = by_type(
    "distance",
    {Plane: _on_plane, RestrictedPlane: _on_restricted, Tables: _table_distance},
)
duration = by_type(
    "duration",
    {
        Plane: _time_on_plane,
        RestrictedPlane: _time_on_restricted,
        Tables: _table_duration,
    },
)


def _row_start(tables: Tables, profile: int, origin: int) -> tuple[int, int]:
    return tables.distances[np.uintp(profile)], origin


def _in_row(tables: Tables, row: tuple[int, int], target: int) -> int:
    return _entry(row[0], tables.size, row[1], target)


# `distance` in two steps. A loop that stores its results can then use vector loads.
row_of = by_type(
    "row_of",
    dict.fromkeys(
        [Plane, RestrictedPlane], lambda _, profile, origin: (profile, origin)
    )
    | {Tables: _row_start},
)
distance_in_row = by_type(
    "distance_in_row",
    dict.fromkeys(
        [Plane, RestrictedPlane],
        lambda plane, row, target: distance(plane, row[0], row[1], target),
    )
    | {Tables: _in_row},
)


@kernel
def _fill_legs(metric: Metric, legs: np.ndarray) -> None:
    for leg in range(legs.shape[1]):
        legs[0, leg] = distance(metric, legs[0, leg], legs[1, leg], legs[2, leg])


def leg_lengths(
    metric: Metric | Times, profiles: Any, origins: Any, targets: Any
) -> np.ndarray:
    """Distances of legs, given as arrays or scalars that broadcast to one row."""
    if isinstance(metric, Times):
        lengths = leg_lengths(metric.source, profiles, origins, targets)
        return travel_times(plane_of(metric.source), lengths)
    legs = np.empty((3, np.broadcast(profiles, origins, targets).size), np.int64)
    legs[0], legs[1], legs[2] = profiles, origins, targets
    _fill_legs(metric, legs)
    return legs[0].copy()


@kernel
def fill_block(
    metric: Metric,
    profile: int,
    origins: np.ndarray,
    targets: np.ndarray,
    block: np.ndarray,
) -> None:
    """Writes the distances from each origin to each target."""
    for row in range(len(origins)):
        origin = origins[row]
        for column in range(len(targets)):
            block[row, column] = distance(metric, profile, origin, targets[column])


def times_of(metric: Metric) -> Metric | Times:
    """Returns a metric whose lengths are this one's travel times."""
    if isinstance(metric, Tables):
        return metric._replace(distances=metric.durations)
    return Times(metric) if has_own_times(metric, 0) else metric


def tables_between(metric: Metric, sites: np.ndarray) -> np.ndarray:
    """The distances and the times of the first profile."""
    tables = np.empty((2, len(sites), len(sites)), np.int64)
    fill_block(metric, 0, sites, sites, tables[0])
    if isinstance(times := times_of(metric), Times):
        tables[1] = travel_times(plane_of(times.source), tables[0])
    else:
        fill_block(times, 0, sites, sites, tables[1])
    return tables
