"""What is known of the edges between each stop and its neighbours, without look-ups."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline, kernel, signed
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import (
    FORBIDDEN,
    Metric,
    distance,
    distance_into,
    duration,
    has_own_times,
)

# Two flags for each profile. Beyond 16, profiles share them.
FROM_NEAR, TO_NEAR = 0x5555_5555, 0xAAAA_AAAA


class NeighbourEdges(NamedTuple):
    """Tables with a row for each stop, and a column for each place in its list of
    neighbours.
    """

    lengths: np.ndarray  # of the shortest edge, either way and in any profile
    ways: np.ndarray  # flags of the edges that are allowed, and can be in time


def neighbour_edges(problem: Problem, neighbours: np.ndarray) -> NeighbourEdges:
    shape, geometry = neighbours.shape, problem.geometry
    edges = NeighbourEdges(
        np.full(shape, np.inf, np.float32), np.zeros(shape, np.uint32)
    )
    for profile in np.unique(problem.fleet.vehicles["profile"]).tolist():
        own_times = has_own_times(geometry, profile)
        _add_profile(
            problem.metric, profile, own_times, problem.stops, neighbours, edges
        )
    return edges


@inline
def _flags_of(profile: int) -> int:
    return 3 << 2 * (profile & 15)


@inline
def usable_ways(edges: NeighbourEdges, stop: int, place: int, route: Record) -> int:
    return signed(edges.ways[stop, place]) & _flags_of(route.profile)


@inline
def _is_usable(origin: Record, target: Record, length: int, time: int) -> int:
    in_time = origin.early + origin.service + time <= target.late
    return signed(in_time & (length < FORBIDDEN))


@kernel
def _add_profile(
    metric: Metric,
    profile: int,
    own_times: bool,
    stops: np.ndarray,
    neighbours: np.ndarray,
    edges: NeighbourEdges,
) -> None:
    """Without ``own_times``, it reads rows alone: columns would miss the cache."""
    for index in range(len(neighbours)):
        for place in range(neighbours.shape[1]):
            stop, near = stops[index], stops[neighbours[index, place]]
            there = time_there = distance(metric, profile, stop.site, near.site)
            back = time_back = distance_into(metric, profile, near.site, stop.site)
            if own_times:
                time_there = duration(metric, profile, stop.site, near.site)
                time_back = duration(metric, profile, near.site, stop.site)
            ways = FROM_NEAR * _is_usable(near, stop, back, time_back)
            ways += TO_NEAR * _is_usable(stop, near, there, time_there)
            length = min(there, back)
            edges.lengths[index, place] = min(edges.lengths[index, place], length)
            edges.ways[index, place] |= ways & _flags_of(profile)
