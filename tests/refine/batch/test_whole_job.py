"""The whole job against naive twins. The campaign holds it to the general path."""

from dataclasses import replace

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.jit.programs import run_rows
from pyvrp_cwg.refine import whole_job
from pyvrp_cwg.refine.set_up.survey import Scratch, ranked
from pyvrp_cwg.refine.state.arithmetic import power_of_e
from pyvrp_cwg.refine.state.state import exponential, uniform
from pyvrp_cwg.savings.small import find_routes
from tests import families, naive, randomised, wordings
from tests.refine.searches import turns_of
from tests.standalone.models import small_problems
from tests.support import cvrp, euclidean, generated, make_data, objective, solution_of


def found_for(problem, effort=1, seed=0, shape=1.0):
    job = whole_job(problem, effort, seed, shape)
    return job and job.do(None)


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


@pytest.mark.parametrize("size", [255, 256, 600])
def test_it_takes_any_problem_that_is_not_split(size):
    data = generated(size)
    found = found_for(cwg.Problem.from_data(data), 0.05)
    solution = solution_of(data, found.routes.as_lists())
    assert solution.is_feasible() and objective(solution) == found.cost


@pytest.mark.parametrize("kind", ["windows", "heavy_stops"])
def test_the_books_are_pyvrps_after_every_piece(kind):
    data = families.model(kind, 60)
    job, costs = whole_job(problem := cwg.Problem.from_data(data), 0.3, 0, 1.0), []
    find_routes(job.small)
    for _ in turns_of(job.search):
        solution = solution_of(data, (routes := job.search.kept_routes()).as_lists())
        costs.append(job.search.progress["best_cost"])
        assert solution.is_feasible() and objective(solution) == costs[-1]
    assert costs == sorted(costs, reverse=True) and costs[-1] < 0.99 * costs[0]
    assert routes.as_lists() == found_for(problem, 0.3).routes.as_lists()


@pytest.mark.parametrize("effort", [0, 0.2])
def test_its_program_gives_the_same_without_python(effort):
    for problem in small_problems(9):
        job = whole_job(problem, effort, 0, 1.0)
        run_rows(job.program(), range(1), np.zeros(1, np.int64))
        ours, expected = job.found(), found_for(problem, effort)
        assert (ours.routes.as_lists(), *ours[1:]) == (
            expected.routes.as_lists(),
            *expected[1:],
        )


@pytest.mark.parametrize("size", [20, 50, 400])
def test_neighbours_are_the_nearest(size):
    lengths = randomised.matrix(np.random.default_rng(0), "ties", size) + euclidean(
        np.random.default_rng(1).integers(0, 1000, (size, 2))
    )
    job = whole_job(cwg.Problem.from_data(cvrp(lengths, [1] * size, 5)), 0.01, 0, 1.0)
    job.do(None)
    both = np.minimum(lengths, lengths.T)[1:, 1:] + 10**6 * np.eye(size - 1, dtype=int)
    expected = 1 + np.argsort(both, kind="stable")[:, : min(32, size - 2)]
    assert (job.search.state.neighbours[1:] == expected).all()


@kernel
def _power(exponent):
    return power_of_e(exponent)


def test_powers_of_e_are_within_a_thousandth():
    exponents = np.linspace(-10, 10, 41)
    assert np.allclose([*map(_power, exponents)], np.exp(exponents), 1e-3, 0)


@kernel
def _ranked(scratch, count, rank):
    return ranked(scratch, count, rank)


def test_selection_equals_sorting():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        values = rng.integers(0, rng.choice([2, 50]), (1, rng.integers(1, 40))).astype(
            float
        )
        rank = int(rng.integers(values.size))
        scratch = Scratch(values.copy(), 0, 0, 0, 0)
        assert _ranked(scratch, values.size, rank) == np.sort(values[0])[rank]


@kernel
def _draws(one, twin):
    return exponential(one), uniform(twin)


def test_an_allowance_is_the_logarithm_of_a_uniform_draw():
    from pyvrp_cwg.refine.genetic.srex import _Bench

    twins = [_Bench(np.array([5], np.uint64), 0, 0, 0, 0) for _ in range(2)]
    drawn, plain = np.array([_draws(*twins) for _ in range(3000)]).T
    assert np.allclose(drawn, -np.log(plain), rtol=1e-6, atol=0)


def test_a_vehicle_may_wait_for_its_depot_to_open():
    clients = [{"delivery": [1], "tw_late": 900}] * 20
    van = {"num_available": 20, "capacity": [5], "start_late": 5}
    lengths = euclidean(np.random.default_rng(0).integers(0, 99, (21, 2)))
    data = make_data(lengths, clients, [van], [{"tw_early": 9}])
    found = found_for(cwg.Problem.from_data(data))
    assert solution_of(data, found.routes.as_lists()).is_feasible()


@pytest.mark.parametrize(
    "make",
    [
        lambda: cvrp(generated(30).distance_matrix(0) << 30, [1] * 31, 5),
        lambda: cvrp(generated(30).distance_matrix(0), [1] * 30 + [6], 5),
        lambda: cvrp(generated(30).distance_matrix(0), [0] + [3] * 30, 5, fleet=29),
        lambda: families.model("tour", 100),
        lambda: wordings.worded("plain", "parking_in_the_matrix")[0],
    ],
)
def test_it_leaves_to_other_stages_what_it_would_get_wrong_or_do_badly(make):
    assert found_for(cwg.Problem.from_data(make())) is None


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
    found = found_for(dearer, 0)
    length = solution_of(problem.to_data(), found.routes.as_lists()).distance()
    assert found.cost == 3 * length + 500 * found.routes.num_routes


@pytest.mark.parametrize("effort", [0, 1])
@pytest.mark.parametrize("vast", [1 << 31, 1 << 40, 1 << 44])
def test_an_edge_that_takes_too_long_is_not_driven(effort, vast):
    """Its length is ordinary, so only the table of times shows it."""
    rng = np.random.default_rng(0)
    lengths = euclidean(rng.integers(100, size=(31, 2)))
    times = np.where(rng.random((31, 31)) < 0.3, vast, lengths)
    times[0], times[:, 0] = lengths[0], lengths[:, 0]
    np.fill_diagonal(times, 0)
    fleet = [{"num_available": 30, "tw_late": 2000}]
    data = make_data(lengths, [{}] * 30, fleet, durations=times)
    built = cwg.construct(data, effort=effort)
    assert built.feasible and built.to_solution(data).is_feasible()
