"""Compares whatever ``device="cuda"`` opens with the naive twin."""

import numpy as np

import pyvrp_cwg as cwg
from tests import naive, randomised
from tests.support import cvrp, euclidean


def on_gpu(problem, params=cwg.SavingsParams()):
    built = cwg.construct(problem, effort=0, device="cuda", savings=params)
    assert built.stats.device == "cuda"
    return built


def check_against_naive(sizes, seed, settings=randomised.settings):
    """Returns the stats of each run: from coordinates, a matrix, and with windows."""
    rng, stats = np.random.default_rng(seed), []
    for size in sizes:
        coords = randomised.points(rng, rng.choice(randomised.LAYOUTS), size)
        matrix = randomised.matrix(rng, rng.choice(randomised.MATRICES[:3]), size)
        (demands, capacity) = randomised.loads(rng, size)
        timed = randomised.timed_model(rng, size + 1)
        fits = naive.within(demands, capacity)
        for problem, distances, feasible in (
            (
                cwg.Problem.from_coordinates(coords, demands, capacity, scale=1),
                euclidean(coords),
                fits,
            ),
            (cwg.Problem.from_data(cvrp(matrix, demands, capacity)), matrix, fits),
            (
                cwg.Problem.from_data(timed),
                timed.distance_matrix(0),
                randomised.feasible_in(timed),
            ),
        ):
            built = on_gpu(problem, settings(rng))
            assert sorted(built.routes) == naive.clarke_wright(distances, feasible)
            stats.append(built.stats)
    return stats
