"""One sum proves some models infeasible, and the warning then comes at once."""

import warnings

import numpy as np
import pytest
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from pyvrp_cwg.diagnosis.shortfall import least_excess_load, shortfall
from pyvrp_cwg.seeding import building
from tests import exhaustive
from tests.support import make_data

LENGTHS = 10 - 10 * np.eye(5)


def overbooked(rng):
    data = exhaustive.tiny_model(rng, 4)
    fleet = [
        one.replace(
            num_available=1,
            capacity=[max(own, 5) for own in one.initial_load],
            shift_duration=int(rng.choice([10, 10**4])),
        )
        for one in data.vehicle_types()[:2]
    ]
    return data.replace(vehicle_types=fleet)


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_no_plan_is_feasible_where_a_sum_says_so():
    rng, causes = np.random.default_rng(0), []
    for turn in range(300):
        problem = cwg.Problem.from_data(data := overbooked(rng))
        excess = cwg.initial_solution(data).excess_load()
        assert (least_excess_load(problem) <= excess).all(), turn
        if cause := shortfall(problem):
            assert exhaustive.best_routes(problem) is None, turn
            causes.append(cause.split()[1])
    assert causes.count("demand") > 20 and causes.count("service") > 5


@pytest.mark.parametrize(
    ("client", "vehicle", "cause"),
    [
        ({"delivery": [5]}, {"capacity": [19]}, "demand 20 .* of 19"),
        (
            {"pickup": [5]},
            {"capacity": [22], "initial_load": [3]},
            "demand 20 .* of 19",
        ),
        ({"service_duration": 50}, {"shift_duration": 199}, "time 200 exceeds the 199"),
        ({"service_duration": 50, "tw_late": 99}, {}, "time 200 exceeds the 149"),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        lambda data: cwg.solve(data, MaxRuntime(600)),
        lambda data: cwg.initial_solution(data, budget=600),
        lambda data: cwg.construct(cwg.Problem.from_data(data), budget=600),
    ],
)
def test_the_warning_comes_before_a_long_search(
    call, client, vehicle, cause, monkeypatch
):
    monkeypatch.setattr(building, "Opener", None)
    with pytest.raises(cwg.SeedWarning, match=cause):
        call(make_data(LENGTHS, [client] * 4, [vehicle]))


def test_it_comes_once_and_from_the_callers_line():
    data = make_data(LENGTHS, [{"delivery": [5]}] * 4, [{"capacity": [19]}])
    with warnings.catch_warnings(record=True, action="always") as caught:
        cwg.solve(data, MaxRuntime(0.05))
        cwg.initial_solution(data, budget=0.05)
    ours = [one for one in caught if one.category is cwg.SeedWarning]  # PyVRP warns too
    assert [one.filename for one in ours] == [__file__] * 2
