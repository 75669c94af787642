"""Refinement improves routes, reproducibly, and keeps its own books right."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine import Incumbent, SearchSpace
from pyvrp_cwg.refine.annealing.search import Search
from tests import naive, randomised
from tests.support import (
    cvrp,
    euclidean,
    make_data,
    objective,
    solution_of,
)

pytestmark = pytest.mark.usefixtures("general_path")


@pytest.mark.parametrize("kind", ["asymmetric", "non-metric", "ties"])
def test_never_worse_than_the_plain_routes(kind):
    rng, gains = np.random.default_rng(1), 0
    for size in [1, 2, 3, 8, 30, 80] * 4:
        data = cvrp(randomised.matrix(rng, kind, size), *randomised.loads(rng, size))
        problem = cwg.Problem.from_data(data)
        plain, refined = (cwg.construct(problem, effort=effort) for effort in (0, 0.3))
        judged = solution_of(data, refined.routes)
        assert judged.is_feasible() and objective(judged) == refined.cost <= plain.cost
        gains += refined.cost < plain.cost
    assert gains


def test_tiny_instances_come_close_to_the_optimum():
    rng, excess = np.random.default_rng(2), []
    for _ in range(12):
        coords = randomised.points(rng, "spread", 7)
        (demands, capacity) = randomised.loads(rng, 7)
        built = cwg.construct(cwg.Problem.from_coordinates(coords, demands, capacity))
        excess.append(
            built.cost / naive.cheapest_cost(euclidean(coords), demands, capacity) - 1
        )
    assert min(excess) == 0 and max(excess) < 0.01


def test_route_size_counts_served_stops_alone():
    clients = [{"required": False, "prize": 1}] * 9
    data = make_data(
        1 - np.eye(10), clients, [{"num_available": 2, "reload_depots": [0]}]
    )
    space, routes = (
        SearchSpace(cwg.Problem.from_data(data)),
        routes_of([[1, 0, 2, 3], [4]], [0, 0]),
    )
    assert (
        Incumbent(space, routes).mean_size
        == Search(space, routes, 0).state.job["mean_size"]
        == 2
    )
