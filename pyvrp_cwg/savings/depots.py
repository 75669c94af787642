"""Depot groups: the vehicles that share their depots and profile, and their clients.

Savings need a depot and a matrix, so the pipeline runs once for each group.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN, Metric, leg_lengths


@dataclass(frozen=True, eq=False)
class DepotGroup:
    vehicle_types: np.ndarray  # its vehicle types
    clients: np.ndarray


class SavingsTerms(NamedTuple):
    """What it takes to compute one group's savings. Arrays go by stop."""

    metric: Metric
    profile: int
    sites: np.ndarray
    to_depot: np.ndarray  # already multiplied by the weight on depot legs
    from_depot: np.ndarray
    depot_weight: int
    link_weight: int
    depot: int  # the location that routes start from
    capacity: int  # the largest, in the first load dimension
    bits: int  # that a stop's index takes in a tie


def depot_groups(problem: Problem) -> list[DepotGroup]:
    """Gives each client to the group that serves it alone most cheaply."""
    vehicles = problem.fleet.vehicles
    by_home: dict[tuple[int, ...], list[int]] = {}
    for vehicle_type, home in enumerate(vehicles[["start", "end", "profile"]].tolist()):
        by_home.setdefault(home, []).append(vehicle_type)
    fleets = [np.array(vehicle_types, np.int64) for vehicle_types in by_home.values()]

    clients = np.arange(problem.num_clients) + problem.num_depots
    if len(fleets) == 1 and len(problem.group_required) == 0:
        return [DepotGroup(fleets[0], clients)]

    # Among equally near groups, the one with the most room takes the client.
    room = problem.fleet.capacity.sum(axis=1, dtype=float) * vehicles["count"]
    fleets.sort(key=lambda vehicle_types: -room[vehicle_types].sum())
    least = np.full(len(clients), np.inf)
    home_of = np.zeros(len(clients), np.int64)
    for index, vehicle_types in enumerate(fleets):
        trips = _round_trips(problem, vehicle_types, clients)
        home_of[trips < least] = index
        least = np.minimum(least, trips)

    chosen = _one_of_each_group(problem.stops["group"][clients], least)
    groups = [
        DepotGroup(vehicle_types, clients[chosen & (home_of == index)])
        for index, vehicle_types in enumerate(fleets)
    ]
    return [group for group in groups if len(group.clients)]


def depot_legs(
    problem: Problem, vehicle_type: int, clients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Distances to the end depot of a vehicle type, and from its start depot."""
    vehicle = problem.fleet.vehicles[vehicle_type]
    metric, profile, sites = problem.metric, vehicle["profile"], problem.sites[clients]
    return (
        leg_lengths(metric, profile, sites, problem.sites[vehicle["end"]]),
        leg_lengths(metric, profile, problem.sites[vehicle["start"]], sites),
    )


def _round_trips(
    problem: Problem, vehicle_types: np.ndarray, clients: np.ndarray
) -> np.ndarray:
    back, out = depot_legs(problem, vehicle_types[0], clients)
    largest = problem.fleet.capacity[vehicle_types].max(axis=0)
    loads = np.maximum(problem.delivery[clients], problem.pickup[clients])
    too_heavy = (loads > largest).any(axis=1)
    return back.astype(float) + out + too_heavy * (4.0 * FORBIDDEN)


def _one_of_each_group(groups: np.ndarray, round_trips: np.ndarray) -> np.ndarray:
    """Marks the clients outside any group, and each group's nearest member."""
    nearest_first = np.argsort(round_trips, kind="stable")
    _, firsts = np.unique(groups[nearest_first], return_index=True)
    chosen = groups < 0
    chosen[nearest_first[firsts]] = True
    return chosen
