"""Solves a tiny problem exactly, by dynamic programming over the sets of its clients.

That is quicker than even setting up a search. It first finds each set's cheapest
route, as Held and Karp do, and then shares the clients out, one vehicle after another.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.model import price_without_loads
from pyvrp_cwg.constraints.timing import (
    TIMING,
    Timing,
    departure_timing,
    get_timing,
    join_timing,
    put_timing,
    return_timing,
    visit_timing,
)
from pyvrp_cwg.jit import Record, inline, kernel, routine
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.checks import check_magnitude, largest_safe
from pyvrp_cwg.problem.metric import FORBIDDEN, Matrices, Metric, distance, duration
from pyvrp_cwg.problem.routes import Routes, routes_of
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.problem.traits import Trait

# Beyond any of these, the search is quicker.
_MOST_CLIENTS, _MOST_SETS, _MOST_PATHS, _MOST_VEHICLES = 12, 1 << 13, 1 << 16, 24
_PATH = np.dtype(
    [("timing", TIMING), ("length", "i8"), ("stop", "i4"), ("before", "i4")], align=True
)


class _Sets(NamedTuple):
    """The tables for one type of vehicle. A set has a bit for each client."""

    stops: np.ndarray
    vehicle: np.ndarray  # one VEHICLE
    first_client: int
    timed: int  # 1 if time matters, and 2 if a route's duration does too
    fits: np.ndarray  # by set, whether its load does
    paths: np.ndarray  # from the depot through a set, in the order of the sets
    starts: np.ndarray  # by set, in the paths
    costs: np.ndarray  # by set, of its cheapest route
    chosen: np.ndarray  # by set, that route's path


@supports(
    traits.ROADS
    | traits.DEPOTS
    | traits.FLEETS
    | traits.DELIVERIES
    | Trait.INITIAL_LOADS
    | traits.WINDOWS
    | traits.DURATIONS
    | Trait.OPTIONAL_STOPS
)
def optimum_of(problem: Problem) -> Routes | None:
    """Returns the best routes, or None if the problem is too large or infeasible."""
    fleet, size, first = problem.fleet, problem.num_clients, problem.num_depots
    if not _is_small(problem):
        return None
    if isinstance(problem.geometry, Matrices):
        for matrix in problem.geometry.distances:
            legs = matrix[problem.sites][:, problem.sites]
            longest = max(int(legs.max()), -int(legs.min()))
            check_magnitude("Distances", longest, largest_safe(len(legs)))
    members = np.arange(1 << size)[:, None] >> np.arange(size) & 1
    clients, loads = problem.stops[first:], members @ problem.delivery[first:]
    least = (members @ clients["prize"]).astype(float)  # for serving none of a set
    least[members @ clients["required"] > 0] = np.inf

    vehicles = []
    for kind, count in enumerate(fleet.vehicles["count"].tolist()):
        room = fleet.capacity[kind] - fleet.initial_load[kind]
        sets = _new_sets(problem, kind, (loads <= room).all(axis=1))
        if not _find_routes(problem.metric, sets):
            return None
        is_ample = count >= size
        for _ in range(1 if is_ample else count):
            served, before = np.zeros(len(least), np.int64), least
            least = least.copy()
            _add_vehicle(sets.costs, least if is_ample else before, least, served)
            if not served.any():
                break
            vehicles.append((kind, sets, served, is_ample))
    return _routes(vehicles, len(least) - 1) if least[-1] < np.inf else None


def _is_small(problem: Problem) -> bool:
    size, counts = problem.num_clients, problem.fleet.vehicles["count"]
    return bool(
        0 < size <= _MOST_CLIENTS
        and len(counts) << size <= _MOST_SETS
        and counts[counts < size].sum() <= _MOST_VEHICLES
    )


def _new_sets(problem: Problem, kind: int, fits: np.ndarray) -> _Sets:
    vehicle = problem.fleet.vehicles[kind]
    by_duration = vehicle["duration_cost"] or vehicle["shift"] < vehicle["late"]
    return _Sets(
        problem.stops,
        problem.fleet.vehicles[kind : kind + 1],
        problem.num_depots,
        minds_time(problem.fleet, problem.stops) * (1 + bool(by_duration)),
        fits,
        np.empty(_MOST_PATHS, _PATH),
        np.zeros(len(fits) + 1, np.int64),
        np.full(len(fits), np.inf),
        np.zeros(len(fits), np.int64),
    )


def _routes(vehicles: list[tuple[int, _Sets, np.ndarray, bool]], left: int) -> Routes:
    visits, kinds = [], []
    for kind, sets, served, is_ample in reversed(vehicles):
        while clients := int(served[left]):
            route, path = [], sets.chosen[clients]
            while path:
                *_, stop, path = sets.paths[path].item()
                route.append(stop)
            visits.append(route[::-1])
            kinds.append(kind)
            left ^= clients
            if not is_ample:
                break
    return routes_of(visits, kinds)


@inline
def _is_no_worse(sets: _Sets, one: Record, other: Record) -> bool:
    """Compares two paths through one set to one stop, however they go on."""
    a, b = one.timing, other.timing
    is_sooner = (sets.timed == 0) | (a.early + a.duration <= b.early + b.duration)
    is_briefer = (sets.timed < 2) | ((a.duration <= b.duration) & (a.late >= b.late))
    return (one.length <= other.length) & is_sooner & is_briefer


@inline
def _keep_unless_beaten(sets: _Sets, first: int, end: int) -> int:
    """The path at ``end``, among those from ``first`` on. Returns their new end."""
    paths, kept = sets.paths, first
    for other in range(first, end):
        if _is_no_worse(sets, paths[other], paths[end]):
            return end
    for other in range(first, end):
        if not _is_no_worse(sets, paths[end], paths[other]):
            paths[kept] = paths[other]
            kept += 1
    paths[kept] = paths[end]
    return kept + 1


@routine
def _extend(
    metric: Metric, sets: _Sets, path: int, stop: int, visit: Timing, new: int
) -> bool:
    """Writes the longer path at ``new``, and says whether it keeps every limit."""
    vehicle, old, longer = sets.vehicle[0], sets.paths[path], sets.paths[new]
    origin, target = sets.stops[old.stop].site, sets.stops[stop].site
    leg = distance(metric, vehicle.profile, origin, target)
    travel = duration(metric, vehicle.profile, origin, target) if sets.timed else 0
    timing = join_timing(get_timing(old.timing), travel, visit)
    put_timing(longer.timing, timing)
    longer.length, longer.stop, longer.before = old.length + leg, stop, path
    is_in_time = timing.warp == 0 and timing.duration <= vehicle.max_duration
    return is_in_time and leg < FORBIDDEN and longer.length <= vehicle.max_distance


@kernel
def _find_routes(metric: Metric, sets: _Sets) -> bool:
    """Finds each set's cheapest route. Returns False if there is no room for the
    paths.
    """
    paths, starts, vehicle, end = sets.paths, sets.starts, sets.vehicle[0], 1
    put_timing(paths[0].timing, departure_timing(vehicle, sets.stops[vehicle.start]))
    paths[0].length, paths[0].stop = 0, vehicle.start
    home = return_timing(vehicle, sets.stops[vehicle.end])
    for clients in range(1, len(sets.fits)):
        starts[clients] = end
        for stop in range(sets.first_client, len(sets.stops) * sets.fits[clients]):
            others, first = clients ^ (1 << stop - sets.first_client), end
            visit = visit_timing(sets.stops[stop])
            for path in range(starts[others], starts[others + 1] * (others < clients)):
                if end + 1 == len(paths):
                    return False
                if _extend(metric, sets, path, stop, visit, end):
                    end = _keep_unless_beaten(sets, first, end)
        for path in range(starts[clients], end):
            if _extend(metric, sets, path, vehicle.end, home, end):
                whole = paths[end]
                timing = get_timing(whole.timing)
                cost, _ = price_without_loads(vehicle, whole.length, timing)
                if cost < sets.costs[clients]:
                    sets.costs[clients], sets.chosen[clients] = cost, path
    return True


@kernel
def _add_vehicle(
    costs: np.ndarray, before: np.ndarray, least: np.ndarray, served: np.ndarray
) -> None:
    """Lowers each set's least cost, and notes which clients the vehicle then serves.

    Where ``before`` is ``least`` itself, that adds any number of vehicles.
    """
    everyone = len(costs) - 1
    for clients in range(1, len(costs)):
        others, rest = everyone ^ clients, 0
        while costs[clients] < np.inf:
            if costs[clients] + before[rest] < least[rest | clients]:
                least[rest | clients] = costs[clients] + before[rest]
                served[rest | clients] = clients
            rest = (rest - others) & others
            if not rest:
                break
