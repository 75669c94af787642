"""Helpers for the rules that read or rewrite matrices."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.refine.presolve.settings import PRESOLVE

_MOST_ENTRIES = 1 << 26  # in all profiles; a larger copy would take too much memory


def rewritable(problem: Problem) -> Matrices | None:
    matrices = problem.geometry
    if not isinstance(matrices, Matrices):
        return None
    side = max(len(matrices.distances[0]), len(problem.stops))
    return matrices if problem.num_profiles * side**2 <= _MOST_ENTRIES else None


def landmarks(problem: Problem) -> np.ndarray:
    """The depots' first, and a fixed random sample of the other stops."""
    count = len(problem.stops) - problem.num_depots
    chosen = _sample(count, min(count, PRESOLVE.landmarks))
    return np.append(problem.fleet.vehicles["start"][0], problem.num_depots + chosen)


@lru_cache(16)
def _sample(count: int, size: int) -> np.ndarray:
    return np.random.default_rng(0).choice(count, size, replace=False)


def by_stop(problem: Problem, matrix: np.ndarray) -> np.ndarray:
    """A copy with a row and a column for each stop, in place of each location."""
    return matrix.take(problem.sites, 0).take(problem.sites, 1)


def on_own_matrices(
    problem: Problem, distances: list[np.ndarray], durations: list[np.ndarray]
) -> Problem:
    """Returns the problem with new matrices, which have a row and a column for each
    stop.
    """
    stops = problem.stops.copy()
    stops["site"] = np.arange(len(stops))
    return replace(
        problem, stops=stops, geometry=Matrices((*distances,), (*durations,))
    )
