"""The cost of tours, and a sentence for each limit of the model that they break."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pyvrp_cwg.day.tours import (
    AT_DEPOT,
    BREAK,
    END,
    RELOAD,
    START,
    Call,
    Tour,
    loads_along,
)
from pyvrp_cwg.diagnosis.naming import job_name, type_name
from pyvrp_cwg.problem.arrays import VEHICLE, Problem
from pyvrp_cwg.problem.metric import FORBIDDEN


def unserved_in(problem: Problem, tours: Sequence[Tour]) -> np.ndarray:
    """Says for each stop whether it is left out. A shipment goes by its delivery."""
    unserved = np.ones(len(problem.stops), bool)
    unserved[: problem.num_depots] = False
    unserved[[stop for tour in tours for stop in tour.served]] = False
    first = problem.num_depots + problem.num_clients
    unserved[first::2] = unserved[first + 1 :: 2]
    return unserved


def jobs_left_out(problem: Problem, tours: Sequence[Tour]) -> np.ndarray:
    """Clients and pickups that are not served, and whose group is not."""
    unserved, stops = unserved_in(problem, tours), problem.stops
    groups = stops["group"]
    is_covered = (groups >= 0) & np.isin(groups, groups[~unserved])
    is_delivery = stops["partner"] == np.arange(len(stops)) - 1
    return np.flatnonzero(unserved & ~is_covered & ~is_delivery)


def cost_of(problem: Problem, tours: Sequence[Tour]) -> int:
    cost = sum(problem.stops["prize"][unserved_in(problem, tours)].tolist())
    for tour in tours:
        vehicle = _vehicle_of(problem, tour)
        cost += vehicle["fixed_cost"] + vehicle["distance_cost"] * tour.distance
        cost += vehicle["duration_cost"] * tour.duration
        cost += vehicle["overtime_cost"] * max(tour.duration - vehicle["shift"], 0)
    return cost


def violations_of(problem: Problem, tours: Sequence[Tour], on_roads: bool) -> list[str]:
    """Only ``on_roads`` is a missing edge one. To PyVRP it is merely long."""
    windows = problem.stops[["late", "release"]].tolist()
    # A shipment that a broken vehicle had is picked up again, whatever its window.
    pickups = (call for tour in tours for call in tour.calls if call.kind == "pickup")
    firsts = {call.stop: call for call in sorted(pickups, key=lambda one: -one.start)}
    found = [
        f"Route {number} {flaw}."
        for number, tour in enumerate(tours)
        for flaw in (
            *_time_flaws(problem, tour, windows, firsts),
            *_other_flaws(problem, tour, on_roads),
        )
    ]
    counts = problem.fleet.columns["count"]
    for kind, used in Counter(tour.vehicle_type for tour in tours).items():
        if used > counts[kind]:
            name = type_name(problem, kind)
            found.append(
                f"Vehicle type {name} has {used} routes, but {counts[kind]} vehicle(s)."
            )
    stops, left_out = problem.stops, jobs_left_out(problem, tours)
    for job in left_out[stops["required"][left_out]].tolist():
        found.append(f"No route serves {job_name(problem, job)}, which is required.")
    groups = stops["group"][~unserved_in(problem, tours)]
    served = np.bincount(groups[groups >= 0], minlength=len(problem.group_required))
    for group in np.flatnonzero((served > 1) | (served < problem.group_required)):
        found.append(f"Group {group} has {served[group]} clients served, and not one.")
    return found


def _vehicle_of(problem: Problem, tour: Tour) -> dict[str, int]:
    values = problem.fleet.vehicles[tour.vehicle_type].item()
    return dict(zip(VEHICLE.names or (), values))


def _time_flaws(
    problem: Problem,
    tour: Tour,
    windows: list[tuple[int, int]],
    firsts: dict[int, Call],
) -> Iterator[str]:
    vehicle, is_late = _vehicle_of(problem, tour), False
    departure = tour.calls[0].start
    own_limits = {START: vehicle["start_late"], END: vehicle["late"]}
    for call in tour.calls:
        if call.kind == BREAK:
            continue
        closing, release = windows[call.stop]
        departure = call.start if call.kind == RELOAD else departure
        if release > departure:
            is_late, name = True, job_name(problem, call.stop)
            yield f"sets out at {departure}, before the release of {name} at {release}"
        limit = min(closing, own_limits.get(call.kind, closing))
        time = max(call.arrival, call.start)
        if (
            time > limit
            and call.stop == call.place
            and firsts.get(call.stop, call) is call
        ):
            is_late = True
            what = (
                f"its {call.kind} at depot {call.stop}"
                if call.kind in AT_DEPOT
                else job_name(problem, call.stop)
            )
            yield f"is late for {what}, at {time} and not by {limit}"
    if tour.warp and not is_late:
        yield f"cannot keep to its hours, breaks and release times, by {tour.warp}"
    if (takes := tour.duration - tour.warp) > vehicle["max_duration"]:
        yield f"takes {takes}, but its longest shift is {vehicle['max_duration']}"


def _other_flaws(problem: Problem, tour: Tour, on_roads: bool) -> Iterator[str]:
    fleet, vehicle = problem.fleet, _vehicle_of(problem, tour)
    peak = [*map(max, zip(*loads_along(problem, tour)))]
    capacity = fleet.capacity[tour.vehicle_type].tolist()
    if any(load > room for load, room in zip(peak, capacity)):
        yield f"carries {peak}, but its capacity is {capacity}"
    if on_roads and tour.distance >= FORBIDDEN:
        yield "has a leg for which the roads have no route"
    elif tour.distance > vehicle["max_distance"]:
        yield f"is {tour.distance} long, but its limit is {vehicle['max_distance']}"
    reloads = [call.stop for call in tour.calls if call.kind == RELOAD]
    if len(reloads) > (most := vehicle["max_reloads"]):
        yield f"reloads {len(reloads)} time(s), but its limit is {most}"
    for depot in sorted(set(reloads)):
        if not fleet.reloads_at[tour.vehicle_type, depot]:
            yield f"reloads at depot {depot}, where its vehicle may not"
