"""Splits a plain problem into groups of nearby routes, to be refined apart.

A part fits in the cache and has a thread to itself. The split depends on the
seed alone, so the number of threads cannot change the result.
"""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.problem.arrays import Problem, new_stops
from pyvrp_cwg.problem.metric import (
    Matrices,
    Plane,
    RestrictedPlane,
    fill_block,
    leg_lengths,
)
from pyvrp_cwg.problem.routes import Routes

_LEAST_STOPS, _LEAST_ROUTES = 250, 8  # in a part
_LARGEST_COPIED = 1500  # stops; a larger part reads the problem's own matrix


def split(
    problem: Problem, routes: Routes, rng: np.random.Generator
) -> list[np.ndarray]:
    """Halves the routes again and again, by which of two far apart is nearer."""
    sizes, metric = routes.sizes, problem.metric
    profile = problem.fleet.vehicles["profile"][0]
    inside = (sizes * rng.uniform(0.3, 0.7, len(sizes))).astype(np.int64)
    sites = problem.sites[routes.stops[routes.offsets[:-1] + inside]]

    parts, queue = [], [np.arange(routes.num_routes)]
    while queue:
        group = queue.pop()
        if sizes[group].sum() < 2 * _LEAST_STOPS or len(group) < 2 * _LEAST_ROUTES:
            parts.append(group)
            continue
        here = sites[group]
        from_one = leg_lengths(metric, profile, here[rng.integers(len(here))], here)
        far = np.argsort(from_one, kind="stable")[
            rng.integers(len(here) // 2, len(here))
        ]
        from_other = leg_lengths(metric, profile, here[far], here)
        group = group[np.argsort(from_one - from_other, kind="stable")]
        queue += np.array_split(group, 2)
    return parts


def extract(
    problem: Problem, routes: Routes, num_spare: int
) -> tuple[Problem, Routes, np.ndarray]:
    """The routes as a problem of their own, and what its stops are in the whole."""
    vehicles = problem.fleet.vehicles.copy()
    vehicle = vehicles[0]
    originals = np.concatenate([[vehicle["start"], vehicle["end"]], routes.stops])
    sites, stops = problem.sites[originals], new_stops(len(originals))

    geometry: Plane | RestrictedPlane | Matrices = problem.geometry
    if isinstance(geometry, Plane):
        geometry = geometry._replace(coords=geometry.coords[sites])
    elif len(sites) <= _LARGEST_COPIED:
        block = np.empty((len(sites), len(sites)), np.int64)
        fill_block(problem.metric, int(vehicle["profile"]), sites, sites, block)
        geometry, vehicle["profile"] = Matrices((block,), (block,)), 0
    else:
        stops["site"] = sites

    vehicle["start"], vehicle["end"] = 0, 1
    vehicle["count"] = routes.num_routes + num_spare
    fleet = replace(problem.fleet, vehicles=vehicles, reloads_at=np.zeros((1, 2), bool))
    loads = problem.delivery[originals]
    part = Problem(geometry, stops, 2, loads, np.zeros_like(loads), fleet)
    return part, routes._replace(stops=np.arange(2, len(originals))), originals
