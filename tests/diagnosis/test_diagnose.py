"""The warning names the stop and the limit, and blames only a fleet that is used up."""

import pickle
import re
from itertools import product

import numpy as np
import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter import call
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.diagnosis.obstacles import obstacle
from pyvrp_cwg.problem.routes import routes_of
from tests import randomised
from tests.support import MAX_VALUE, make_data, needs_activities

CAUSES = [
    r"shipment 0 in time.*cannot be delivered by 305",
    r"client 0 .*type 0, its load \[8\] exceeds the capacity \[5\]"
    r".*type 1, it may not drive there",
    r"client 0 .*opens at 900, after the vehicle stops at 600",
    r"client 0 .*700 of service, which is longer than the shift of 600",
]


def warning_of(call, *args):
    with pytest.warns(cwg.SeedWarning) as caught:
        call(*args)
    (warning,) = caught
    return str(warning.message)


@needs_activities
@pytest.mark.parametrize("hurried", [False, True])
@pytest.mark.parametrize("index", range(len(CAUSES)))
def test_the_cause_is_named(index, hurried, monkeypatch):
    from tests.cases.untidy import infeasible_models

    data = [*infeasible_models().values()][index]
    if hurried:
        monkeypatch.setattr(call, "leaves_no_time", lambda *_: True)
        message = warning_of(cwg.solve, data, pyvrp.stop.MaxRuntime(0.01))
    else:
        message = warning_of(cwg.initial_solution, data)
    assert re.search(CAUSES[index], message) and "fleet" not in message


@pytest.mark.parametrize("spare", [False, True])
def test_stops_that_clash_are_named(spare):
    """Two are due at the same time, and only one van is large enough for them."""
    due = {"delivery": [2], "tw_early": 50, "tw_late": 50}
    clients = [{"delivery": [1]}, due, {"delivery": [1]}, due]
    fleet = [{"capacity": [9]}] + [{"num_available": 9, "capacity": [1]}] * spare
    for one in fleet[1:]:  # so late that they would only add to the violation
        one["tw_early"] = 1000
    message = warning_of(
        cwg.initial_solution, make_data(10 - 10 * np.eye(5), clients, fleet)
    )
    assert "clash between client 1 (location 2) and client 3 (location 4)" in message
    assert ("fleet may be too small" in message) != spare


def test_an_obstacle_is_what_pyvrp_finds_on_a_route_of_its_own():
    rng, verdicts = np.random.default_rng(0), []
    for turn in range(300):
        data = randomised.model(rng)
        problem = cwg.Problem.from_data(data)
        partners, fleet = problem.stops["partner"], problem.fleet
        for job, kind in product(
            range(problem.num_depots, len(partners)), range(len(fleet.vehicles))
        ):
            if 0 <= partners[job] < job or fleet.initial_load[kind].any():
                continue
            visits = [job, partners[job]] if partners[job] >= 0 else [job]
            (route,) = to_solution(data, problem, routes_of([visits], [kind])).routes()
            if route.distance() < MAX_VALUE:
                verdicts.append(route.is_feasible())
                assert verdicts[-1] == (obstacle(problem, job, kind) is None), turn
    assert verdicts.count(False) > 50 and verdicts.count(True) > 50


@pytest.mark.parametrize("stored", [False, True])
def test_many_stops_keep_their_names_and_their_causes(stored):
    heavy = [{"delivery": [10], "name": f"piano {k}"} for k in range(10)]
    early = [{"delivery": [0], "tw_late": 5, "name": f"paper {k}"} for k in range(3)]
    fleet = [{"num_available": 20, "capacity": [9], "name": "bike"}]
    problem = cwg.Problem.from_data(
        make_data(10 - 10 * np.eye(14), heavy + early, fleet)
    )
    message = warning_of(
        cwg.construct, pickle.loads(pickle.dumps(problem)) if stored else problem
    )
    explained, by_load, by_time = message.split("Because of ")
    assert "client 7 'piano 7'" in explained and "type 0 'bike', its load" in explained
    assert by_load.startswith("load") and by_load.count("piano") == 2
    assert by_time.startswith("time") and by_time.count("paper") == 3
