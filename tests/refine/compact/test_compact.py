"""The compact path against naive twins. The campaign holds it to the general path."""

from dataclasses import replace

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.refine import do_at_once, request_for
from pyvrp_cwg.refine.compact import workspace
from pyvrp_cwg.refine.compact.driving import Job
from pyvrp_cwg.refine.compact.set_up import ranked
from pyvrp_cwg.refine.state.state import exponential, uniform
from tests import families, naive, randomised, wordings
from tests.standalone.models import small_problems
from tests.support import cvrp, euclidean, generated, make_data, objective, solution_of


def found_for(problem, effort=1, seed=0, shape=1.0):
    request = request_for(problem, effort, seed, shape)
    return request and do_at_once(request)


@pytest.mark.parametrize("kind", [*randomised.LAYOUTS, *randomised.MATRICES[:3]])
def test_savings_equal_the_naive_twin(kind):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        size, shape = int(rng.integers(2, 45)), float(rng.choice([1, 0, 0.7, 1.414]))
        if kind in randomised.LAYOUTS:
            lengths = euclidean(randomised.points(rng, kind, size))
        else:
            lengths = randomised.matrix(rng, kind, size)
        demands, capacity = randomised.loads(rng, size)
        data = cvrp(lengths, demands, capacity)
        found = found_for(cwg.Problem.from_data(data), 0, shape=shape)
        expected = naive.clarke_wright(
            lengths, naive.within(demands, capacity), shape=shape
        )
        assert found.routes.as_lists() == expected
        assert found.cost == objective(solution_of(data, expected))


@pytest.mark.parametrize("size", [255, 256])
def test_the_largest_problem_is_taken_and_no_larger(size):
    data = generated(size)
    found = found_for(cwg.Problem.from_data(data), 0.05)
    assert (found is None) == (size == 256)
    assert found is None or solution_of(data, found.routes.as_lists()).is_feasible()


@pytest.mark.parametrize("kind", ["windows", "heavy_stops"])
def test_the_books_are_pyvrps_after_every_piece(kind):
    data = families.model(kind, 60)
    request = request_for(cwg.Problem.from_data(data), 0.3, 0, 1.0)
    space = workspace.Workspace(*workspace.shape_of(request.order))
    job, costs = Job(request, space), []
    for _ in range(workspace.NUM_PIECES):
        job.advance(1)
        solution = solution_of(data, job.found().routes.as_lists())
        assert solution.is_feasible() and objective(solution) == job.found().cost
        costs.append(job.found().cost)
    assert costs == sorted(costs, reverse=True) and costs[-1] < 0.99 * costs[0]
    assert (
        not job.is_cooling and space.searching.state.progress["best_cost"] >= costs[-1]
    )
    assert job.found().routes.as_lists() == do_at_once(request).routes.as_lists()


def test_what_a_workspace_did_before_changes_nothing():
    problems = small_problems(30, most=32)
    used = [found_for(one, 0.2).routes.as_lists() for one in problems]
    for problem, routes in zip(problems, used):
        workspace._idle.clear()
        assert found_for(problem, 0.2).routes.as_lists() == routes


def test_neighbours_are_the_nearest():
    lengths = randomised.matrix(np.random.default_rng(0), "ties", 50) + euclidean(
        np.random.default_rng(1).integers(0, 1000, (50, 2))
    )
    request = request_for(cwg.Problem.from_data(cvrp(lengths, [1] * 50, 5)), 1, 0, 1.0)
    space = workspace.Workspace(*workspace.shape_of(request.order))
    Job(request, space).advance(1)
    both = np.minimum(lengths, lengths.T)[1:, 1:] + 10**6 * np.eye(49, dtype=int)
    listed = space.searching.state.neighbours[1:50]
    assert (listed == 1 + np.argsort(both, kind="stable")[:, :32]).all()


@kernel
def _ranked(values, count, rank):
    return ranked(values, count, rank)


def test_selection_equals_sorting():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        values = rng.integers(0, rng.choice([2, 50]), (1, rng.integers(1, 40))).astype(
            float
        )
        rank = int(rng.integers(values.size))
        assert _ranked(values.copy(), values.size, rank) == np.sort(values[0])[rank]


@kernel
def _draws(one, twin):
    return exponential(one), uniform(twin)


def test_an_allowance_is_the_logarithm_of_a_uniform_draw():
    from pyvrp_cwg.refine.genetic.srex import _Bench

    twins = [_Bench(np.array([5], np.uint64), 0, 0, 0, 0) for _ in range(2)]
    drawn, plain = np.array([_draws(*twins) for _ in range(3000)]).T
    assert np.allclose(drawn, -np.log(plain), rtol=1e-6, atol=0)


def _shut_depot():
    clients = [{"delivery": [1], "tw_late": 900}] * 20
    van = {"num_available": 20, "capacity": [5], "start_late": 5}
    lengths = euclidean(np.random.default_rng(0).integers(0, 99, (21, 2)))
    return make_data(lengths, clients, [van], [{"tw_early": 9}])


@pytest.mark.parametrize(
    "make",
    [
        lambda: cvrp(generated(30).distance_matrix(0) << 30, [1] * 31, 5),
        lambda: cvrp(generated(30).distance_matrix(0), [1] * 30 + [6], 5),
        lambda: cvrp(generated(30).distance_matrix(0), [0] + [3] * 30, 5, fleet=29),
        lambda: families.model("tour", 100),
        lambda: wordings.worded("plain", "parking_in_the_matrix")[0],
        _shut_depot,
    ],
)
def test_it_declines_what_it_would_get_wrong_or_do_badly(make):
    problem = cwg.Problem.from_data(make())
    request = request_for(problem, 1, 0, 1.0)
    assert request is not None and do_at_once(request) is None


def test_watching_or_a_loose_limit_changes_no_route():
    for problem in small_problems(3):
        seen, expected = [], cwg.construct(problem).routes
        assert cwg.construct(problem, on_best=seen.append).routes == expected
        assert seen[0].cost > seen[-1].cost and seen[-1].routes == expected
        assert cwg.construct(problem, time_limit=600).routes == expected
        full = cwg.SavingsParams(full_list=True)
        assert cwg.construct(problem, savings=full).routes == expected
        first = cwg.construct(problem, on_best=lambda _: True)
        assert first.routes == seen[0].routes


def test_a_vehicles_rates_scale_the_cost():
    (problem,) = small_problems(1)
    vehicles = problem.fleet.vehicles.copy()
    vehicles["distance_cost"], vehicles["fixed_cost"] = 3, 500
    dearer = replace(problem, fleet=replace(problem.fleet, vehicles=vehicles))
    found = found_for(dearer)
    length = solution_of(problem.to_data(), found.routes.as_lists()).distance()
    assert found.cost == 3 * length + 500 * found.routes.num_routes
