"""Every PyVRP model gets a valid start, or the least bad one and a warning."""

import warnings

import numpy as np
import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from tests import randomised
from tests.support import (
    MAX_VALUE,
    ROUNDINGS,
    cvrp,
    euclidean,
    is_drivable,
    make_data,
    needs_activities,
    objective,
    visits,
)

efforts = pytest.mark.parametrize("effort", [0, 1])
LINE = euclidean([(0, 0), (10, 0), (20, 0), (30, 0)])


def warned_once(data, effort, cause):
    with pytest.warns(cwg.SeedWarning, match=cause) as caught:
        solution = cwg.initial_solution(data, effort=effort)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert solution.is_complete()
    return solution


@efforts
def test_the_best_saving_leaves_too_many_routes(effort):
    distances = euclidean([(0, 0), (5, 0), (0, 5), (100, 100), (101, 100)])
    solution = cwg.initial_solution(
        cvrp(distances, [0, 6, 6, 4, 4], 10, fleet=2), effort=effort
    )
    assert solution.is_feasible() and solution.num_routes() == 2


@efforts
def test_one_vehicle_and_negative_savings(effort):
    distances = np.full((4, 4), 50)
    distances[0] = distances[:, 0] = 1
    np.fill_diagonal(distances, 0)
    solution = cwg.initial_solution(
        cvrp(distances, [0, 1, 1, 1], 9, fleet=1), effort=effort
    )
    assert solution.is_feasible() and solution.distance() == 102


@efforts
def test_demand_exceeds_the_fleet(effort):
    data = cvrp(LINE[:3, :3], [0, 6, 6], 10, fleet=1)
    assert warned_once(
        data, effort, "demand 12 exceeds the fleet's capacity"
    ).excess_load() == [2]


@efforts
def test_a_client_fits_no_vehicle(effort):
    solution = warned_once(
        cvrp(LINE, [0, 1, 11, 1], 10), effort, r"client 1 \(location 2\)"
    )
    assert solution.excess_load() == [1]


@efforts
def test_a_one_way_ring(effort):
    distances = 100 - 99 * np.roll(np.eye(7), 1, axis=1) - 100 * np.eye(7)
    solution = cwg.initial_solution(cvrp(distances, [0] * 7, 1), effort=effort)
    assert visits(solution) == [[1, 2, 3, 4, 5, 6]]


@efforts
def test_free_returns(effort):
    distances = LINE.copy()
    distances[:, 0] = 0
    solution = cwg.initial_solution(cvrp(distances, [0] * 4, 1), effort=effort)
    assert visits(solution) == [[1, 2, 3]] and solution.distance() == 30


@efforts
def test_a_client_that_is_in_range_only_with_a_neighbour(effort):
    distances = [[0, 7, 2], [4, 0, 2], [2, 2, 0]]
    data = make_data(distances, [{}, {}], [{"num_available": 2, "max_distance": 9}])
    solution = cwg.initial_solution(data, effort=effort)
    assert solution.is_feasible() and solution.distance() == 8


@efforts
def test_a_window_that_closes_too_soon(effort):
    data = make_data(LINE, [{}, {}, {"tw_late": 25}], [{"num_available": 3}])
    assert (
        warned_once(data, effort, r"client 2 \(location 3\) in time").time_warp() == 5
    )


@efforts
def test_a_model_without_edges(effort):
    model = pyvrp.Model()
    for index in range(5):
        place = (model.add_location(index, 1),) if HAS_ACTIVITIES else (index, 1)
        (model.add_client if index else model.add_depot)(*place)
    model.add_vehicle_type(3)
    assert warned_once(model, effort, "Edges are missing").distance() == 5 * MAX_VALUE


def test_only_prizes_that_pay_are_collected():
    clients = [{"required": False, "prize": prize} for prize in (15, 30, 19)]
    assert sorted(*visits(cwg.initial_solution(make_data(LINE, clients, [{}])))) == [
        1,
        2,
    ]


def test_a_group_is_served_by_its_best_member():
    distances = euclidean([(0, 0), (-5, 0), (20, 0), (30, 0)])
    solution = cwg.initial_solution(
        make_data(distances, [{}] * 3, [{}], groups=[([0, 1], True)])
    )
    assert solution.is_feasible() and solution.distance() == 60


@efforts
def test_one_vehicle_reloads(effort):
    data = make_data(
        LINE, [{"delivery": [5]}] * 3, [{"capacity": [5], "reload_depots": [0]}]
    )
    solution = cwg.initial_solution(data, effort=effort)
    assert solution.is_feasible() and solution.num_trips() == 3


def test_small_vehicles_are_used_where_they_are_cheaper():
    vehicles = [
        {"num_available": 3, "capacity": [3], "fixed_cost": 1000},
        {"num_available": 3, "capacity": [1], "fixed_cost": 10},
    ]
    assert (
        objective(
            cwg.initial_solution(make_data(LINE, [{"delivery": [1]}] * 3, vehicles))
        )
        == 150
    )


@efforts
def test_profiles_keep_vehicles_off_forbidden_edges(effort):
    profiles = np.array([LINE, LINE])
    profiles[0, :3, 3] = profiles[1, [0, 2, 3], 1] = MAX_VALUE
    solution = cwg.initial_solution(
        make_data(profiles, [{}] * 3, [{}, {"profile": 1}]), effort=effort
    )
    assert solution.is_feasible() and solution.distance() <= 100


@needs_activities
@efforts
def test_shipments_are_picked_up_first(effort):
    shipments = [{"pickup_location": 3, "delivery_location": 1, "amount": [2]}] * 2
    data = make_data(LINE, [], [{"capacity": [2]}], shipments=shipments)
    solution = cwg.initial_solution(data, effort=effort)
    assert solution.is_feasible() and solution.distance() == 100


@pytest.mark.parametrize("seed", range(6))
def test_random_models(seed):
    """Always valid and complete; our verdict is PyVRP's; a warning means a flaw."""
    rng, num_feasible = np.random.default_rng(seed), 0
    for turn in range(80):
        data, effort = randomised.model(rng), [0, 0.3, 1][turn % 3]
        with warnings.catch_warnings(record=True, action="always") as caught:
            solution = cwg.initial_solution(data, effort=effort)
            built = cwg.construct(cwg.Problem.from_data(data), effort=effort)
        assert solution.is_complete(), turn
        assert (built.cost, built.feasible) == (
            objective(solution),
            is_drivable(data, solution),
        ), turn
        flawed = not built.feasible
        assert [warning.category for warning in caught] == [
            cwg.SeedWarning
        ] * 2 * flawed
        num_feasible += built.feasible
    assert num_feasible > 40


@pytest.mark.slow
@pytest.mark.parametrize("family", ROUNDINGS)
def test_public_samples_are_feasible(instances, family):
    """On the matrices, and as PyVRP judges them."""
    for path in sorted((instances / family).glob("*.vrp"))[::2]:
        solution = cwg.initial_solution(cwg.read(path, ROUNDINGS[family]), effort=0.2)
        assert solution.is_feasible() and solution.distance() < MAX_VALUE, path.name


@pytest.mark.slow
def test_x_instances_with_one_vehicle_to_spare(instances):
    for path in sorted((instances / "CVRP").glob("*.vrp")):
        data = cwg.read(path, "round")
        fleet = 1 + path.with_suffix(".sol").read_text().count("Route")
        data = data.replace(
            vehicle_types=[data.vehicle_type(0).replace(num_available=fleet)]
        )
        assert cwg.initial_solution(data, effort=0).is_feasible(), path.name
