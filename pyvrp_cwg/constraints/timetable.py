"""When each call of a route is made. Without pauses, this is PyVRP's schedule."""

from itertools import pairwise

import numpy as np

from pyvrp_cwg.constraints.constraint import Itineraries
from pyvrp_cwg.constraints.timing import (
    TIMING,
    Timing,
    departure_timing,
    join_timing,
    not_before,
    put_timing,
    return_timing,
    visit_timing,
)
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.routes import Legs, Routes, offsets_of
from pyvrp_cwg.problem.tours import END, PAUSE, RELOAD, START, Call, Tour

# It is taken on the way to a `call`, and starts no sooner than `start` says at first.
_PAUSE = np.dtype([(name, "i8") for name in ("call", "number", "start", "duration")])


def tours_of(
    problem: Problem, routes: Routes, legs: Legs, stay_late: bool = False
) -> list[Tour]:
    """In PyVRP's schedule a late vehicle goes back in time. With ``stay_late``, it does
    not.
    """
    if not routes.num_routes:
        return []
    ways, timings = (
        _itineraries(problem, routes, legs),
        np.zeros(routes.num_routes, TIMING),
    )
    _time_routes(problem.stops, problem.fleet.vehicles, ways, timings)
    taken = []
    for constraint in problem.added_constraints:
        taken += constraint.schedule(problem, ways, timings)
    pauses, times = (
        np.array(sorted(taken, key=lambda one: one[0]), _PAUSE),
        np.zeros((3, len(ways.stops)), np.int64),
    )
    tables = problem.stops, problem.fleet.vehicles
    _time_calls(*tables, ways, timings, pauses, int(stay_late), times)

    stops, calls = ways.stops.tolist(), _kinds(problem, ways)
    sites = problem.sites[ways.stops].tolist()
    columns = *times.tolist(), ways.lengths.tolist(), ways.travel.tolist()
    calls, offsets = [*map(Call, calls, stops, sites, *columns)], ways.offsets.tolist()
    by_route = [calls[begin:end] for begin, end in pairwise(offsets)]
    owners = ways.offsets.searchsorted(pauses["call"], "right") - 1
    for route, (at, number, start, duration) in [*zip(owners, pauses.tolist())][::-1]:
        rest = Call(PAUSE, number, sites[at - 1], start, start, start + duration)
        by_route[route].insert(at - offsets[route], rest)
    if stay_late:
        timings["duration"] = [one[-1].end - one[0].start for one in by_route]
        timings["warp"] = 0
    totals = timings["duration"].tolist(), timings["warp"].tolist()
    return [*map(Tour, routes.vehicle_types.tolist(), by_route, *totals)]


def _itineraries(problem: Problem, routes: Routes, legs: Legs) -> Itineraries:
    vehicles, size = problem.fleet.vehicles[routes.vehicle_types], len(routes.stops)
    offsets = offsets_of(routes.sizes + 2)
    visits, ends = np.arange(size) + 2 * routes.owners + 1, offsets[1:] - 1
    stops, lengths, travel, releases = np.zeros((4, offsets[-1]), np.int64)
    stops[visits], stops[offsets[:-1]] = routes.stops, vehicles["start"]
    stops[ends], arrivals = vehicles["end"], np.concatenate([visits, ends])
    lengths[arrivals], travel[arrivals] = legs
    depots = np.flatnonzero(is_depot := stops < problem.num_depots)
    own = problem.stops["release"][stops] * ~is_depot
    releases[depots] = np.maximum.reduceat(own, depots)
    return Itineraries(stops, lengths, travel, releases, offsets, routes.vehicle_types)


def _kinds(problem: Problem, ways: Itineraries) -> list:
    names = [START, END, RELOAD, "client", "pickup", "delivery"]
    step = ways.stops - problem.num_depots - problem.num_clients
    kinds = np.where(step >= 0, 4 + step % 2, 2 + (ways.stops >= problem.num_depots))
    kinds[ways.offsets[:-1]], kinds[ways.offsets[1:] - 1] = 0, 1
    return [names[kind] for kind in kinds.tolist()]


@kernel
def _time_routes(
    stops: np.ndarray, vehicles: np.ndarray, ways: Itineraries, timings: np.ndarray
) -> None:
    for route in range(len(timings)):
        vehicle = vehicles[ways.vehicle_types[route]]
        first, last = ways.offsets[route], ways.offsets[route + 1] - 1
        timing: Timing = departure_timing(vehicle, stops[vehicle.start])
        timing = join_timing(not_before(ways.releases[first]), 0, timing)
        for call in range(first + 1, last):
            visit = visit_timing(stops[ways.stops[call]])
            if ways.releases[call]:
                visit = join_timing(not_before(ways.releases[call]), 0, visit)
            timing = join_timing(timing, ways.travel[call], visit)
        end = return_timing(vehicle, stops[vehicle.end])
        put_timing(timings[route], join_timing(timing, ways.travel[last], end))


@kernel
def _time_calls(
    stops: np.ndarray,
    vehicles: np.ndarray,
    ways: Itineraries,
    timings: np.ndarray,
    pauses: np.ndarray,
    stay_late: int,
    times: np.ndarray,
) -> None:
    """Writes the arrival, start and end of each call, and the start of each pause."""
    taken = 0
    for route in range(len(timings)):
        time, vehicle = timings[route].early, vehicles[ways.vehicle_types[route]]
        first, last = ways.offsets[route], ways.offsets[route + 1] - 1
        for call in range(first, last + 1):
            arrival, stop = time + ways.travel[call], stops[ways.stops[call]]
            while taken < len(pauses) and pauses[taken].call == call:
                pause, taken = pauses[taken], taken + 1
                pause.start = max(time, pause.start)
                time = pause.start + pause.duration
                arrival = max(arrival + pause.duration, time)
            start = max(arrival, max(stop.early, ways.releases[call]))
            if not stay_late:
                closing = vehicle.start_late if call == first else UNLIMITED
                start = min(start, min(stop.late, closing))
            time = start + stop.service * (call < last)
            times[0, call] = start if call == first else arrival
            times[1, call], times[2, call] = start, time
