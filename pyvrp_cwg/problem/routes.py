"""Routes in flat arrays, as they pass from one stage to the next."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem

UNTYPED = -1  # the vehicle type of a route that was given without one
# The lengths and times of the leg into each stop, and then of each route's last leg.
Legs = tuple[np.ndarray, np.ndarray]


class Routes(NamedTuple):
    """Route ``r`` visits ``stops[offsets[r]:offsets[r + 1]]``, and is never empty.

    Start and end depots are left out. A depot inside a route is a reload.
    """

    stops: np.ndarray
    offsets: np.ndarray
    vehicle_types: np.ndarray

    @property
    def num_routes(self) -> int:
        return len(self.vehicle_types)

    @property
    def sizes(self) -> np.ndarray:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def owners(self) -> np.ndarray:
        """The route of each visit."""
        return np.arange(self.num_routes).repeat(self.sizes)

    def by_vehicle_type(self) -> "Routes":
        return self.select(np.argsort(self.vehicle_types, kind="stable"))

    def select(self, chosen: np.ndarray) -> "Routes":
        sizes = self.sizes[chosen]
        offsets = offsets_of(sizes)
        shift = np.repeat(self.offsets[chosen] - offsets[:-1], sizes)
        stops = self.stops[shift + np.arange(offsets[-1])]
        return Routes(stops, offsets, self.vehicle_types[chosen])

    def keeping(self, kept: np.ndarray) -> "Routes":
        """Returns the routes with only the visits that a mask marks. Routes without any
        are dropped.
        """
        sizes = np.diff(offsets_of(kept)[self.offsets])
        used = sizes > 0
        return Routes(
            self.stops[kept], offsets_of(sizes[used]), self.vehicle_types[used]
        )

    def as_lists(self, labels: np.ndarray | None = None) -> list[list[int]]:
        flat = (self.stops if labels is None else labels[self.stops]).tolist()
        return [flat[start:end] for start, end in pairwise(self.offsets.tolist())]


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def routes_of(visits: Sequence[Sequence[int]], types: Sequence[int]) -> Routes:
    stops = np.array([stop for route in visits for stop in route], np.int64)
    sizes = np.array([len(route) for route in visits], np.int64)
    return Routes(stops, offsets_of(sizes), np.array(types, np.int64))


def concatenate(parts: Sequence[Routes]) -> Routes:
    if len(parts) <= 1:
        return parts[0] if parts else routes_of([], [])
    return Routes(
        np.concatenate([part.stops for part in parts]),
        offsets_of(np.concatenate([part.sizes for part in parts])),
        np.concatenate([part.vehicle_types for part in parts]),
    )


def unserved_stops(problem: Problem, routes: Routes) -> np.ndarray:
    unserved = np.ones(len(problem.stops), bool)
    unserved[: problem.num_depots] = unserved[routes.stops] = False
    return np.flatnonzero(unserved)


def mean_route_size(problem: Problem, routes: Routes, num_waiting: int = 0) -> float:
    """The stops that a route serves, once those waiting are in. A reload is none."""
    served = int(np.count_nonzero(routes.stops >= problem.num_depots))
    return (served + num_waiting) / max(routes.num_routes, 1)


def room_for_routes(num_visits: int, num_routes: int) -> Routes:
    """Arrays for compiled code to write routes into."""
    sizes = num_visits, num_routes + 1, num_routes
    return Routes._make([np.zeros(size, np.int64) for size in sizes])


def first_of(room: Routes, count: int) -> Routes:
    """A copy of the routes that were written."""
    stops, offsets = room.stops[: room.offsets[count]], room.offsets[: count + 1]
    return Routes(stops.copy(), offsets.copy(), room.vehicle_types[:count].copy())
