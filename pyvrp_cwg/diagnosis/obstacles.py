"""Why a type of vehicle cannot serve a job even on a route of its own.

A job is a client or a shipment.
"""

from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import (
    FORBIDDEN,
    Matrices,
    leg_lengths,
    plane_of,
    travel_times,
)
from pyvrp_cwg.problem.units import as_length, as_load, as_time


class Obstacle(NamedTuple):
    limit: str  # "load", "road", "distance" or "time"
    reason: str


def _legs(
    problem: Problem, profile: int, origins: Any, targets: Any
) -> tuple[Any, Any]:
    """Lengths and times between stops."""
    geometry, edges = problem.geometry, (problem.sites[origins], problem.sites[targets])
    if isinstance(geometry, Matrices):
        return geometry.distances[profile][edges], geometry.durations[profile][edges]
    lengths = leg_lengths(geometry, profile, *edges)
    return lengths, travel_times(plane_of(geometry), lengths)


def load_obstacle(problem: Problem, job: int, vehicle_type: int) -> Obstacle | None:
    fleet = problem.fleet
    load = np.maximum(problem.delivery[job], problem.pickup[job])
    room = fleet.capacity[vehicle_type]
    if not fleet.can_reload[vehicle_type]:
        room = room - fleet.initial_load[vehicle_type]
    if (load > room).any():
        load, room = ([*map(as_load, one.tolist())] for one in (load, room))
        return Obstacle("load", f"its load {load} exceeds the capacity {room}")
    return None


def obstacle(problem: Problem, job: int, vehicle_type: int) -> Obstacle | None:
    """``job`` is a client or a pickup. None if the type may be able to serve it."""
    if found := load_obstacle(problem, job, vehicle_type):
        return found
    vehicle = problem.fleet.vehicles[vehicle_type]
    partner, profile = int(problem.stops["partner"][job]), int(vehicle["profile"])
    walk = [vehicle["start"], job, *[partner] * (partner >= 0), vehicle["end"]]
    lengths, times = (
        one.tolist() for one in _legs(problem, profile, walk[:-1], walk[1:])
    )
    if max(lengths) >= FORBIDDEN:
        if any(_is_cut_off(problem, vehicle, stop) for stop in walk[1:-1]):
            return Obstacle(
                "road",
                "it may not drive there: the edges are missing or forbidden",
            )
        return None  # another stop may lead to it
    if sum(lengths) > vehicle["max_distance"]:
        return Obstacle(
            "distance",
            f"the trip of {as_length(sum(lengths))} exceeds the distance limit of "
            f"{as_length(vehicle['max_distance'])}",
        )
    reason = _lateness(problem, vehicle, walk, times)
    return Obstacle("time", reason) if reason else None


def _is_cut_off(problem: Problem, vehicle: Any, stop: int) -> bool:
    others = np.delete(np.arange(len(problem.stops)), stop)
    ways = (others, stop), (stop, others)
    return any(
        _legs(problem, vehicle["profile"], *way)[0].min() >= FORBIDDEN for way in ways
    )


def _lateness(problem: Problem, vehicle: Any, walk: list[int], times: list[int]) -> str:
    depot, *visits, end = problem.stops[walk]
    release = max(int(visit["release"]) for visit in visits)
    leaves = max(int(vehicle["early"]), int(depot["early"]), release)
    latest = min(int(vehicle["start_late"]), int(depot["late"]))
    stops_at = min(int(vehicle["late"]), int(end["late"]))
    if (opens := max(int(visit["early"]) for visit in visits)) > stops_at:
        return _timed("it opens at {}, after the vehicle stops at {}", opens, stops_at)
    if leaves > latest:
        return _timed(
            "the vehicle must start by {}, but cannot before {}", latest, leaves
        )

    time, waited, delay = leaves + int(depot["service"]), 0, latest - leaves
    acts = ["picked up", "delivered"] if len(visits) > 1 else ["reached"]
    for visit, travel, act in zip(visits, times, acts):
        time += travel
        if time > visit["late"]:
            reason = "by {}, when its time window closes: the earliest is {}"
            return _timed(f"it cannot be {act} {reason}", visit["late"], time)
        delay = min(delay, waited + int(visit["late"]) - time)
        waited += max(int(visit["early"]) - time, 0)
        time = max(time, int(visit["early"])) + int(visit["service"])
    time += times[-1]
    if time > stops_at:
        return _timed(
            "the vehicle would be back at {}, after it stops at {}", time, stops_at
        )
    takes = time - leaves - min(waited, delay)  # a later start saves waiting
    if takes > vehicle["max_duration"]:
        service = sum(int(visit["service"]) for visit in visits)
        reason = "the trip takes {}, with {} of service, which is longer than the shift"
        return _timed(reason + " of {}", takes, service, vehicle["max_duration"])
    return ""


def _timed(sentence: str, *times: int) -> str:
    return sentence.format(*map(as_time, times))
