"""The search's own costs and violations equal PyVRP's."""

from functools import partial

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine import Incumbent
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.feasibility import place
from pyvrp_cwg.refine.repair.route_elimination import eliminate, squeeze
from pyvrp_cwg.refine.schedule.cooling import cool, plan_job
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import randomised
from tests.support import (
    MAX_VALUE,
    objective,
)


def counts_twice(data, solution):
    """Before 0.14, PyVRP can count lateness twice on a route that is too long."""
    return not HAS_ACTIVITIES and any(
        route.duration() > data.vehicle_type(route.vehicle_type()).max_duration
        for route in solution.routes()
    )


@pytest.mark.parametrize("task", ["anneal", "trials", "eliminate"])
def test_incremental_prices_equal_pyvrps(task):
    """After thousands of edits and undos, each route's books match a fresh costing."""
    rng, checked, tried = np.random.default_rng(3), 0, 0
    for seed in range(150):
        data = randomised.model(rng, 20)
        space = SearchSpace(cwg.Problem.from_data(data))
        routes, verdict, _ = build(space, Settings(0))
        if space.plain or verdict.num_forbidden or not routes.num_routes:
            continue
        search = Search(space, routes, seed, even_prices=True)
        search.weigh_violations(3.0)
        search.anneal(300, 5.0)
        if task == "trials":
            plan_job(search, Incumbent(space, routes).schedule(Run(0.2)), (0, 1))
            search.state.job["for_trials"] = 0.9
            cool(search, Run())
            tried += bool(search.state.job["on_trials"])
        if task == "eliminate" and search.routes().num_routes > 1:
            methods = partial(place, search), partial(squeeze, search)
            eliminate(search, methods[seed % 2], 200, lambda: False, seed % 3 == 0)

        solution = to_solution(data, space.problem, search.routes())
        violation = sum(solution.excess_load()) + solution.time_warp()
        violation += solution.excess_distance()
        if solution.distance() + solution.duration() < MAX_VALUE:
            assert search.cost + space.prizes.sum() == objective(solution), seed
            assert (search.violation > 0) == (violation > 0), seed
            assert search.violation == violation or counts_twice(data, solution), seed
            assert solution.is_complete(), seed
            checked += 1
    assert checked > 80 and (tried > 80) == (task == "trials")
