"""Refinement improves routes, reproducibly, and keeps its own books right."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.machine import clock
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.problem.neighbours import nearest_on_plane
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine import settings
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.repair.route_elimination import eliminate
from pyvrp_cwg.refine.schedule.trials import run_trial
from pyvrp_cwg.refine.space import subproblem
from pyvrp_cwg.refine.space.proximity import neighbour_edges
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.stages.multilevel import coarsened
from pyvrp_cwg.refine.stages.or_opt import kick_about, new_tour
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import naive, randomised
from tests.support import (
    MAX_VALUE,
    cvrp,
    euclidean,
    make_data,
    objective,
    set_threads,
    solution_of,
)


@pytest.mark.parametrize("kind", ["asymmetric", "non-metric", "ties"])
def test_never_worse_than_the_plain_routes(kind):
    rng, gains = np.random.default_rng(1), 0
    for size in [1, 2, 3, 8, 30, 80] * 4:
        data = cvrp(randomised.matrix(rng, kind, size), *randomised.loads(rng, size))
        problem = cwg.Problem.from_data(data)
        plain, refined = (cwg.construct(problem, effort=effort) for effort in (0, 0.3))
        judged = solution_of(data, refined.routes)
        assert judged.is_feasible() and objective(judged) == refined.cost <= plain.cost
        gains += refined.cost < plain.cost
    assert gains


def test_tiny_instances_come_close_to_the_optimum():
    rng, excess = np.random.default_rng(2), []
    for _ in range(12):
        coords = randomised.points(rng, "spread", 7)
        (demands, capacity) = randomised.loads(rng, 7)
        built = cwg.construct(cwg.Problem.from_coordinates(coords, demands, capacity))
        excess.append(
            built.cost / naive.cheapest_cost(euclidean(coords), demands, capacity) - 1
        )
    assert min(excess) == 0 and max(excess) < 0.01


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


@pytest.mark.parametrize("task", ["anneal", "trials", "eliminate"])
def test_incremental_prices_equal_pyvrps(task):
    """After thousands of edits and undos, each route's books match a fresh costing."""
    rng, checked = np.random.default_rng(3), 0
    for seed in range(150):
        data = randomised.model(rng, 20)
        space = SearchSpace(cwg.Problem.from_data(data))
        routes, verdict, _ = build(space, Settings(0), clock.Clock())
        if space.plain or verdict.num_forbidden or not routes.num_routes:
            continue
        search = Search(space, routes, seed, even_prices=True)
        search.weigh_violations(3.0)
        search.run(300, 5.0)
        for _ in range(20 if task == "trials" and len(search.trial_moves) else 0):
            run_trial(search, 1.0)
        if task == "eliminate" and search.routes().num_routes > 1:
            eliminate(search, 200, lambda: False, by_mending=seed % 2)

        solution = to_solution(data, space.problem, search.routes())
        violation = sum(solution.excess_load()) + solution.time_warp()
        violation += solution.excess_distance()
        if solution.distance() + solution.duration() < MAX_VALUE:
            assert search.cost + space.prizes.sum() == objective(solution), seed
            assert (search.violation > 0) == (violation > 0), seed
            # On a route that is late and too long, PyVRP 0.13 counts lateness twice.
            assert search.violation == violation or not HAS_ACTIVITIES, seed
            assert solution.is_complete(), seed
            checked += 1
    assert checked > 80


def test_or_opt_keeps_its_books_and_finds_small_optima():
    rng = np.random.default_rng(0)
    for size in [7, 8, 9] * 4 + [60, 200]:
        points = randomised.points(rng, rng.choice(["spread", "ties"]), size)
        lengths = euclidean(points)
        near = np.argsort(lengths + 10**9 * np.eye(size), axis=1)[
            :, : min(size - 1, 12)
        ]
        tour = new_tour(rng.permutation(size), np.arange(size), near.astype(np.uint32))
        before = lengths[tour.order, np.roll(tour.order, 1)].sum()
        gain = kick_about(Plane(points), tour, rng.random((300, 4)), 0.0)
        after = lengths[tour.order, np.roll(tour.order, 1)].sum()
        assert sorted(tour.order) == list(range(size)) and before - gain == after
        assert (tour.places[tour.order] == np.arange(size)).all()
        if size < 9:
            assert after == naive.cheapest_cost(lengths, [0] * size, 1)


@pytest.mark.parametrize("factor", [2, 5.5])
def test_a_coarse_level_keeps_every_stop_and_load(factor):
    problem = cwg.Problem.from_coordinates(*generate(400, route_size=60))
    space = SearchSpace(problem)
    routes, _, _ = build(space, Settings(0), clock.Clock())
    level = coarsened(space, routes, factor)
    assert level.space.size == pytest.approx(400 / factor, rel=0.25)
    assert assess(level.space.problem, level.space.rules, level.routes).feasible
    back = level.expanded(problem, level.routes)
    assert [*map(sorted, back.as_lists())] == [*map(sorted, routes.as_lists())]


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_any_model_can_be_refined_in_parts(monkeypatch):
    """With the same routes on any number of threads, as PyVRP costs them."""
    usual = settings.schedule_for
    tiny_parts = {"part_stops": 3, "part_routes": 1}
    monkeypatch.setattr(
        settings, "schedule_for", lambda *args: replace(usual(*args), **tiny_parts)
    )
    rng = np.random.default_rng(6)
    for turn in range(40):
        data = randomised.model(rng, 30)
        one, three = (cwg.initial_solution(data, effort=0.2, threads=n) for n in (1, 3))
        built = cwg.construct(cwg.Problem.from_data(data), effort=0.2)
        assert one == three and one.is_complete() and built.cost == objective(one), turn


@pytest.mark.parametrize("plain", [True, False])
def test_a_search_on_the_plane_itself_equals_one_on_its_matrix(plain, monkeypatch):
    rng = np.random.default_rng(1)
    problem = cwg.Problem.from_coordinates(*generate(150, route_size=50))
    problem.stops["late"][1:] = problem.stops["late"][0] if plain else 10**5
    seed = int(rng.integers(99))
    expected = cwg.construct(problem, effort=0.2, seed=seed)
    monkeypatch.setattr(subproblem, "MOST_ENTRIES", 0)
    found = cwg.construct(problem, effort=0.2, seed=seed)
    assert found.feasible and found.cost == pytest.approx(expected.cost, rel=0.01)


@pytest.mark.parametrize("layout", randomised.LAYOUTS)
def test_nearest_points_equal_the_naive_twin(layout):
    points = randomised.points(np.random.default_rng(4), layout, 90)
    found = nearest_on_plane(Plane(points), np.arange(90), 7)
    squares = ((points[:, None] - points[found.places]) ** 2).sum(axis=2)
    np.testing.assert_allclose(squares, naive.nearest_squares(points, 7))
    assert all(
        len({owner, *row}) == 8 for owner, row in enumerate(found.places.tolist())
    )


def test_nearness_equals_the_naive_twin():
    rng, ruled_out = np.random.default_rng(5), 0
    for _ in range(40):
        data = randomised.model(rng)
        space = SearchSpace(cwg.Problem.from_data(data))
        stops, found = (
            space.problem.stops,
            neighbour_edges(space.problem, space.neighbours),
        )
        profiles = {vehicle.profile for vehicle in data.vehicle_types()}
        for (index, place), other in np.ndenumerate(space.neighbours):
            stop, near = stops[index], stops[other]
            lengths, ways = [], 0
            for profile, (way, origin, target) in product(
                profiles, [(1, near, stop), (2, stop, near)]
            ):
                edge = origin["site"], target["site"]
                lengths.append(data.distance_matrix(profile)[edge])
                arrival = (
                    origin["early"]
                    + origin["service"]
                    + data.duration_matrix(profile)[edge]
                )
                usable = arrival <= target["late"] and lengths[-1] < MAX_VALUE
                ways |= way * usable << 2 * profile
                ruled_out += not usable
            assert found.lengths[index, place] == min(lengths)
            assert found.ways[index, place] == ways
    assert ruled_out > 100


def test_inflated_prizes_serve_more_and_leave_the_books_right():
    rng = np.random.default_rng(8)
    clients = [{"prize": 30, "required": False}] * 60
    data = make_data(euclidean(rng.integers(0, 500, (61, 2))), clients, [{}])
    space = SearchSpace(cwg.Problem.from_data(data))
    search, served = Search(space, routes_of([[1]], [0]), 0), []
    for factor in 4, 1:
        search.inflate_prizes(factor)
        search.run(2000, 0.1)
        served.append(len(search.routes().stops))
    solution = to_solution(data, space.problem, search.routes())
    assert served[0] > max(served[1], 50)
    assert search.cost + 30 * 60 == objective(solution)


def test_prizes_fall_to_their_true_value():
    data = make_data([[0, 1], [1, 0]], [{"prize": 5, "required": False}], [{}])
    schedule = settings.schedule_for(SearchSpace(cwg.Problem.from_data(data)), 1.0, 1.0)
    factors = [schedule.prize_factor(step / 20) for step in range(21)]
    assert factors == sorted(factors, reverse=True) and factors[0] > 1
    assert set(factors[13:]) == {1}
