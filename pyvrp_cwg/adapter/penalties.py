"""PyVRP's penalties, kept from overflowing, and without n x n temporaries."""

import math
from functools import reduce
from typing import Any

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.machine.threads import in_threads
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import FORBIDDEN

_ENTRIES_PER_BLOCK = 1 << 17
_MOST_LONG_EDGES = 256  # that the routes of one move may be expected to hold


class _Capped(pyvrp.PenaltyManager):
    """A MAX_VALUE edge times a large penalty overflows, and the search never ends."""

    def __init__(self, first: Any, params: Any, caps: tuple[float, float]) -> None:
        super().__init__(first, params)
        self._highest = params.max_penalty
        self._caps, self._boost = caps, getattr(params, "repair_booster", 1)

    def cost_evaluator(self, boost: float = 1) -> Any:
        loads, *others = self.penalties()
        capped = [min(boost * one, cap) for one, cap in zip(others, self._caps)]
        return pyvrp.CostEvaluator([boost * one for one in loads], *capped)

    def max_cost_evaluator(self) -> Any:
        capped = [min(self._highest, cap) for cap in self._caps]
        return pyvrp.CostEvaluator([self._highest] * len(self.penalties()[0]), *capped)

    def booster_cost_evaluator(self) -> Any:
        return self.cost_evaluator(self._boost)


def with_shorter_long_edges(data: Any, problem: Problem, params: Any) -> Any:
    """The data for PyVRP's search, in which no penalty on an edge can overflow.

    A MAX_VALUE edge that breaks every limit still does so when it is much shorter.
    Capping the penalties instead would leave them too low against large prizes.
    """
    highest = max(params.max_penalty * getattr(params, "repair_booster", 1), 1)
    shorter, changes = int((1 << 62) / highest / _MOST_LONG_EDGES), {}
    vehicles = problem.fleet.vehicles
    times = [problem.stops[name] for name in ("early", "late", "release")]
    times += [vehicles[name] for name in ("early", "late", "max_duration")]
    for name, limits, cap in zip(
        ("duration_matrices", "distance_matrices"),
        (np.concatenate(times), vehicles["max_distance"]),
        _caps(data, problem),
    ):
        if cap < highest and 2 * limits[limits < FORBIDDEN].max(initial=0) < shorter:
            matrices = getattr(data, name)()
            changes[name] = [
                np.where(one >= FORBIDDEN, np.minimum(one, shorter), one)
                for one in matrices
            ]
    return data.replace(**changes) if changes else data


def penalty_manager(data: Any, problem: Problem, params: Any, threads: int = 1) -> Any:
    first, caps = _first_penalties(data, problem, params, threads), _caps(data, problem)
    if min(caps) < params.max_penalty * getattr(params, "repair_booster", 1):
        return _Capped(first, params, caps)
    return pyvrp.PenaltyManager(first, params)


def _caps(data: Any, problem: Problem) -> tuple[float, float]:
    """The largest safe penalties on time warp and on excess distance."""

    def cap(matrices: list[np.ndarray], limited: bool) -> float:
        if not limited:
            return math.inf
        longest = max(1, *(int(matrix.max()) for matrix in matrices))
        return (1 << 62) / longest / min(2 * len(problem.stops), _MOST_LONG_EDGES)

    timed = minds_time(problem.fleet, problem.stops)
    bounded = problem.fleet.vehicles["max_distance"].min() < UNLIMITED
    return cap(data.duration_matrices(), timed), cap(data.distance_matrices(), bounded)


def _first_penalties(data: Any, problem: Problem, params: Any, threads: int) -> Any:
    if HAS_ACTIVITIES:
        return params.midpoint_penalties(data)

    # A unit of violation starts at the mean edge's cost per mean unit.
    cost, length, time = _mean_edge(data, problem, threads)
    loads = np.maximum(problem.delivery, problem.pickup).sum(axis=0)
    per_load = cost / np.maximum(loads / max(problem.num_clients, 1), 1)
    return per_load.tolist(), cost / max(time, 1), cost / max(length, 1)


def _mean_edge(data: Any, problem: Problem, threads: int) -> np.ndarray:
    """The mean over all edges of their least cost, distance and duration."""
    rates = problem.fleet.rates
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

    return np.sum(in_threads(add_up, range(0, size, step), threads), axis=0) / size**2
