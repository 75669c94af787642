"""What holds for every plan, whatever the search did."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.problem.assignment import NONE, best_assignment
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine import Presolved, SearchSpace, pipeline
from pyvrp_cwg.refine.genetic.founders import found
from pyvrp_cwg.refine.presolve import presolved
from pyvrp_cwg.refine.presolve.rewrite import Kind, Rewrite, with_vehicles
from pyvrp_cwg.seeding.promises import Promises
from tests import randomised, wordings
from tests.support import (
    MAX_VALUE,
    euclidean,
    generated,
    make_data,
    objective,
    set_threads,
)

LINE = euclidean([(10 * place, 0) for place in range(7)])


def test_the_assignment_gains_what_trying_everything_does():
    rng = np.random.default_rng(0)
    for turn in range(400):
        room = rng.integers(0, 3, rng.integers(0, 4)).tolist()
        gains = [
            {
                at: int(rng.integers(1, 6))
                for at in range(len(room))
                if rng.random() < 0.7
            }
            for _ in range(rng.integers(0, 6))
        ]

        def total(columns, room=room, gains=gains):
            fits = all(columns.count(at) <= most for at, most in enumerate(room))
            return sum(own[at] for own, at in zip(gains, columns) if at != NONE) * fits

        most = max(map(total, product(*([NONE, *own] for own in gains))))
        assert total(best_assignment(gains, room)) == most, turn


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_the_least_effort_is_no_worse_than_none():
    """It has no time to make up for a worse start in a simpler wording."""
    rng, reworded_models = np.random.default_rng(0), 0
    for seed in range(150):
        problem = cwg.Problem.from_data(randomised.model(rng, 30))
        plain, least = (cwg.construct(problem, effort=x, seed=seed) for x in (0, 1e-6))
        if plain.feasible and plain.cost < MAX_VALUE:
            assert least.feasible and least.cost <= plain.cost, seed
            reworded_models += bool(
                Presolved(SearchSpace(problem)).exactly().reductions
            )
    assert reworded_models > 5


@pytest.mark.usefixtures("general_path")
def test_a_wording_that_misleads_wholly_leaves_the_plan_of_effort_0(monkeypatch):
    def halve_the_capacity(problem):
        fleet = problem.fleet.select(np.arange(1))
        fleet.capacity[:] //= 2
        return Rewrite(replace(problem, fleet=fleet))

    monkeypatch.setattr(presolved, "EXACT_RULES", [halve_the_capacity])
    data, seen = generated(60, demands="unit", route_size=10), []
    plan = cwg.initial_solution(data, on_best=seen.append)
    assert seen == [plan] == [cwg.initial_solution(data, effort=0)]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_guess_that_breaks_a_limit_leaves_the_time_to_the_search_without_it(
    threads, monkeypatch
):
    """With a budget that is followed, founders pass their plans on from threads."""

    def drop_any_distance_limit(problem, start):
        vehicles = problem.fleet.vehicles.copy()
        vehicles["max_distance"] = 1 << 62
        return Rewrite(with_vehicles(problem, vehicles), Kind.GUESS)

    def improve(best, run, usual=pipeline.improve):
        left.append(run.clock.left)
        if len(left) == 1:
            found(pipeline.anneal_once, best, 2, run)
        else:
            usual(best, run)

    set_threads(monkeypatch, threads)
    monkeypatch.setattr(presolved, "GUESSES", [drop_any_distance_limit])
    monkeypatch.setattr(pipeline, "improve", improve)
    lengths, left = euclidean(np.random.default_rng(0).integers(0, 100, (61, 2))), []
    fleet = [{"num_available": 60, "max_distance": 2 * int(lengths[0].max()) + 20}]
    data = make_data(lengths, [{}] * 60, fleet)
    plan = cwg.initial_solution(data, budget=1, on_best=id)
    assert len(left) == 2 and left[1] > 0
    assert plan.is_feasible()
    assert objective(plan) < objective(cwg.initial_solution(data, effort=0))


@pytest.mark.parametrize(
    "name", ["type_for_each_van", "depot_and_profile_for_each_van"]
)
def test_vehicles_that_are_equal_in_other_words_keep_their_stops(name):
    data = wordings.worded("windows", name)[0]
    problem = cwg.Problem.from_data(data)
    start = cwg.construct(problem, effort=0.1)
    routes = start._routes._replace(vehicle_types=19 - start._routes.vehicle_types)
    start = cwg.evaluate(problem, to_solution(data, problem, routes))
    old = {k: van for one, van in zip(start.routes, start.vehicle_types) for k in one}
    built = cwg.construct(problem, start=start, effort=0.3, seed=1)
    shared = np.zeros((len(built.routes), 20), int)
    for row, route in zip(shared, built.routes):
        np.add.at(row, [old[stop] for stop in route], 1)
    gains = [dict(enumerate(row)) for row in (shared + 1).tolist()]
    rows = np.arange(len(shared))
    most = shared[rows, best_assignment(gains, [1] * 20)].sum()
    assert built.cost < start.cost
    assert shared[rows, built.vehicle_types].sum() == most


@pytest.mark.parametrize(("first", "then"), [(0, 0.05), (0.02, 1)])
def test_routes_of_one_type_keep_their_place_in_the_list(first, then):
    problem = cwg.Problem.from_data(generated(80))
    start = cwg.construct(problem, effort=first).routes[::-1]
    built = cwg.construct(problem, start=start, effort=then, seed=3)
    kept = sum(len({*old} & {*new}) for old, new in zip(start, built.routes))
    assert built.routes != start and kept > 50


def test_routes_are_listed_by_vehicle_type_as_pyvrp_does():
    data = wordings.worded("mixed", "as_it_is")[0]
    own = pyvrp.Solution(data, cwg.initial_solution(data).routes()[::-1])
    for plan in (
        cwg.initial_solution(data),
        cwg.solve(data, MaxIterations(1)).best,
        cwg.solve(data, MaxIterations(1), initial_solution=own).best,
    ):
        types = [one.vehicle_type() for one in plan.routes()]
        assert types == sorted(types) and len({*types}) > 1


def test_stops_return_to_their_old_order_where_that_is_feasible():
    clients = [{}, {}, {}, {}, {"tw_late": 50}, {}]
    data = make_data(LINE, clients, [{"num_available": 2}])
    space = SearchSpace(cwg.Problem.from_data(data))
    promises = Promises(space, routes_of([[3, 1, 2], [6, 5]], [0, 0]))
    mended = routes_of([[1, 4, 2, 3], [5, 6]], [0, 0])
    routes, verdict = promises.in_old_order(Assessed(mended, None))
    assert routes.as_lists() == [[3, 4, 1, 2], [5, 6]] and verdict.feasible_to_pyvrp


def test_a_stop_whose_window_moved_is_the_only_one_to_move():
    rng = np.random.default_rng(0)
    lengths = euclidean(rng.integers(0, 1000, (61, 2)))
    for _ in range(10):
        order, clients = (1 + rng.permutation(60)).tolist(), [{} for _ in range(60)]
        moved = order[rng.integers(40, 60)]
        clients[moved - 1]["tw_late"] = 5000
        problem = cwg.Problem.from_data(make_data(lengths, clients, [{}]))
        built = cwg.construct(problem, start=[order], effort=0)
        order.remove(moved)
        assert built.feasible and [k for k in built.routes[0] if k != moved] == order


@pytest.mark.parametrize("effort", [0, 0.01])
@pytest.mark.parametrize("on_board", [0, 5])
def test_a_reload_at_either_end_stays_only_if_it_is_of_use(on_board, effort):
    fleet = [{"capacity": [6], "initial_load": [on_board], "reload_depots": [0]}]
    data = make_data(
        euclidean([(k, 0) for k in range(15)]),
        [{"delivery": [6]}] + [{"delivery": [0]}] * 13,
        fleet,
    )
    order = [*range(1, 15)]
    problem = cwg.Problem.from_data(data)
    built = cwg.construct(problem, start=[[0, 0, *order, 0]], effort=effort)
    assert built.feasible and built.routes == [[0] * bool(on_board) + order]
