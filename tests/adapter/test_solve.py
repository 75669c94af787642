"""``solve`` is PyVRP's search, with equal set-up, from a better start."""

import inspect
import warnings

import numpy as np
import pytest
import pyvrp
from pyvrp.search import NeighbourhoodParams, compute_neighbours
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.neighbourhood import neighbour_lists
from pyvrp_cwg.adapter.penalties import penalty_manager
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES
from pyvrp_cwg.problem import neighbours
from tests import randomised
from tests.support import (
    MAX_VALUE,
    cvrp,
    generated,
    make_data,
    objective,
    solution_of,
    visits,
)


def test_it_takes_pyvrps_arguments_in_order():
    theirs = list(inspect.signature(pyvrp.solve).parameters)
    assert list(inspect.signature(cwg.solve).parameters)[: len(theirs)] == theirs


def test_the_result_is_never_worse_than_the_seed():
    data = generated(80)
    seed = objective(cwg.initial_solution(data, seed=3))
    for iterations in 0, 30:
        result = cwg.solve(data, MaxIterations(iterations), seed=3)
        assert isinstance(result, pyvrp.Result) and result.num_iterations == iterations
        assert result.cost() <= seed


def test_a_callers_own_start():
    data = generated(30)
    own = solution_of(data, [[client] for client in range(1, 31)])
    assert cwg.solve(data, MaxIterations(0), initial_solution=own).best == own
    assert cwg.solve(data, MaxIterations(20), initial_solution=own).cost() < objective(
        own
    )


@pytest.mark.skipif(GENETIC, reason="pyvrp.solve takes no start before 0.13")
def test_the_search_is_pyvrps_own():
    """Without ties among neighbours, both make exactly the same moves."""
    rng = np.random.default_rng(0)
    distances = rng.permutation(41 * 41).reshape(41, 41) * (1 - np.eye(41))
    data = make_data(
        distances, [{"delivery": [3]}] * 40, [{"num_available": 9, "capacity": [20]}]
    )
    options = {"seed": 4, "initial_solution": cwg.initial_solution(data, effort=0)}
    ours, theirs = (
        solve(data, MaxIterations(60), **options) for solve in (cwg.solve, pyvrp.solve)
    )
    assert ours.best == theirs.best and ours.stats.data == theirs.stats.data


def test_random_models_are_solved():
    rng = np.random.default_rng(7)
    for turn in range(40):
        data = randomised.model(rng)
        with warnings.catch_warnings(action="ignore"):
            start = cwg.initial_solution(data)
            if start.is_feasible():
                ended = cwg.solve(data, MaxIterations(5))
                assert ended.cost() <= objective(start), turn


@pytest.mark.parametrize("limit", ["shift_duration", "max_distance"])
def test_penalties_on_forbidden_edges_do_not_overflow(limit):
    """PyVRP's local search never ends once a penalised cost wraps round."""
    distances = np.full((61, 61), MAX_VALUE)
    distances[0] = distances[:, 0] = 5
    np.fill_diagonal(distances, 0)
    data = make_data(distances, [{}] * 60, [{"num_available": 60, limit: 100}])
    params = pyvrp.PenaltyParams(min_penalty=1e5)
    evaluator = penalty_manager(
        data, cwg.Problem.from_data(data), params
    ).cost_evaluator()
    assert evaluator.penalised_cost(solution_of(data, [range(1, 61)])) > 1 << 60
    assert cwg.solve(data, MaxIterations(20)).cost() == 600


def proximities(data, params):
    """PyVRP's measure between every two clients, edge by edge."""
    clients = data.clients()
    sites = (
        [c.location for c in clients]
        if HAS_ACTIVITIES
        else range(data.num_depots, data.num_locations)
    )
    table = np.zeros((len(clients),) * 2)
    for i, j in np.ndindex(table.shape):
        one, other, edge, costs = clients[i], clients[j], (sites[i], sites[j]), []
        for kind in data.vehicle_types():
            time = int(data.duration_matrix(kind.profile)[edge])
            cost = kind.unit_distance_cost * int(
                data.distance_matrix(kind.profile)[edge]
            )
            cost += kind.unit_duration_cost * time
            if not HAS_ACTIVITIES:
                time = min(int(matrix[edge]) for matrix in data.duration_matrices())
            wait = max(other.tw_early - time - one.service_duration - one.tw_late, 0)
            warp = max(one.tw_early + one.service_duration + time - other.tw_late, 0)
            cost += params.weight_wait_time * wait
            if HAS_ACTIVITIES:
                costs.append(1e300 if warp else cost + kind.unit_duration_cost * wait)
            else:
                costs.append(cost + params.weight_time_warp * warp - other.prize)
        table[i, j] = (
            1e300 if one.group is not None and one.group == other.group else min(costs)
        )
    return np.minimum(table, table.T) if params.symmetric_proximity else table


def as_clients(data, lists):
    if HAS_ACTIVITIES:
        return [
            [near.idx for near in lists[key]]
            for key in sorted(lists, key=lambda key: key.idx)
        ]
    assert not any(lists[: data.num_depots])
    return [
        [near - data.num_depots for near in row] for row in lists[data.num_depots :]
    ]


@pytest.mark.parametrize("entries_per_job", [30, 1 << 24])
def test_neighbours_equal_pyvrps_up_to_ties(entries_per_job, monkeypatch):
    monkeypatch.setattr(neighbours, "_ENTRIES_PER_JOB", entries_per_job)
    rng = np.random.default_rng(entries_per_job)
    for turn in range(80):
        data = randomised.model(rng, with_shipments=False)
        params = NeighbourhoodParams(
            weight_wait_time=rng.random(),
            num_neighbours=int(rng.integers(1, 12)),
            symmetric_proximity=turn % 3 > 0,
        )
        ours = as_clients(
            data, neighbour_lists(data, cwg.Problem.from_data(data), params)
        )
        theirs = as_clients(data, compute_neighbours(data, params))
        table = proximities(data, params)
        for client, (own, other) in enumerate(zip(ours, theirs, strict=True)):
            assert len({client, *own}) == len(other) + 1
            np.testing.assert_allclose(
                table[client, own], table[client, other], err_msg=str(turn)
            )


@pytest.mark.skipif(HAS_ACTIVITIES, reason="0.14 has no such setting")
def test_symmetric_neighbours():
    distances = np.random.default_rng(0).permutation(900).reshape(30, 30) * (
        1 - np.eye(30)
    )
    data = make_data(distances, [{}] * 29, [{}])
    params = NeighbourhoodParams(num_neighbours=4, symmetric_neighbours=True)
    assert neighbour_lists(
        data, cwg.Problem.from_data(data), params
    ) == compute_neighbours(data, params)


@pytest.mark.skipif(HAS_ACTIVITIES, reason="0.14 reads no matrix for them")
def test_first_penalties_equal_pyvrps():
    rng, params = np.random.default_rng(5), pyvrp.PenaltyParams()
    for _ in range(30):
        data = randomised.model(rng)
        ours = penalty_manager(data, cwg.Problem.from_data(data), params)
        theirs = pyvrp.PenaltyManager.init_from(data, params)
        np.testing.assert_allclose(
            np.hstack(ours.penalties()), np.hstack(theirs.penalties())
        )


@pytest.mark.parametrize("effort", [0, 1])
def test_a_population_is_good_and_varied(effort):
    data = generated(60)
    population = cwg.initial_population(data, 6, effort=effort)
    costs = [objective(solution) for solution in population]
    assert len({str(sorted(visits(solution))) for solution in population}) == 6
    assert all(solution.is_feasible() for solution in population)
    assert costs == sorted(costs) and costs[-1] < 1.2 * costs[0]
    assert cwg.initial_solution(data, effort=effort) in population
    assert population == cwg.initial_population(data, 6, effort=effort)


def test_a_population_keeps_the_better_direction_of_a_route():
    rng = np.random.default_rng(3)
    for _ in range(25):
        distances = rng.integers(1, 100, (5, 5)) * (1 - np.eye(5, dtype=int))
        data = cvrp(distances, [0, 1, 1, 1, 1], 4)
        best = cwg.initial_population(data)[0]
        assert objective(best) <= objective(cwg.initial_solution(data))


def test_a_population_has_its_size_even_with_one_solution():
    assert [visits(one) for one in cwg.initial_population(generated(1), 3)] == [
        [[1]]
    ] * 3
    with pytest.raises(ValueError, match="size"):
        cwg.initial_population(generated(1), 0)


def test_a_seed_takes_the_missing_value_of_its_model():
    model = pyvrp.Model()
    if hasattr(model, "add_location"):
        places = [model.add_location(at, 0) for at in range(3)]
        model.add_depot(places[0])
        for place in places[1:]:
            model.add_client(place)
    else:
        places = [model.add_depot(0, 0), model.add_client(1, 0), model.add_client(2, 0)]
    model.add_vehicle_type(2)
    for place in places[1:]:
        model.add_edge(places[0], place, 100)
        model.add_edge(place, places[0], 100)
    assert objective(cwg.initial_solution(model)) == 400
    assert objective(cwg.initial_solution(model, missing_value=7)) == 207
    assert objective(cwg.initial_population(model, 2, missing_value=7)[0]) == 207
