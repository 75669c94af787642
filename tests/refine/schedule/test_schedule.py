"""Work, time limits, parts and prizes."""

from unittest.mock import patch

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.machine import clock
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine.schedule import rounds
from pyvrp_cwg.refine.schedule.schedule import schedule_for
from pyvrp_cwg.refine.schedule.settings import PARTS
from pyvrp_cwg.refine.space.space import SearchSpace
from tests import randomised
from tests.refine.searches import planned, turns_of
from tests.support import (
    cvrp,
    euclidean,
    make_data,
    objective,
    set_threads,
)

pytestmark = pytest.mark.usefixtures("general_path")


def test_the_seed_alone_decides_the_routes(monkeypatch):
    """Not the number of threads, on an instance that is refined in parts."""
    problem = cwg.Problem.from_coordinates(*generate(2500))
    found = []
    for threads, seed in (1, 5), (3, 5), (3, 6):
        set_threads(monkeypatch, threads)
        found.append(cwg.construct(problem, effort=0.1, seed=seed).routes)
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize("route_size", [6, 16])
def test_work_is_in_proportion_to_effort_and_size(route_size):
    def iterations(size, effort):
        problem = cwg.Problem.from_coordinates(*generate(size, route_size=route_size))
        return cwg.construct(problem, effort=effort).stats.iterations

    assert iterations(200, 0) == 0
    assert iterations(200, 2) == pytest.approx(4 * iterations(200, 0.5), rel=0.05)
    assert iterations(1600, 0.25) == pytest.approx(iterations(200, 2), rel=0.05)


@pytest.mark.parametrize("timed", [False, True])
def test_a_time_limit_stops_refinement(timed, monkeypatch):
    """On a clock that ticks each time it is read, so no real time is measured."""
    rng = np.random.default_rng(0)
    data = (
        randomised.timed_model(rng, 60)
        if timed
        else cvrp(randomised.matrix(rng, "asymmetric", 60), [1] * 60, 9)
    )
    problem, ticks = cwg.Problem.from_data(data), iter(range(10**9))
    monkeypatch.setattr(clock, "perf_counter", lambda: next(ticks) / 1000)
    built = cwg.construct(problem, effort=1e6, time_limit=0.3)
    assert built.feasible and 0 < built.stats.iterations < 200_000
    assert built.cost < cwg.construct(problem, effort=0).cost
    assert (
        cwg.construct(problem, time_limit=0).routes
        == cwg.construct(problem, effort=0).routes
    )


def test_progress_counts_every_iteration(monkeypatch):
    counted = []
    monkeypatch.setattr("tqdm.tqdm.update", lambda self, count: counted.append(count))
    built = cwg.construct(cwg.Problem.from_coordinates(*generate(50)), display=True)
    assert sum(counted) == built.stats.iterations > 0


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
@pytest.mark.long
def test_any_model_can_be_refined_in_parts(monkeypatch):
    """With the same routes on any number of threads, as PyVRP costs them."""
    for name in "stops", "brief_stops":
        monkeypatch.setattr(PARTS, name, 3)
    monkeypatch.setattr(PARTS, "routes", 1)
    rng = np.random.default_rng(6)
    for turn in range(40):
        data = randomised.model(rng, 30)
        one, three = (cwg.initial_solution(data, effort=0.2, threads=n) for n in (1, 3))
        built = cwg.construct(cwg.Problem.from_data(data), effort=0.2)
        assert one == three and one.is_complete() and built.cost == objective(one), turn


def test_subsidies_serve_more_and_leave_the_books_right():
    rng = np.random.default_rng(8)
    clients = [{"prize": 30, "required": False}] * 60
    data = make_data(euclidean(rng.integers(0, 500, (61, 2))), clients, [{}])
    space = SearchSpace(cwg.Problem.from_data(data))
    search, served = planned(space, routes_of([[1]], [0]), per_route=5.0), []
    prizes = search.state.nodes["prize"][1:61]
    for _ in turns_of(search):
        served.append((len(search.routes().stops), prizes.max()))
    solution = to_solution(data, space.problem, search.routes())
    assert max(served)[0] > served[-1][0] and max(served)[1] > 30 == served[-1][1]
    assert search.cost + 30 * 60 == objective(solution)


def test_a_stop_gains_a_bonus_only_while_its_group_is_left_out():
    clients = [{"prize": 10**6, "required": False}] * 4
    points = np.array([(0, 0), (10, 0), (0, 20), (30, 30), (5, 40)])
    fleet = [{"max_distance": 60}]  # which keeps the last two out
    data = make_data(euclidean(points), clients, fleet, groups=[([0, 1], False)])
    search = planned(SearchSpace(cwg.Problem.from_data(data)), routes_of([[1]], [0]))
    prizes = search.state.nodes["prize"][1:5]
    seen = [(prizes > 10**6).tolist() for _ in turns_of(search)]
    assert seen[1] == [0, 0, 1, 1] and (prizes == 10**6).all()


def full_fleet_with_windows(seed, size=60):
    rng = np.random.default_rng(seed)
    loads, opens = rng.integers(1, 40, size), rng.integers(0, 3000, size)
    clients = [
        {"delivery": [load], "tw_early": early, "tw_late": early + 1500}
        for load, early in zip(loads.tolist(), opens.tolist())
    ]
    fleet = [{"num_available": 6, "capacity": [int(loads.sum() / 6) + 2]}]
    return make_data(euclidean(rng.integers(0, 500, (size + 1, 2))), clients, fleet)


@pytest.mark.parametrize("seed", range(4))
def test_a_full_fleet_passes_through_overload_and_ends_feasible(seed):
    data, violating, cool = full_fleet_with_windows(seed), [], rounds.cool

    def counting(search, run):
        return cool(search, run, lambda: violating.append(search.num_violating))

    with patch.object(rounds, "cool", counting):
        solution = cwg.initial_solution(data, seed=seed)
    assert max(violating) > 0 and solution.is_feasible()
    assert objective(solution) < objective(cwg.initial_solution(data, effort=0))


def test_a_fleet_with_room_keeps_every_limit():
    data = full_fleet_with_windows(0)
    roomy = data.replace(vehicle_types=[data.vehicle_type(0).replace(num_available=7)])
    tight, loose = (
        schedule_for(SearchSpace(cwg.Problem.from_data(one)), 10.0, Run())
        for one in (data, roomy)
    )
    assert tight.stretches(1) == [(0, tight.penalised), (tight.penalised, 1)]
    assert not loose.penalised and loose.stretches(2) == [(0, 0.5), (0.5, 1)]


def test_subsidies_fall_and_end_before_the_run_does():
    data = full_fleet_with_windows(0)
    data = data.replace(vehicle_types=[data.vehicle_type(0).replace(num_available=9)])
    space = SearchSpace(problem := cwg.Problem.from_data(data))
    search = planned(space, cwg.construct(problem, effort=0)._routes, per_route=0.1)
    seen = [(float(job["share"]), int(job["subsidy"])) for job in turns_of(search)][1:]
    amounts = [amount for _, amount in seen]
    assert amounts == sorted(amounts, reverse=True) and amounts[0] > 0
    assert {amount for share, amount in seen if share > 0.92} == {0}
