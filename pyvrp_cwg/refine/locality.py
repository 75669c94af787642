"""Lays a small problem's matrices out in the order of its routes.

The search mostly waits for distances between nearby stops. In this order those
share cache lines.
"""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.routes import Routes

_FEWEST_SITES = 300  # a smaller matrix fits in the cache as it is
_MOST_ENTRIES = 1 << 23  # bounds the extra memory


def localised(problem: Problem, routes: Routes, neighbours: np.ndarray) -> Problem:
    """The same problem and stops, with locations renumbered."""
    geometry, size = problem.geometry, len(problem.stops)
    if not isinstance(geometry, Matrices) or size < _FEWEST_SITES:
        return problem
    copies = len({id(matrix) for matrix in geometry.distances + geometry.durations})
    if copies * size**2 > _MOST_ENTRIES:
        return problem

    # An unserved stop goes beside its nearest served neighbour.
    places = np.zeros(size, np.int64)
    places[routes.stops] = 1 + np.arange(len(routes.stops))
    near = places[neighbours]
    places = np.where(
        places > 0, places, near[np.arange(size), (near > 0).argmax(axis=1)]
    )
    order = np.argsort(places, kind="stable")

    sites, stops, made = problem.sites[order], problem.stops.copy(), {}
    stops["site"][order] = np.arange(size)
    for matrix in geometry.distances + geometry.durations:
        if id(matrix) not in made:
            made[id(matrix)] = copy = np.empty((size, size), np.int64)
            for row, site in zip(copy, sites):
                matrix[site].take(sites, out=row, mode="clip")
    distances = tuple(made[id(matrix)] for matrix in geometry.distances)
    durations = tuple(made[id(matrix)] for matrix in geometry.durations)
    return replace(problem, geometry=Matrices(distances, durations), stops=stops)
