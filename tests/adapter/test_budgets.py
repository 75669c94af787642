"""Budgets, and ``minimise_fleet``. Time is a clock that ticks when it is read."""

import inspect

import numpy as np
import pytest
import pyvrp
from pyvrp.stop import MaxIterations, MaxRuntime

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter import call
from pyvrp_cwg.adapter.penalties import penalty_manager, with_shorter_long_edges
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine import Incumbent, SearchSpace
from pyvrp_cwg.seeding import building, opening
from pyvrp_cwg.seeding.settings import Settings
from tests import business
from tests.support import (
    MAX_VALUE,
    ROOT,
    cvrp,
    euclidean,
    generated,
    make_data,
    needs_activities,
    objective,
    python,
)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("kind", ["plain", "long routes", "tour", "technicians"])
def test_a_budget_is_used_in_full_and_kept(kind, threads, time):
    sizes = {"plain": 10, "long routes": 70, "tour": 10**4}
    data = (
        generated(140, route_size=sizes[kind])
        if kind in sizes
        else business.model(kind, 50)
    )
    if kind == "tour":
        data = data.replace(
            vehicle_types=[data.vehicle_type(0).replace(num_available=1)]
        )
    solution = cwg.initial_solution(data, budget=1, threads=threads)
    assert 0.97 < time[0] < 1.05 and solution.is_feasible()
    assert objective(solution) < objective(cwg.initial_solution(data, effort=0))


def test_bad_budgets_and_threads():
    for options in {"budget": 1, "effort": 1}, {"budget": -1}, {"threads": 0}:
        with pytest.raises(ValueError, match=next(iter(options))):
            cwg.initial_solution(generated(3), **options)


def test_solve_shares_a_runtime(time, monkeypatch):
    ended, ours = [], call.Call._our_solutions
    monkeypatch.setattr(
        call.Call,
        "_our_solutions",
        lambda *args: (ours(*args), ended.append(time[0]))[0],
    )
    result = cwg.solve(generated(60), MaxRuntime(2), threads=1)
    assert 1.6 < ended[0] < 2 < time[0] < 2.1
    assert result.num_iterations == result.stats.num_iterations > 0
    assert cwg.solve(generated(60), MaxRuntime(0)).num_iterations == 1


@pytest.mark.parametrize(("capacity", "least", "most"), [(10, 0.95, 1.05), (5, 0, 0.5)])
def test_time_is_given_up_only_while_nothing_is_feasible(
    capacity, least, most, time, monkeypatch
):
    """From a start that overloads one van, and that only refinement can mend."""
    data = cvrp(euclidean([(0, 0), (5, 0), (6, 1)]), [0, 6, 6], capacity)
    space = SearchSpace(cwg.Problem.from_data(data))
    monkeypatch.setattr(
        opening,
        "completed_plan",
        lambda *args: (args[1], Incumbent(space, args[1]).assessment, 0),
    )
    monkeypatch.setattr(building, "optimum_of", lambda problem: None)
    settings = Settings(budget=1, precedes_pyvrp=True)
    _, verdict, _ = building.build(space, settings, routes_of([[1, 2]], [0]))
    assert verdict.feasible_to_pyvrp == (capacity == 10) and least < time[0] < most


def test_an_effort_leaves_the_runtime_to_pyvrp(time):
    assert cwg.solve(generated(30), MaxRuntime(0.1), effort=1).num_iterations >= 98


@needs_activities
def test_callbacks_see_one_run_although_we_search_first(time):
    events = []

    class Callbacks(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, ils):
            events.append("start")

        def on_iteration(self, *_):
            events.append("iteration")

        def on_end(self, result):
            events.append("end")

    params = pyvrp.SolveParams(pyvrp.IteratedLocalSearchParams(callbacks=Callbacks()))
    result = cwg.solve(generated(40), MaxRuntime(1.5), params=params, threads=1)
    assert events == ["start", *["iteration"] * result.num_iterations, "end"]


def test_long_edges_leave_penalties_as_high_as_they_are():
    lengths = euclidean(np.random.default_rng(0).integers(0, 100, (40, 2)))
    times = lengths.copy()
    times[1, 2] = MAX_VALUE
    clients = [{"prize": 10**7, "required": False}] * 39
    data = make_data(lengths, clients, [{"tw_late": 300}], durations=times)
    problem, params = cwg.Problem.from_data(data), pyvrp.PenaltyParams()
    searched = with_shorter_long_edges(data, problem, params)
    assert type(penalty_manager(searched, problem, params)) is pyvrp.PenaltyManager
    assert (
        300
        < searched.duration_matrix(0)[1, 2]
        < MAX_VALUE
        == data.duration_matrix(0)[1, 2]
    )
    result = cwg.solve(data, MaxIterations(30))
    assert result.cost() <= objective(cwg.initial_solution(data))


def test_missing_value():
    model = pyvrp.Model()
    for index in range(3):
        place = (model.add_location(index, 1),) if HAS_ACTIVITIES else (index, 1)
        (model.add_client if index else model.add_depot)(*place)
    model.add_vehicle_type(1)
    assert cwg.solve(model, MaxIterations(1), missing_value=7).cost() == 21
    with pytest.raises(TypeError, match="for a Model"):
        cwg.solve(model.data(), MaxIterations(1), missing_value=7)


def test_minimise_fleet():
    theirs = inspect.signature(pyvrp.minimise_fleet).parameters
    assert list(inspect.signature(cwg.minimise_fleet).parameters) == list(theirs)
    distances = euclidean([(0, 0), (5, 0), (0, 5), (100, 100), (101, 100)])
    packed = cwg.minimise_fleet(
        cvrp(distances, [0, 6, 6, 4, 4], 10), MaxIterations(10**9)
    )
    assert (packed.num_available, packed.capacity) == (2, [10])
    timed = cwg.read(ROOT / "tests" / "cases" / "fixed-cost-extra-vehicle.vrp")
    assert cwg.minimise_fleet(timed, MaxIterations(50)).num_available == 2
    assert cwg.minimise_fleet(timed, pyvrp.stop.FirstFeasible()).num_available == 2
    hopeless = cvrp(distances, [0, 11, 1, 1, 1], 10, fleet=3)
    assert cwg.minimise_fleet(hopeless, MaxIterations(2)).num_available == 3
    for kind, cause in ("reloading", "one vehicle type"), ("too_much_work", "optional"):
        with pytest.raises(ValueError, match=cause):
            cwg.minimise_fleet(business.model(kind, 20), MaxIterations(1))


RELABELLED = """
import importlib.metadata as metadata, pytest
real = metadata.version
metadata.version = lambda name: "1.0.0a0" if name == "pyvrp" else real(name)
import pyvrp, pyvrp_cwg as cwg
from pyvrp_cwg.adapter import neighbourhood, series
from tests.support import generated

neighbourhood.compute_neighbours = None  # the slow way
assert cwg.solve(generated(9), pyvrp.stop.MaxIterations(1)).is_feasible()
with pytest.raises(ValueError, match="seed must be"):
    cwg.solve(generated(9), pyvrp.stop.MaxIterations(1), seed=2**32)
print(series.VERSION)
"""


@pytest.mark.slow
def test_a_relabelled_pyvrp_is_judged_by_what_it_offers():
    assert python("-c", RELABELLED).stdout == "1.0.0a0\n"


@pytest.mark.parametrize("seed", range(4))
def test_minimise_fleet_equals_pyvrps_in_few_iterations(seed):
    """A hundred clients, half of them backhauls, that only just fit 13 vehicles."""
    rng = np.random.default_rng(seed)
    distances, loads = (
        euclidean(rng.integers(0, 1000, (101, 2))),
        rng.integers(1, 100, 100),
    )
    distances[0, 51:] = distances[51:, 1:51] = MAX_VALUE
    clients = [{"delivery": [load]} for load in loads[:50].tolist()]
    clients += [{"pickup": [load]} for load in loads[50:].tolist()]
    room = int(max(loads[:50].sum(), loads[50:].sum()) / 12.85)
    data = make_data(distances, clients, [{"num_available": 100, "capacity": [room]}])
    for run in range(3):
        assert cwg.minimise_fleet(data, MaxIterations(10), run).num_available == 13
