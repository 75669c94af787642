"""Dynamic programming against trying everything."""

import numpy as np

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.refine.stages.optimum import optimum_of
from tests import exhaustive
from tests.support import generated, objective


def test_it_finds_the_optimum_of_any_model_that_it_covers():
    rng, feasible = np.random.default_rng(0), 0
    while feasible < 150:
        data = exhaustive.tiny_model(rng, 5)
        if not optimum_of.SUPPORTS.covers(problem := cwg.Problem.from_data(data)):
            continue
        routes, least = optimum_of(problem), exhaustive.optimum(data)
        assert (routes is None) == (least == np.inf)
        if routes is not None:
            solution = to_solution(data, problem, routes)
            assert solution.is_feasible() and objective(solution) == least
            feasible += 1


def test_a_seed_for_ten_clients_needs_no_search_and_effort_0_stays_plain():
    gains = 0
    for seed in range(10):
        problem = cwg.Problem.from_data(generated(10, route_size=4, seed=seed))
        plain, best = (cwg.construct(problem, effort=one) for one in (0, 1))
        assert best.feasible and best.cost <= plain.cost and best.stats.iterations == 0
        gains += best.cost < plain.cost
    assert gains
