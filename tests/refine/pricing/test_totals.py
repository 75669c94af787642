"""Routes that are priced by their length and two sums of load."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.totals import goes_by_totals
from tests import randomised
from tests.refine.searches import search_on
from tests.support import MAX_VALUE, make_data, objective, solution_of


@pytest.mark.parametrize("weight", [1.0, 1e9])
def test_prices_by_totals_equal_pyvrps(weight):
    """After many relieved moves, with overloads allowed to stay and without."""
    rng, overloaded = np.random.default_rng(0), 0
    for seed in range(60):
        data = randomised.untimed_model(rng, 24)
        search = search_on(data, seed, even_prices=True)
        assert search.space.by_totals and not search.space.plain
        search.weigh_violations(weight)
        search.anneal(300, 2.0)

        solution = to_solution(data, search.space.problem, search.routes())
        violation = sum(solution.excess_load()) + solution.excess_distance()
        assert solution.is_complete() and search.cost == objective(solution), seed
        assert (search.violation > 0) == (violation > 0), seed
        # A route's two totals both count, where PyVRP counts its peak load.
        most = violation * (2 if search.space.problem.pickup.any() else 1)
        assert violation <= search.violation <= most, seed
        overloaded += violation > 0
    assert overloaded > 10 if weight == 1 else overloaded < 10


@pytest.mark.parametrize(
    ("last_client", "way_back", "expected"),
    [
        ({"pickup": [1]}, MAX_VALUE, True),
        ({"pickup": [1]}, 5, False),
        ({"pickup": [1], "delivery": [1]}, MAX_VALUE, False),
        ({"delivery": [1]}, 5, True),
        ({"delivery": [1], "tw_late": 99}, 5, True),
        ({"delivery": [1], "tw_late": 99, "release_time": 1}, 5, False),
    ],
)
def test_totals_decide_only_if_pickups_must_come_last(last_client, way_back, expected):
    lengths = 5 - 5 * np.eye(4, dtype=np.int64)
    lengths[3, 1:3] = MAX_VALUE, way_back
    clients = [{"delivery": [1]}, {"delivery": [1]}, last_client]
    data = make_data(lengths, clients, [{"num_available": 3, "capacity": [2]}])
    assert goes_by_totals(cwg.Problem.from_data(data)) is expected


def test_loads_that_are_only_collected_are_searched_as_deliveries():
    rng = np.random.default_rng(7)
    lengths = randomised.matrix(rng, "asymmetric", 41)
    amounts, fleet = rng.integers(1, 9, 40), [{"num_available": 40, "capacity": [30]}]
    found = []
    for kind in "delivery", "pickup":
        data = make_data(lengths, [{kind: [int(one)]} for one in amounts], fleet)
        problem = cwg.Problem.from_data(data)
        built = cwg.construct(problem, effort=0.2)
        assert (
            SearchSpace(problem).plain and solution_of(data, built.routes).is_feasible()
        )
        found.append(built.routes)
    assert found[0] == found[1]
