"""Opening, closing and re-equipping routes; and business models as a whole."""

import numpy as np
import pytest
import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from tests import business, exhaustive
from tests.cases import models
from tests.support import (
    MAX_VALUE,
    ROOT,
    euclidean,
    make_data,
    needs_activities,
    objective,
)

CASES = ROOT / "tests" / "cases"


@needs_activities
@pytest.mark.parametrize("case", models.CASES, ids=lambda case: case.__name__)
def test_small_models(case):
    data, most = case()
    for seed in range(3):
        solution = cwg.initial_solution(data, seed=seed)
        assert solution.is_feasible() and objective(solution) <= most


@pytest.mark.parametrize(
    ("name", "most"),
    [("fixed-cost-extra-vehicle", 20476), ("second-depot-dearer", 331)],
)
def test_small_files(name, most):
    solution = cwg.initial_solution(cwg.read(CASES / f"{name}.vrp"))
    assert solution.is_feasible() and objective(solution) <= most


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_tiny_models_reach_the_optimum():
    rng, solvable, missed = np.random.default_rng(0), 0, 0
    for _ in range(120):
        data = exhaustive.tiny_model(rng, 4)
        if (optimum := exhaustive.optimum(data)) < np.inf:
            solution = cwg.initial_solution(data)
            solvable += 1
            missed += not solution.is_feasible() or objective(solution) > optimum
    assert solvable > 80 and missed <= 1


@pytest.mark.parametrize("kind", business.KINDS)
def test_business_models_beat_pyvrps_own_start(kind):
    if kind in business.WITH_SHIPMENTS and not HAS_ACTIVITIES:
        pytest.skip("Shipments need PyVRP 0.14.")
    data = business.model(kind, 60, seed=1)
    seed = cwg.initial_solution(data)
    assert seed.is_feasible() and seed.distance() < MAX_VALUE
    params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(max_penalty=1000))
    assert objective(seed) <= pyvrp.solve(data, MaxIterations(0), params=params).cost()


def test_a_forbidden_edge_is_worse_than_time_warp():
    """Only the first vehicle may serve both, and it is then 5 late."""
    times = euclidean([(0, 0), (10, 0), (-10, 0)])
    barred = np.where(np.eye(3), 0, MAX_VALUE)
    data = make_data(
        [times, barred],
        [{"tw_late": 25}] * 2,
        [{}, {"profile": 1}],
        durations=[times, times],
    )
    with pytest.warns(cwg.SeedWarning, match="time warp 5") as caught:
        assert cwg.initial_solution(data).distance() == 40
    assert "add_edge" not in str(caught[0].message)


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
@pytest.mark.parametrize(
    "field",
    [
        *("num_available", "fixed_cost", "tw_late", "shift_duration", "max_distance"),
        *("max_reloads", "max_overtime", "unit_overtime_cost", "start_late"),
    ],
)
@pytest.mark.parametrize("value", [1, 1 << 50, (1 << 63) - 1])
def test_extreme_values_that_pyvrp_takes(field, value):
    # Beyond these, PyVRP's own sums wrap round.
    value = min(
        value, {"fixed_cost": 1 << 58, "num_available": 1 << 30}.get(field, value)
    )
    vehicle = {
        "num_available": 2,
        "capacity": [value],
        "reload_depots": [0],
        field: value,
    }
    clients = [{"delivery": [1], "tw_late": max(value, 99)}] * 3
    data = make_data(euclidean([(0, 0), (1, 5), (9, 2), (4, 4)]), clients, [vehicle])
    built = cwg.construct(cwg.Problem.from_data(data))
    solution = cwg.initial_solution(data)
    assert solution.is_complete() and built.feasible == solution.is_feasible()
    assert built.cost == objective(solution)


def test_a_route_opens_although_its_way_home_leads_by_a_tip():
    """The first type is cheaper, but may not drive home from a client."""
    lengths = euclidean(np.random.default_rng(0).integers(0, 100, (32, 2)))
    lengths[2:, 0] = MAX_VALUE
    tipping = {"num_available": 9, "reload_depots": [1], "max_distance": 400}
    direct = {
        "num_available": 9,
        "start_depot": 1,
        "end_depot": 1,
        "max_distance": 9999,
    }
    data = make_data(
        lengths, [{}] * 30, [tipping, direct | {"unit_distance_cost": 9}], [{}, {}]
    )
    for seed in range(4):
        plan = cwg.initial_solution(data, seed=seed)
        assert plan.is_feasible() and plan.distance() < MAX_VALUE
        assert {one.vehicle_type() for one in plan.routes()} == {0}
