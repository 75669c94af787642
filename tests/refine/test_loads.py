"""What the search does where routes are full: totals, relief and fill_reward."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.moves import exchange_segments
from pyvrp_cwg.refine.moves.catalogue import table_of
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.totals import goes_by_totals
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.starts import Starter
from pyvrp_cwg.seeding.stats import Stats
from tests import randomised
from tests.support import MAX_VALUE, cvrp, euclidean, make_data, objective, solution_of


def search_on(data, seed, **options):
    space = SearchSpace(cwg.Problem.from_data(data))
    routes, _, _ = build(space, Settings(0), Clock())
    return Search(space, routes, seed, **options)


@pytest.mark.parametrize("weight", [1.0, 1e9])
def test_prices_by_totals_equal_pyvrps(weight):
    """After many relieved moves, with overloads allowed to stay and without."""
    rng, overloaded = np.random.default_rng(0), 0
    for seed in range(60):
        data = randomised.untimed_model(rng, 24)
        search = search_on(data, seed, even_prices=True)
        assert search.space.by_totals and not search.space.plain
        search.weigh_violations(weight)
        search.run(300, 2.0)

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
        ({"delivery": [1], "tw_late": 99}, 5, False),
    ],
)
def test_totals_say_all_only_if_pickups_must_come_last(last_client, way_back, expected):
    lengths = 5 - 5 * np.eye(4, dtype=np.int64)
    lengths[3, 1:3] = MAX_VALUE, way_back
    clients = [{"delivery": [1]}, {"delivery": [1]}, last_client]
    data = make_data(lengths, clients, [{"num_available": 3, "capacity": [2]}])
    assert goes_by_totals(cwg.Problem.from_data(data)) is expected


def test_relief_shortens_full_routes_where_exchanges_alone_are_stuck(monkeypatch):
    rng, gains = np.random.default_rng(2), []
    only_exchanges = table_of(exchange_segments.MOVE)
    for seed in range(8):
        lengths = euclidean(rng.integers(0, 500, (121, 2)))
        data, costs = cvrp(lengths, [0] + [1] * 120, 15, fleet=8), []
        search = search_on(data, seed)
        monkeypatch.setattr(search, "_moves", only_exchanges)
        search.weigh_violations(1e9)
        for overload_weight in 0.0, 0.0, 0.1:
            search.run(6000, 0.0, overload_weight=overload_weight)
            solution = solution_of(data, search.routes().as_lists())
            assert solution.is_feasible() and search.cost == objective(solution)
            costs.append(search.cost)
        gains.append(-np.diff(costs))
    without, relieved = np.sum(gains, axis=0)
    assert relieved > 10 * without + 100


def test_snugness_fills_routes_to_the_brim():
    rng = np.random.default_rng(1)
    demands = np.append(0, rng.integers(5, 30, 150))
    data = cvrp(euclidean(rng.integers(0, 500, (151, 2))), demands, 100)
    full = []
    for fill_reward in 0.0, 2.5:
        search = search_on(data, 0)
        search.weigh_violations(1e9)
        search.run(5000, 0.3, fill_reward=fill_reward)
        full.append(
            sum(demands[one].sum() == 100 for one in search.routes().as_lists())
        )
    assert full[1] > 1.5 * full[0]


def test_a_mixed_fleet_starts_small_only_if_that_is_nearly_level():
    """Two clients lie together, far off. A large vehicle has a rate of 99."""
    lengths, clients = (
        [[0, 100, 100], [100, 0, 0], [100, 0, 0]],
        [{"delivery": [1]}] * 2,
    )
    for rate, num_routes in (49, 2), (50, 2), (52, 1):
        small = {"num_available": 3, "capacity": [1], "unit_distance_cost": rate}
        large = {"num_available": 1, "capacity": [2], "unit_distance_cost": 99}
        space = SearchSpace(
            cwg.Problem.from_data(make_data(lengths, clients, [small, large]))
        )
        starter = Starter(space, "cpu", np.random.default_rng(0), Clock(), Stats(), 1.0)
        start = starter.try_smaller_vehicles(starter.run(cwg.SavingsParams()))
        assert start.routes.num_routes == num_routes, rate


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
