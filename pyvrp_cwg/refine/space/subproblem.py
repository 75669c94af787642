"""Some routes as a problem of their own, laid out for the search.

Stops are numbered in the order of their routes, so that the distances between nearby
ones share cache lines.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyvrp_cwg.constraints.model import sliced
from pyvrp_cwg.constraints.shipments import with_shipments_last
from pyvrp_cwg.constraints.workloads import with_gauges
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import (
    Matrices,
    RestrictedPlane,
    plane_of,
)
from pyvrp_cwg.problem.reduction import Selection
from pyvrp_cwg.problem.routes import Routes, unserved_stops
from pyvrp_cwg.refine.space.space import SearchSpace

_CACHED = 700  # stops, whose tables stay in the cache in any order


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


def extract_all(space: SearchSpace, routes: Routes, brief: bool = False) -> Part:
    """Lays the whole problem out as one part. ``brief`` work is not worth that."""
    problem = space.problem
    if brief or space.size <= _CACHED:
        sizes = len(problem.stops), len(problem.fleet.vehicles)
        return Part(space, routes, *map(np.arange, sizes))
    counts = problem.fleet.vehicles["count"]
    return cut_out(space, routes, unserved_stops(problem, routes), counts)


def cut_out(
    space: SearchSpace,
    routes: Routes,
    unserved: np.ndarray,
    counts: np.ndarray,
    on_its_own: bool = False,
    vehicle_types: np.ndarray | None = None,
) -> Part:
    """``counts`` are the vehicles of each type that the part may use. It has all types,
    unless they are given in ascending order. A part ``on_its_own`` has a copy of just
    the distances that it needs, for another machine.
    """
    problem, first = space.problem, space.problem.num_depots
    is_client = routes.stops >= first
    chosen = np.concatenate([routes.stops[is_client], unserved])
    originals = np.concatenate([np.arange(first), with_shipments_last(problem, chosen)])
    types = np.arange(len(counts)) if vehicle_types is None else vehicle_types
    part = sliced(problem, originals, types)
    part.fleet.vehicles["count"] = np.minimum(counts[types], len(originals))
    if on_its_own:
        part = _on_its_own(part)
    stops = np.where(is_client, first - 1 + is_client.cumsum(), routes.stops)
    if problem.num_shipments:
        order = np.argsort(originals)
        stops = order[originals[order].searchsorted(routes.stops)]
    own = Routes(stops, routes.offsets, types.searchsorted(routes.vehicle_types))
    return Part(SearchSpace(part, space, space.threads), own, originals, types)


def with_others(part: Part, gauges: np.ndarray | None) -> Part:
    """Tells a part of the workloads of the routes outside it."""
    if gauges is None:
        return part
    problem = with_gauges(part.problem, gauges)
    return replace(part, space=SearchSpace(problem, part.space, part.space.threads))


def _on_its_own(part: Problem) -> Problem:
    geometry, sites, stops = part.geometry, part.sites, part.stops.copy()
    stops["site"], vehicles = np.arange(len(sites)), part.fleet.vehicles.copy()
    profiles, vehicles["profile"] = np.unique(vehicles["profile"], return_inverse=True)
    if isinstance(geometry, Matrices):
        both = [
            [kind[one] for one in profiles]
            for kind in (geometry.distances, geometry.durations)
        ]
        copies = {id(one): one for kind in both for one in kind}
        copies = {key: one[np.ix_(sites, sites)] for key, one in copies.items()}
        geometry = Matrices(*(tuple(copies[id(one)] for one in kind) for kind in both))
    else:
        plane = plane_of(geometry)._replace(coords=plane_of(geometry).coords[sites])
        if isinstance(geometry, RestrictedPlane):
            geometry = RestrictedPlane(plane, geometry.roles[np.ix_(profiles, sites)])
        else:
            geometry = plane
    return replace(
        part,
        geometry=geometry,
        stops=stops,
        fleet=replace(part.fleet, vehicles=vehicles),
    )
