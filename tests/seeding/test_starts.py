"""``start=``: a plan is recosted, completed, mended and refined."""

import numpy as np
import pytest
import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.problem.routes import UNTYPED, routes_of
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import randomised
from tests.support import (
    cvrp,
    euclidean,
    generated,
    make_data,
    needs_activities,
    objective,
    solution_of,
    visits,
)

FIRST = 0 if HAS_ACTIVITIES else 1  # what the first client is called in a list
LINE = euclidean([(0, 0), (10, 0), (20, 0), (30, 0)])


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_a_feasible_plan_is_kept_without_effort_and_never_worsened():
    rng, kept = np.random.default_rng(0), 0
    for turn in range(60):
        data = randomised.model(rng)
        plan = cwg.initial_solution(data, effort=0.01)
        if plan.is_feasible():
            for start in plan, plan.routes():
                assert cwg.initial_solution(data, start=start, effort=0) == plan, turn
            better = cwg.initial_solution(data, start=plan, effort=0.1, seed=1)
            assert better.is_feasible() and objective(better) <= objective(plan), turn
            kept += 1
    assert kept > 30


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_any_jumble_of_stops_becomes_a_valid_solution():
    rng = np.random.default_rng(1)
    for turn in range(100):
        data = randomised.model(rng)
        steps = list(
            range(FIRST * data.num_depots, FIRST * data.num_depots + data.num_clients)
        )
        if HAS_ACTIVITIES:
            kinds, count = pyvrp.ActivityType, range(data.num_shipments)
            steps += [
                pyvrp.Activity(kind, at)
                for kind in (kinds.PICKUP, kinds.DELIVERY)
                for at in count
            ]
            steps += [pyvrp.Activity(kinds.DEPOT, 0)] * 2
        else:
            steps += [0, 0]
        routes = [[] for _ in range(rng.integers(1, 8))]
        for index in rng.permutation(len(steps))[rng.integers(3) :]:
            routes[rng.integers(len(routes))].append(steps[index])
        assert cwg.initial_solution(data, start=routes, effort=0).is_complete(), turn


def test_new_clients_are_inserted_and_the_rest_keep_their_order():
    coords, demands, capacity = generate(210)
    before = cwg.construct(
        cwg.Problem.from_coordinates(coords[:201], demands[:201], capacity)
    )
    problem = cwg.Problem.from_coordinates(coords, demands, capacity)
    for start in before, before.routes:
        after = cwg.construct(problem, start=start, effort=0)
        old = [[stop for stop in route if stop <= 200] for route in after.routes]
        assert after.feasible and sorted(filter(None, old)) == sorted(before.routes)


def test_a_heavier_order_changes_few_routes():
    coords, demands, capacity = generate(300)
    before = cwg.construct(cwg.Problem.from_coordinates(coords, demands, capacity))
    demands[max(before.routes, key=lambda route: demands[route].sum())[0]] += 6
    after = cwg.construct(
        cwg.Problem.from_coordinates(coords, demands, capacity), start=before, effort=0
    )
    assert (
        after.feasible
        and sum(route not in after.routes for route in before.routes) <= 4
    )


def test_surplus_routes_are_absorbed():
    data = cvrp(LINE, [0, 1, 1, 1], 9, fleet=1)
    start = [[FIRST], [FIRST + 1], [], [FIRST + 2]]
    assert cwg.initial_solution(data, start=start, effort=0).distance() == 60


def test_lists_get_the_vehicles_that_suit_them():
    fleet = [{"capacity": [9]}, {"capacity": [2], "fixed_cost": 50}]
    data = make_data(LINE, [{"delivery": [load]} for load in (1, 4, 4)], fleet)
    solution = cwg.initial_solution(
        data, start=[[FIRST], [FIRST + 1, FIRST + 2]], effort=0
    )
    assert solution.is_feasible() and sorted(visits(solution)) == [[1], [2, 3]]


def test_faulty_starts_are_named():
    data = generated(5)
    with pytest.raises(ValueError, match="client 2, which is visited twice"):
        cwg.initial_solution(data, start=[[1, 2], [2]])
    with pytest.raises(ValueError, match="client 9, which the problem does not have"):
        cwg.initial_solution(data, start=[[9]])
    with pytest.raises(ValueError, match=r"1\.5"):
        cwg.initial_solution(data, start=[[1.5]])
    with pytest.raises(TypeError, match="lists"):
        cwg.initial_solution(data, start=[1, 2])
    with pytest.raises(ValueError, match="location 9"):
        cwg.construct(cwg.Problem.from_data(data), start=[[9]])
    mixed = data.replace(vehicle_types=[data.vehicle_type(0)] * 2)
    with pytest.raises(ValueError, match="vehicle type 1"):
        cwg.initial_solution(data, start=[pyvrp.Route(mixed, [1], 1)])


def test_a_population_from_a_start():
    data = generated(40)
    plan = cwg.initial_solution(data, effort=0)
    members = cwg.initial_population(data, 3, start=plan)
    assert len(members) == 3 and max(map(objective, members)) <= objective(plan)


def test_solve_recosts_a_start_made_for_other_loads():
    stale = solution_of(cvrp(LINE, [0, 1, 1, 2], 10), [[1, 2, 3]])
    data = cvrp(LINE, [0, 6, 6, 6], 10)
    for iterations in 0, 50:
        best = cwg.solve(data, MaxIterations(iterations), initial_solution=stale).best
        assert best.excess_load() == solution_of(data, visits(best)).excess_load()
        assert best.is_feasible() == (best.num_routes() == 3)
    # PyVRP 0.13 does not mend the overload in so few iterations.
    assert best.is_feasible() or not (GENETIC or HAS_ACTIVITIES)


@needs_activities
@pytest.mark.parametrize("effort", [0, 1])
@pytest.mark.parametrize("count", [1, 3, 7, 13])
def test_empty_trips_are_dropped(count, effort):
    from tests.cases.untidy import reloads_in_a_start

    data, start = reloads_in_a_start(count)
    built = cwg.construct(cwg.Problem.from_data(data), start=start, effort=effort)
    assert built.routes in ([[1, 0, 2]], [[2, 0, 1]])


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_any_jumble_of_stops_and_reloads_gives_valid_routes():
    """Worth most with bounds checks on."""
    rng, with_reloads = np.random.default_rng(9), 0
    for turn in range(120):
        data = randomised.model(rng, 20)
        space = SearchSpace(problem := cwg.Problem.from_data(data))
        first, size = problem.num_depots, len(problem.stops)
        stops = first + rng.permutation(size - first)[: rng.integers(size)]
        reloads = rng.integers(first, size=rng.choice([0, 3, 5 * size]))
        walk = rng.permutation(np.append(stops, reloads))
        visits = np.split(
            walk, np.sort(rng.integers(len(walk) + 1, size=rng.integers(6)))
        )
        types = rng.integers(UNTYPED, len(problem.fleet.vehicles), size=len(visits))
        settings = Settings(rng.choice([0, 0.1]), turn)
        routes, verdict, _ = build(space, settings, routes_of(visits, types))
        solution = to_solution(data, problem, routes)
        assert (
            solution.is_complete()
            and solution.is_feasible() == verdict.feasible_to_pyvrp
        ), turn
        with_reloads += (routes.stops < first).any()
    assert with_reloads > 5


def test_a_few_new_stops_go_into_a_large_plan_as_well_without_all_neighbours(
    monkeypatch,
):
    problem = cwg.Problem.from_coordinates(*generate(1500))
    routes = cwg.construct(problem, effort=0).routes
    start = [[stop for stop in route if stop % 50] for route in routes]
    quick = cwg.construct(problem, start=start, effort=0)
    monkeypatch.setattr("pyvrp_cwg.refine.repair.fit_fleet._FEW", 10**6)
    usual = cwg.construct(problem, start=start, effort=0)
    assert quick.feasible and quick.cost == pytest.approx(usual.cost, rel=0.002)
    assert [
        [stop for stop in route if stop % 50] for route in quick.routes[: len(start)]
    ] == start
