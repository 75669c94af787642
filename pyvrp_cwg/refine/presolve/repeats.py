"""Profiles, depots and vehicle types that only repeat others."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Fleet, Problem, minds_time
from pyvrp_cwg.problem.metric import Matrices, Plane
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.presolve.rewrite import Rewrite, with_vehicles


def _firsts(items: Iterable[int], equal: Callable[[int, int], bool]) -> dict[int, int]:
    """Maps each item to the first that equals it."""
    found: dict[int, int] = {}
    for item in items:
        distinct = dict.fromkeys(found.values())
        found[item] = next((one for one in distinct if equal(one, item)), item)
    return found


def _tables(problem: Problem, matrices: Matrices) -> list[tuple[np.ndarray, ...]]:
    """Returns the distances, and the durations too if time matters."""
    timed = minds_time(problem.fleet, problem.stops)
    return [matrices.distances, matrices.durations][: 1 + timed]


@supports(traits.PYVRP_MODELS)
def merge_profiles(problem: Problem) -> Rewrite | None:
    """Merges equal profiles, and drops those that no vehicle has."""
    matrices, vehicles = problem.geometry, problem.fleet.vehicles.copy()
    if not isinstance(matrices, Matrices) or problem.num_profiles == 1:
        return None
    tables = _tables(problem, matrices)

    def equal(one: int, other: int) -> bool:
        return all(
            np.array_equal(table[one][rows], table[other][rows])
            for rows in (slice(1), slice(None))  # most differ in their first row
            for table in tables
        )

    firsts = _firsts(np.unique(vehicles["profile"]).tolist(), equal)
    same = [firsts[one] for one in vehicles["profile"].tolist()]
    kept, vehicles["profile"] = np.unique(same, return_inverse=True)
    if len(kept) == problem.num_profiles:
        return None
    both = matrices.distances, matrices.durations
    geometry = Matrices(*(tuple(table[one] for one in kept) for table in both))
    return Rewrite(replace(with_vehicles(problem, vehicles), geometry=geometry))


@supports(traits.PYVRP_MODELS)
def merge_depots(problem: Problem) -> Rewrite | None:
    """Vehicles start and end at the first of the depots that are alike."""
    geometry, vehicles, sites = problem.geometry, problem.fleet.vehicles, problem.sites
    used = np.union1d(vehicles["start"], vehicles["end"]).tolist()
    if len(used) == 1:
        return None
    firsts: dict[tuple[object, ...], int] = {}
    same, others = np.arange(problem.num_depots), sites[problem.num_depots :]
    if problem.fleet.can_reload.any():
        others = sites
    for depot in used:
        site, ways = sites[depot], [sites[depot : depot + 1]]
        if isinstance(geometry, Matrices):
            matrices = [one for table in _tables(problem, geometry) for one in table]
            ways = [
                way
                for one in matrices
                for way in (one[site, others], one[others, site])
            ]
        elif isinstance(geometry, Plane):
            ways = [geometry.coords[site]]
        times = problem.stops[["early", "late", "service"]][depot].tolist()
        same[depot] = firsts.setdefault((times, _digest(ways)), depot)
    if len(firsts) == len(used):
        return None
    vehicles = vehicles.copy()
    vehicles["start"], vehicles["end"] = same[vehicles["start"]], same[vehicles["end"]]
    return Rewrite(with_vehicles(problem, vehicles))


def _digest(arrays: list[np.ndarray]) -> bytes:
    return hashlib.sha256(np.concatenate(arrays).tobytes()).digest()


def equal_vehicle_types(problem: Problem, on_roads: bool = False) -> np.ndarray:
    """Maps each type to the first that would drive every route at the same cost.

    ``on_roads``, two depots may differ although their coordinates do not.
    """
    if (added := problem.added_constraints) and not has(problem, Trait.UNLISTED):
        bare = equal_vehicle_types(replace(problem, added_constraints=()), on_roads)
        keys = [
            (one, *(own.vehicle_key(at) for own in added))
            for at, one in enumerate(bare)
        ]
        firsts: dict[object, int] = {}
        return np.array([firsts.setdefault(key, at) for at, key in enumerate(keys)])
    for rule in () if on_roads else (merge_profiles, merge_depots):
        problem = reduction.problem if (reduction := rule(problem)) else problem
    if not merge_vehicle_types.SUPPORTS.covers(problem):
        return np.arange(len(problem.fleet.vehicles))
    return _first_equals(problem.fleet)


def _first_equals(fleet: Fleet) -> np.ndarray:
    uncounted = fleet.vehicles.copy()
    uncounted["count"] = 0
    uncounted["max_reloads"] *= fleet.can_reload
    reloads_at = fleet.reloads_at & fleet.can_reload[:, None]
    tables = uncounted, fleet.capacity, fleet.initial_load, reloads_at
    firsts: dict[tuple[bytes, ...], int] = {}
    same = [
        firsts.setdefault(tuple(table[index].tobytes() for table in tables), index)
        for index in range(len(uncounted))
    ]
    return np.array(same)


@supports(traits.PYVRP_MODELS)
def merge_vehicle_types(problem: Problem) -> Rewrite | None:
    fleet, counts = problem.fleet, problem.fleet.vehicles["count"]
    if len(counts) == 1:
        return None
    kept, merged_type = np.unique(_first_equals(fleet), return_inverse=True)
    if len(kept) == len(counts):
        return None
    merged = fleet.select(kept)
    counts = np.minimum(counts, len(problem.stops))  # so that sums cannot overflow
    merged.vehicles["count"] = np.bincount(merged_type, counts)

    def restore(routes: Routes) -> Routes:
        types = routes.vehicle_types.copy()
        for index in np.unique(routes.vehicle_types):
            members, own = (
                np.flatnonzero(merged_type == index),
                routes.vehicle_types == index,
            )
            turns = np.arange(np.count_nonzero(own))
            types[own] = members[
                np.cumsum(counts[members]).searchsorted(turns, "right")
            ]
        return routes._replace(vehicle_types=types)

    return Rewrite(
        replace(problem, fleet=merged),
        back=restore,
        forth=lambda routes: routes._replace(
            vehicle_types=merged_type[routes.vehicle_types]
        ),
    )
