"""Refinement improves routes, reproducibly, and keeps its own books right."""

import warnings

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.machine import clock
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.problem.neighbours import nearest_on_plane
from pyvrp_cwg.refine.search import Search
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.seeding.construct import Settings, build
from tests import naive, randomised
from tests.support import cvrp, euclidean, objective, set_threads, solution_of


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


def test_work_is_in_proportion_to_effort_and_size():
    def iterations(size, effort):
        problem = cwg.Problem.from_coordinates(*generate(size))
        return cwg.construct(problem, effort=effort).stats.iterations

    assert iterations(200, 0) == 0
    assert iterations(200, 2) == pytest.approx(4 * iterations(200, 0.5), rel=0.01)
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


def test_incremental_prices_equal_pyvrps():
    """After thousands of edits and undos, each route's books match a fresh costing."""
    rng, checked = np.random.default_rng(3), 0
    for seed in range(150):
        data = randomised.model(rng)
        space = SearchSpace(cwg.Problem.from_data(data))
        with warnings.catch_warnings(action="ignore"):
            routes, verdict, _ = build(space, Settings(0), clock.Clock())
        if space.plain or verdict.num_forbidden or not routes.num_routes:
            continue
        search = Search(space, routes, seed)
        search.cool(300, 5, 5, clock.Clock())
        solution = to_solution(data, space.problem, search.routes())
        books = search._state.routes["cost"].sum() + space.problem.stops["prize"].sum()
        violation = (
            sum(solution.excess_load())
            + solution.time_warp()
            + solution.excess_distance()
        )
        assert (books, search.violation) == (objective(solution), violation), seed
        checked += 1
    assert checked > 80


@pytest.mark.parametrize("layout", randomised.LAYOUTS)
def test_nearest_points_equal_the_naive_twin(layout):
    points = randomised.points(np.random.default_rng(4), layout, 90)
    found = nearest_on_plane(Plane(points), np.arange(90), 7)
    squares = ((points[:, None] - points[found.places]) ** 2).sum(axis=2)
    np.testing.assert_allclose(squares, naive.nearest_squares(points, 7))
    assert all(
        len({owner, *row}) == 8 for owner, row in enumerate(found.places.tolist())
    )
