"""PyVRP's first penalties, without the n x n temporaries of 0.12 and 0.13."""

from functools import reduce
from typing import Any

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.machine import in_threads
from pyvrp_cwg.problem import Problem

_ENTRIES_PER_BLOCK = 1 << 17


def penalty_manager(data: Any, problem: Problem, params: Any) -> Any:
    if HAS_ACTIVITIES:
        return pyvrp.PenaltyManager(params.midpoint_penalties(data), params)

    # A unit of violation starts at the mean edge's cost per mean unit.
    cost, length, time = _mean_edge(data, problem)
    loads = np.maximum(problem.delivery, problem.pickup).sum(axis=0)
    per_load = cost / np.maximum(loads / max(problem.num_clients, 1), 1)
    penalties = per_load.tolist(), cost / max(time, 1), cost / max(length, 1)
    return pyvrp.PenaltyManager(penalties, params)


def _mean_edge(data: Any, problem: Problem) -> np.ndarray:
    """The mean over all edges of their least cost, distance and duration."""
    rates = set(
        problem.fleet.vehicles[["profile", "distance_cost", "duration_cost"]].tolist()
    )
    distances, durations = data.distance_matrices(), data.duration_matrices()
    size = data.num_locations
    step = 1 + _ENTRIES_PER_BLOCK // size

    def add_up(start: int) -> list[float]:
        lengths = [matrix[start : start + step] for matrix in distances]
        times = [matrix[start : start + step] for matrix in durations]
        costs = [
            per_length * lengths[profile] + per_time * times[profile]
            for profile, per_length, per_time in rates
        ]
        return [
            reduce(np.minimum, kind).sum(dtype=float)
            for kind in (costs, lengths, times)
        ]

    return np.sum(in_threads(add_up, range(0, size, step)), axis=0) / size**2
