"""How PyVRP's criteria are shared. Time is a clock that ticks when it is read."""

import pytest
import pyvrp
from pyvrp.stop import (
    FirstFeasible,
    MaxIterations,
    MaxRuntime,
    MultipleCriteria,
    NoImprovement,
)

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter import call, search
from pyvrp_cwg.seeding import building
from tests.support import generated, objective, solution_of


@pytest.fixture
def asked(monkeypatch):
    """The settings that our search got, in each call."""
    seen, share = [], call.our_share
    monkeypatch.setattr(
        call, "our_share", lambda *args: seen.append(share(*args)) or seen[-1]
    )
    return seen


def test_a_runtime_inside_any_combination_is_the_deadline(time, asked):
    inner = MultipleCriteria([MaxIterations(10**6), MaxRuntime(1)])
    stop = MultipleCriteria([MaxRuntime(9), NoImprovement(20_000), inner])
    result = cwg.solve(generated(60), stop, threads=1)
    assert 0.9 < asked[0].budget < 0.95 and 0.97 < result.runtime < time[0] < 1.1


@pytest.mark.parametrize(
    ("member", "iterations"),
    [
        (FirstFeasible(), 0),
        (MaxIterations(0), 0),
        (MaxIterations(7), 7),
        (NoImprovement(50), 50),
    ],
)
def test_other_members_end_it_early(member, iterations, time):
    result = cwg.solve(generated(12), MultipleCriteria([MaxRuntime(100), member]))
    assert result.is_feasible() and result.num_iterations == iterations and time[0] < 5


def test_the_effort_grows_with_the_iterations_and_is_reproducible(asked):
    data = generated(20)
    results = [cwg.solve(data, MaxIterations(n)) for n in (10, 700, 1400, 1400)]
    few, some, more, _ = (one.level for one in asked)
    assert few == 1 < some == more / 2
    assert results[2].best == results[3].best and results[3].num_iterations == 1400


def test_without_improvement_our_search_stops_too(monkeypatch):
    runs, improve = [], building.improve_presolved
    monkeypatch.setattr(call, "POPULATION_SIZE", 1)
    monkeypatch.setattr(
        building, "improve_presolved", lambda *args: runs.append(1) or improve(*args)
    )
    monkeypatch.setattr(building, "optimum_of", lambda problem: None)
    cwg.solve(generated(6), NoImprovement(3000))
    assert len(runs) == 2


def test_a_users_criterion_is_asked_once_for_each_iteration(time):
    costs = []
    stop = MultipleCriteria(
        [lambda cost: costs.append(cost) or len(costs) > 9, MaxRuntime(50)]
    )
    assert cwg.solve(generated(30), stop).num_iterations == 9 == len(costs) - 1
    assert time[0] < 5


def test_with_a_deadline_a_users_start_is_improved(time, asked):
    data = generated(60)
    own = solution_of(data, [[client] for client in range(1, 61)])
    result = cwg.solve(data, MaxRuntime(0.5), initial_solution=own, threads=1)
    assert asked[0].budget > 0.4 and time[0] < 0.6
    assert result.cost() < objective(cwg.initial_solution(data, effort=0))


def test_a_hidden_limit_gets_a_warning(monkeypatch):
    monkeypatch.setattr(MaxRuntime, "__call__", lambda self, cost: True)
    del (stop := MaxRuntime(1))._max_runtime
    with pytest.warns(cwg.SeedWarning, match="hides the limit of MaxRuntime"):
        assert cwg.solve(generated(9), stop).is_feasible()


@pytest.mark.parametrize("fault", [AttributeError, ImportError])
def test_an_error_in_a_users_operator_comes_through(fault):
    class Faulty:
        @staticmethod
        def supports(data):
            raise fault("mine")

    name = "operators" if hasattr(pyvrp.SolveParams, "operators") else "node_ops"
    for operator, kind, words in (
        (Faulty, fault, "mine"),
        (int, AttributeError, "supports"),
    ):
        with pytest.raises(kind, match=words):
            cwg.solve(
                generated(9),
                MaxIterations(1),
                params=pyvrp.SolveParams(**{name: [operator]}),
            )


def test_a_few_milliseconds_go_to_whoever_can_use_them(time, asked, monkeypatch):
    assert cwg.solve(generated(20), MaxRuntime(0.005)).is_feasible() and not asked
    monkeypatch.setattr(search, "neighbour_lists", None)
    data = generated(200)
    result = cwg.solve(data, MaxRuntime(0.15), threads=1)
    assert result.num_iterations == 1 and asked
    assert result.cost() < objective(cwg.initial_solution(data, effort=0))
