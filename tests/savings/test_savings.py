"""Plain Clarke-Wright equals its definition, whatever the settings."""

import warnings
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.savings import bounds
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from pyvrp_cwg.savings.cpu.sorting import COUNTERS, sort_keys
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.pipeline import Pipeline
from pyvrp_cwg.savings.stats import SavingsStats
from tests import naive, randomised
from tests.support import (
    cvrp,
    euclidean,
    exact_costs,
    objective,
    set_threads,
    solution_of,
    visits,
)

pytestmark = pytest.mark.usefixtures("general_path")

PAPER = (
    [(0, 0), (10, 20), (10, 40), (30, 30), (-10, 10), (-20, -20)],
    [0, 50, 50, 50, 25, 25],
    100,
)
SIZES = [1, 2, 3, 5, 9, 17, 30, 45]


@pytest.fixture(autouse=True, params=["tiles", "turns"])
def few_admitted(monkeypatch, request):
    """Small instances must take several bands too, and count as a crowd."""
    if request.param == "turns":
        crowd = 300 if request.node.get_closest_marker("slow") else 4
        monkeypatch.setattr(CpuBackend, "crowd", crowd)
        monkeypatch.setattr(CpuBackend, "most_waste", 0)
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(CpuBackend, "least_admitted", 3)


def plain(problem, params=cwg.SavingsParams()):
    return cwg.construct(problem, effort=0, device="cpu", savings=params)


def test_the_papers_example():
    """Its six nodes give {2, 3} and {1, 4, 5}, from coordinates and a matrix."""
    coords, demands, capacity = PAPER
    built = plain(cwg.Problem.from_coordinates(*PAPER))
    solution = cwg.initial_solution(
        cvrp(euclidean(coords), demands, capacity), effort=0
    )
    for routes in built.routes, visits(solution):
        assert sorted(map(sorted, routes)) == [[1, 4, 5], [2, 3]]
    assert built.cost == solution.distance()


@pytest.mark.parametrize("layout", randomised.LAYOUTS)
def test_coordinates_equal_the_naive_twin(layout):
    """And PyVRP gives the routes our cost."""
    rng = np.random.default_rng(randomised.LAYOUTS.index(layout))
    for size in SIZES * 4:
        coords = randomised.points(rng, layout, size)
        (demands, capacity) = randomised.loads(rng, size)
        shape, distances = [1, 1, 1, 0, 0.35, 1.7][rng.integers(6)], euclidean(coords)
        built = plain(
            cwg.Problem.from_coordinates(coords, demands, capacity, scale=1),
            randomised.settings(rng, shape),
        )
        fits = naive.within(demands, capacity)
        assert sorted(built.routes) == naive.clarke_wright(distances, fits, shape=shape)
        judged = solution_of(cvrp(distances, demands, capacity), built.routes)
        assert (
            built.feasible and judged.is_feasible() and built.cost == objective(judged)
        )


@pytest.mark.filterwarnings("ignore:Edges are missing")
@pytest.mark.parametrize("kind", randomised.MATRICES)
def test_matrices_equal_the_naive_twin(kind):
    """Negative savings are used too, while routes outnumber the fleet."""
    rng = np.random.default_rng(randomised.MATRICES.index(kind))
    for size in SIZES * 6:
        distances = randomised.matrix(rng, kind, size)
        (demands, capacity) = randomised.loads(rng, size)
        shape, fleet = [1, 1, 0.5, 2][rng.integers(4)], int(rng.integers(1, size + 1))
        expected = naive.clarke_wright(
            distances, naive.within(demands, capacity), fleet, shape
        )
        data = cvrp(distances, demands, capacity, max(fleet, len(expected)))
        built = plain(cwg.Problem.from_data(data), randomised.settings(rng, shape))
        assert sorted(built.routes) == expected
        assert built.cost == objective(solution_of(data, built.routes))


@pytest.mark.parametrize("shortcuts", [0, 1, 200])
def test_a_pass_begun_before_the_matrix_is_read_counts_only_if_bounds_hold(
    shortcuts, monkeypatch
):
    """A shortcut breaks the triangle inequality, and so the usual bounds."""
    set_threads(monkeypatch, 2)
    monkeypatch.setattr(bounds, "_ENTRIES_PER_THREAD", 100)
    monkeypatch.setattr(bounds, "_ENTRIES_PER_JOB", 500)
    passes, run = [], Pipeline._pass
    monkeypatch.setattr(Pipeline, "_pass", lambda *args: passes.append(1) or run(*args))
    rng = np.random.default_rng(shortcuts)
    for _ in range(10):
        distances = euclidean(randomised.points(rng, "spread", 60))
        demands, capacity = randomised.loads(rng, 60)
        far, near = distances[0].argmax(), 1 + distances[0, 1:].argmin()
        if shortcuts:
            distances[far, near] = 0
            distances[tuple(rng.integers(1, 60, (2, shortcuts - 1)))] = 0
        built = plain(cwg.Problem.from_data(cvrp(distances, demands, capacity)))
        fits = naive.within(demands, capacity)
        assert sorted(built.routes) == naive.clarke_wright(distances, fits)
        assert 0 < built.stats.distance_seconds < built.stats.total_seconds
    assert len(passes) == (20 if shortcuts else 10)

    distances[5, 6] = 1 << 62
    with pytest.raises(ValueError, match="Distances"):
        plain(cwg.Problem.from_data(cvrp(distances, demands, capacity)))


def test_merges_keep_to_time_distance_and_load():
    """The merge loop accepts exactly the routes that PyVRP calls feasible."""
    rng = np.random.default_rng(0)
    for size in SIZES[1:] * 5:
        data = randomised.timed_model(rng, size)
        built = plain(cwg.Problem.from_data(data), randomised.settings(rng))
        expected = naive.clarke_wright(
            data.distance_matrix(0), randomised.feasible_in(data)
        )
        assert sorted(built.routes) == expected


@pytest.mark.slow
@pytest.mark.parametrize("demands", ["unit", "1-100"])
def test_every_mode_gives_the_same_routes(demands, monkeypatch):
    """On an instance large enough for tiles, threads and reductions."""
    coords, loads, capacity = generate(2200, demands=demands, route_size=6)
    problems = [
        cwg.Problem.from_coordinates(coords, loads, capacity),
        cwg.Problem.from_data(cvrp(euclidean(coords), loads, capacity)),
    ]
    modes = [
        {"full_list": True},
        {"full_list": True, "lapr": False},
        {"band_size": 500, "tabu_size": 10},
        {},
    ]
    expected = plain(problems[0]).routes
    for problem in problems:
        for threads, mode in enumerate(modes, 1):
            set_threads(monkeypatch, threads)
            assert plain(problem, cwg.SavingsParams(**mode)).routes == expected


def test_stats_account_for_every_pair():
    """Each pair is scanned or removed, and only LAPR removes any."""
    problem = cwg.Problem.from_coordinates(*generate(300))
    with_lapr, without = (
        plain(problem, cwg.SavingsParams(full_list=True, tabu_size=20, lapr=lapr)).stats
        for lapr in (True, False)
    )
    assert (
        with_lapr.pairs_scanned + with_lapr.pairs_removed == with_lapr.pairs_generated
    )
    assert with_lapr.pairs_removed > with_lapr.pairs_scanned
    assert (without.bands, without.pairs_removed) == (1, 0)
    assert without.pairs_scanned == without.pairs_generated == with_lapr.pairs_generated
    phases = [
        getattr(without, f"{name}_seconds")
        for name in ("distance", "savings", "sort", "merge")
    ]
    assert min(phases) > 0 and sum(phases) <= without.total_seconds


def test_a_full_list_that_cannot_fit_is_refused():
    """The message has the size that it needs."""
    problem = cwg.Problem.from_coordinates(*generate(400_000))
    with pytest.raises(MemoryError, match=r"needs 3,8\d\d\.\d GB"):
        plain(problem, cwg.SavingsParams(full_list=True))


@pytest.mark.slow
def test_reference_costs(instances):
    """All rows from coordinates, and the X instances from their matrices too."""
    rows = exact_costs(instances)
    assert len(rows) == 44
    for path, cost, num_routes in rows:
        built = plain(cwg.Problem.from_file(path, "round"))
        assert (built.cost, len(built.routes)) == (cost, num_routes), path.name
        if path.name.startswith("X"):
            solution = cwg.initial_solution(cwg.read(path, "round"), effort=0)
            assert solution.is_feasible()
            assert (solution.distance(), solution.num_routes()) == (cost, num_routes)


@pytest.mark.parametrize("shape", [0.6, 1, 1.3])
def test_limits_on_a_plane_give_the_routes_of_its_matrix(shape):
    """The matrix path prunes on load alone, and is held to PyVRP's verdicts above."""
    rng = np.random.default_rng(int(10 * shape))
    for turn in range(40):
        problem = randomised.limited_plane(rng, 70)
        matrix = euclidean(problem.geometry.coords)
        twin = replace(problem, geometry=Matrices((matrix,), (matrix,)))
        with warnings.catch_warnings(action="ignore"):
            ours = plain(problem, randomised.settings(rng, shape))
            theirs = plain(twin, cwg.SavingsParams(shape=shape, full_list=True))
        assert ours.routes == theirs.routes, turn


def test_an_optional_pass_ends_with_the_clock(monkeypatch):
    problem = cwg.Problem.from_coordinates(*generate(500))
    arguments = problem, constraints_of(problem), cwg.SavingsParams(band_size=50), "cpu"
    ticks = count()
    monkeypatch.setattr(Clock, "expired", property(lambda _: next(ticks) > 0))
    whole = savings_routes(*arguments, SavingsStats())
    cut_short = savings_routes(*arguments, SavingsStats(), Clock(1))
    assert cut_short.num_routes > whole.num_routes
    assert sorted(cut_short.stops) == sorted(whole.stops)


def test_the_radix_sort_equals_numpys():
    sort, rng = kernel(sort_keys.function), np.random.default_rng(0)
    for size in 0, 1, 48, 49, 1000:
        for bits in 3, 30, 62:
            keys = rng.integers(0, 1 << bits, size) << 1
            expected = np.sort(keys)
            sort(keys, size, 0, np.empty(size + COUNTERS, np.int64))
            assert (keys == expected).all()
