"""Some routes as a problem of their own, laid out for the search.

The search mostly waits for distances between nearby stops. Here stops are numbered in
the order of their routes, and get small matrices, so those share cache lines.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyvrp_cwg.constraints.model import sliced
from pyvrp_cwg.constraints.shipments import with_shipments_last
from pyvrp_cwg.constraints.workloads import with_gauges
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import (
    BACKHAUL,
    Matrices,
    Plane,
    RestrictedPlane,
    Times,
    has_own_times,
    plane_of,
    table_between,
    times_of,
    travel_times,
)
from pyvrp_cwg.problem.reduction import Selection
from pyvrp_cwg.problem.routes import Routes, unserved_stops
from pyvrp_cwg.refine.space.space import SearchSpace

MOST_ENTRIES = 1 << 23  # in a part's own matrices; a larger part reads the problem's
# Stops up to which finding all neighbours once costs less than doing so in each part.
_MOST_SHARED, _MOST_SHARED_ON_PLANE = 8000, 40_000


@dataclass(frozen=True, eq=False)
class Part(Selection):
    space: SearchSpace
    routes: Routes
    originals: np.ndarray
    vehicle_types: np.ndarray

    @property
    def problem(self) -> Problem:  # type: ignore[override]
        return self.space.problem

    def carry(self, routes: Routes) -> Routes:
        """It takes routes of the stops and types that it has."""
        types = self.vehicle_types.searchsorted(routes.vehicle_types)
        return Routes(self.places_of(routes.stops), routes.offsets, types)


def shares_neighbours(space: SearchSpace) -> bool:
    on_plane = space.plain and isinstance(space.problem.geometry, Plane)
    return space.size <= (_MOST_SHARED_ON_PLANE if on_plane else _MOST_SHARED)


def extract_all(space: SearchSpace, routes: Routes, brief: bool = False) -> Part:
    """Lays the whole problem out as one part. For ``brief`` work, matrices that exist
    are used as they are.
    """
    if (
        brief
        and isinstance(space.problem.geometry, Matrices)
        and space.problem.num_profiles == 1
    ):
        sizes = len(space.problem.stops), len(space.problem.fleet.vehicles)
        return Part(space, routes, *map(np.arange, sizes))
    counts = space.problem.fleet.vehicles["count"]
    return extract(space, routes, unserved_stops(space.problem, routes), counts)


def extract(
    space: SearchSpace,
    routes: Routes,
    unserved: np.ndarray,
    counts: np.ndarray,
    with_neighbours: bool = True,
) -> Part:
    """``counts`` are the vehicles of each type that the part may use."""
    return with_matrices(cut_out(space, routes, unserved, counts, with_neighbours))


def cut_out(
    space: SearchSpace,
    routes: Routes,
    unserved: np.ndarray,
    counts: np.ndarray,
    with_neighbours: bool = True,
    on_its_own: bool = False,
    vehicle_types: np.ndarray | None = None,
) -> Part:
    """A plane stays one. A part ``on_its_own`` never reads the whole's matrices.

    It has all vehicle types, unless they are given in ascending order.
    """
    problem, first = space.problem, space.problem.num_depots
    chosen = np.concatenate([routes.stops[routes.stops >= first], unserved])
    originals = np.concatenate([np.arange(first), with_shipments_last(problem, chosen)])
    places = np.zeros(len(problem.stops), np.uint32)
    places[originals] = np.arange(len(originals))

    types = np.arange(len(counts)) if vehicle_types is None else vehicle_types
    part = sliced(problem, originals, types)
    vehicles = part.fleet.vehicles
    vehicles["count"] = np.minimum(counts[types], len(originals))
    profiles, vehicles["profile"] = np.unique(vehicles["profile"], return_inverse=True)
    geometry, part.stops["site"] = _geometry(
        space, problem.sites[originals], profiles.tolist(), on_its_own
    )
    part = replace(part, geometry=geometry)
    local = SearchSpace(part, space, space.threads)
    if with_neighbours and shares_neighbours(space):
        local.neighbours = places[space.neighbours[originals]]
        _close_ranks(local.neighbours)
    stops = places[routes.stops].astype(np.int64)
    own = Routes(stops, routes.offsets, types.searchsorted(routes.vehicle_types))
    return Part(local, own, originals, types)


def with_matrices(part: Part) -> Part:
    """Gives a part matrices in place of its plane, if they are small enough."""
    space, problem = part.space, part.space.problem
    profiles = [*range(problem.num_profiles)]
    if isinstance(problem.geometry, Matrices) or not _fits(
        space, space.size + problem.num_depots, profiles
    ):
        return part
    matrices = _copied(space, problem.sites, profiles)
    return _changed(part, replace(problem, geometry=matrices))


def with_others(part: Part, gauges: np.ndarray | None) -> Part:
    """Tells a part of the workloads of the routes outside it."""
    return part if gauges is None else _changed(part, with_gauges(part.problem, gauges))


def _changed(part: Part, problem: Problem) -> Part:
    local = SearchSpace(problem, part.space, part.space.threads)
    if "neighbours" in vars(part.space):
        local.neighbours = part.space.neighbours
    return replace(part, space=local)


def _geometry(
    space: SearchSpace, sites: np.ndarray, profiles: list[int], on_its_own: bool
) -> tuple[Plane | RestrictedPlane | Matrices, np.ndarray]:
    """Distances for these profiles only, and where the sites are in them."""
    geometry, in_order = space.problem.geometry, np.arange(len(sites))
    if isinstance(geometry, Matrices):
        if on_its_own or _fits(space, len(sites), profiles):
            return _copied(space, sites, profiles), in_order
        both = geometry.distances, geometry.durations
        return Matrices(*(tuple(kind[one] for one in profiles) for kind in both)), sites

    plane, roles = plane_of(geometry), np.zeros((1, len(sites)), np.uint8)
    if isinstance(geometry, RestrictedPlane):
        roles = np.ascontiguousarray(geometry.roles[:, sites][profiles])
    plane = plane._replace(coords=plane.coords[sites])
    is_open = isinstance(geometry, Plane) and _fits(space, len(sites), profiles)
    # The detailed search is compiled for one kind of plane only.
    return plane if space.plain or is_open else RestrictedPlane(plane, roles), in_order


def _is_timed(space: SearchSpace, profile: int) -> bool:
    return not space.plain and has_own_times(space.problem.geometry, profile)


def _fits(space: SearchSpace, size: int, profiles: list[int]) -> bool:
    return sum(1 + _is_timed(space, one) for one in profiles) * size**2 <= MOST_ENTRIES


def _copied(space: SearchSpace, sites: np.ndarray, profiles: list[int]) -> Matrices:
    geometry, metric = space.problem.geometry, space.problem.metric

    def times_beside(profile: int, lengths: np.ndarray) -> np.ndarray:
        if not _is_timed(space, profile):
            return lengths
        if isinstance(times := times_of(metric), Times):
            return travel_times(plane_of(times.source), lengths)
        return table_between(times, profile, sites)

    lengths = tuple(table_between(metric, one, sites) for one in profiles)
    times = tuple(map(times_beside, profiles, lengths))
    is_two_way = _is_two_way(geometry)
    return Matrices(
        lengths, times, lengths if is_two_way else (*map(_transposed, lengths),)
    )


def _is_two_way(geometry: Plane | RestrictedPlane | Matrices) -> bool:
    """Whether distances are known to be symmetric, without a look at them."""
    if isinstance(geometry, RestrictedPlane):
        return not (geometry.roles & BACKHAUL).any()
    return isinstance(geometry, Plane)


def _transposed(matrix: np.ndarray) -> np.ndarray:
    is_symmetric = (matrix[-1] == matrix[:, -1]).all() and (matrix == matrix.T).all()
    return matrix if is_symmetric else np.ascontiguousarray(matrix.T)


@kernel
def _close_ranks(neighbours: np.ndarray) -> None:
    """Drops those outside the part, which are 0. A stop fills its own list up."""
    for stop in range(len(neighbours)):
        kept = 0
        for place in range(neighbours.shape[1]):
            near, neighbours[stop, place] = neighbours[stop, place], stop
            if near:
                neighbours[stop, kept] = near
                kept += 1
