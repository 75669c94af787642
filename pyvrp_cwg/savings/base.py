"""Bases: the vehicles that share their depots and profile, and their clients.

Savings need a depot and a matrix, so the pipeline runs once for each base.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.metric import FORBIDDEN, Metric, leg_lengths
from pyvrp_cwg.problem import Problem


@dataclass(frozen=True, eq=False)
class Base:
    kinds: np.ndarray  # its vehicle types
    clients: np.ndarray


class Saver(NamedTuple):
    """What it takes to compute one base's savings. Arrays go by stop."""

    metric: Metric
    profile: int
    sites: np.ndarray
    to_depot: np.ndarray  # already multiplied by the weight on depot legs
    from_depot: np.ndarray
    link_weight: int
    capacity: int  # the largest, in the first load dimension
    bits: int  # that a stop's index takes in a tie


def bases_of(problem: Problem) -> list[Base]:
    """Gives each client to the base that serves it alone most cheaply."""
    vehicles = problem.fleet.vehicles
    by_home: dict[tuple[int, ...], list[int]] = {}
    for kind, home in enumerate(vehicles[["start", "end", "profile"]].tolist()):
        by_home.setdefault(home, []).append(kind)
    fleets = [np.array(kinds, np.int64) for kinds in by_home.values()]

    clients = np.arange(problem.num_clients) + problem.num_depots
    if len(fleets) == 1 and len(problem.group_required) == 0:
        return [Base(fleets[0], clients)]

    # Among equally near bases, the one with the most room takes the client.
    room = problem.fleet.capacity.sum(axis=1, dtype=float) * vehicles["count"]
    fleets.sort(key=lambda kinds: -room[kinds].sum())
    least = np.full(len(clients), np.inf)
    home_of = np.zeros(len(clients), np.int64)
    for index, kinds in enumerate(fleets):
        trips = _round_trips(problem, kinds, clients)
        home_of[trips < least] = index
        least = np.minimum(least, trips)

    chosen = _one_of_each_group(problem.stops["group"][clients], least)
    bases = [
        Base(kinds, clients[chosen & (home_of == index)])
        for index, kinds in enumerate(fleets)
    ]
    return [base for base in bases if len(base.clients)]


def depot_legs(
    problem: Problem, kind: int, clients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Distances to the end depot of a vehicle type, and from its start depot."""
    vehicle = problem.fleet.vehicles[kind]
    metric, profile, sites = problem.metric, vehicle["profile"], problem.sites[clients]
    return (
        leg_lengths(metric, profile, sites, problem.sites[vehicle["end"]]),
        leg_lengths(metric, profile, problem.sites[vehicle["start"]], sites),
    )


def _round_trips(
    problem: Problem, kinds: np.ndarray, clients: np.ndarray
) -> np.ndarray:
    back, out = depot_legs(problem, kinds[0], clients)
    largest = problem.fleet.capacity[kinds].max(axis=0)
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
