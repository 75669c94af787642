"""Distances and travel times between locations, from matrices or coordinates."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit import CHECK_BOUNDS, by_type, inline, kernel, read_int64

FORBIDDEN = 1 << 44  # PyVRP's MAX_VALUE

# How a Plane turns a real distance into an integer.
HALF_EVEN, FLOOR, CEIL, PSEUDO_EUCLIDEAN = range(4)

# What a location is to one profile of a RestrictedPlane plane.
FIRST_DEPOT, LINEHAUL, BACKHAUL, BARRED = 1, 2, 4, 8


class Plane(NamedTuple):
    """Distance is ``factor * rounding(scale * Euclidean)``, and so is time."""

    coords: np.ndarray
    rounding: int = HALF_EVEN
    scale: float = 1.0
    factor: int = 1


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


def rounding_error(plane: Plane) -> tuple[float, float]:
    """How far a distance can lie below, and above, its real value."""
    below = {HALF_EVEN: 0.5, FLOOR: 1.0}.get(plane.rounding, 0.0)
    return below * plane.factor, (1 - below) * plane.factor


def unit_length(plane: Plane) -> float:
    """The unrounded distance between points that lie 1 apart."""
    shrink = math.sqrt(10) if plane.rounding == PSEUDO_EUCLIDEAN else 1
    return plane.scale * plane.factor / shrink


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
    square = dx * dx + dy * dy
    if plane.rounding == HALF_EVEN:
        return int(np.rint(math.sqrt(square) * plane.scale)) * plane.factor
    if plane.rounding == PSEUDO_EUCLIDEAN:
        square /= 10

    length = math.sqrt(square) * plane.scale
    if plane.rounding != FLOOR:
        length = np.ceil(length)
    return int(length) * plane.factor


def _on_plane(plane: Plane, profile: int, origin: int, target: int) -> int:
    return plane_distance(plane, origin, target)


def _on_restricted(
    restricted: RestrictedPlane, profile: int, origin: int, target: int
) -> int:
    source, sink = restricted.roles[profile, origin], restricted.roles[profile, target]
    if origin != target and (
        (source | sink) & BARRED
        or (source & FIRST_DEPOT and sink & BACKHAUL)
        or (source & BACKHAUL and sink & LINEHAUL)
    ):
        return FORBIDDEN
    return plane_distance(restricted.plane, origin, target)


def _table_distance(tables: Tables, profile: int, origin: int, target: int) -> int:
    return _entry(tables.distances[np.uintp(profile)], tables.size, origin, target)


def _table_duration(tables: Tables, profile: int, origin: int, target: int) -> int:
    return _entry(tables.durations[np.uintp(profile)], tables.size, origin, target)


_distance = by_type(
    "distance",
    {Plane: _on_plane, RestrictedPlane: _on_restricted, Tables: _table_distance},
)
_duration = by_type(
    "duration",
    {Plane: _on_plane, RestrictedPlane: _on_restricted, Tables: _table_duration},
)


@inline
def distance(metric: Metric, profile: int, origin: int, target: int) -> int:
    return _distance(metric, profile, origin, target)


@inline
def duration(metric: Metric, profile: int, origin: int, target: int) -> int:
    return _duration(metric, profile, origin, target)


@kernel
def _fill_legs(metric: Metric, legs: np.ndarray) -> None:
    for leg in range(legs.shape[1]):
        legs[0, leg] = distance(metric, legs[0, leg], legs[1, leg], legs[2, leg])


def leg_lengths(
    metric: Metric, profiles: Any, origins: Any, targets: Any
) -> np.ndarray:
    """Distances of legs, given as arrays or scalars that broadcast to one row."""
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
