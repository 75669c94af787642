"""Real roads from a function, without a matrix."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import numpy as np
import pytest
import pyvrp
from tqdm import tqdm

import pyvrp_cwg as cwg
from pyvrp_cwg.machine import clock
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.roads import building, parts, road_map, service, store
from pyvrp_cwg.roads.asking import Asker
from tests import randomised
from tests.roads.streets import Town
from tests.standalone.models import (
    arguments_of,
    fleet_model,
    judged,
    needs_locations,
    round_model,
    with_matrices,
)
from tests.support import objective

pytestmark = needs_locations


@pytest.fixture
def in_parts(monkeypatch):
    """Scales the design down to a third, so that a smaller problem is a large one."""
    monkeypatch.setattr(building, "_MOST_FOR_WHOLE", 100)
    monkeypatch.setattr(road_map, "_NEARBY", 450)
    monkeypatch.setattr(service, "MOST_PLACES", 33)


@pytest.fixture
def small_parts(in_parts, monkeypatch):
    monkeypatch.setattr(parts, "PART_STOPS", 50)
    monkeypatch.setattr(parts, "_PART_ROUTES", 2)


def in_town(size, windows=True):
    town = Town(size + 3, side=24)
    model = fleet_model(size, coords=town.coords)
    if not windows:
        model["clients"] = [
            pyvrp.Client(one.location, one.delivery) for one in model["clients"]
        ]
    return town, model


def test_the_town_misleads_straight_lines():
    town = Town(500, side=24)
    lengths, _ = town.tables()
    blocks = np.abs(town.coords[:, None] - town.coords).sum(axis=2)
    assert (lengths >= blocks).all() and (lengths != lengths.T).mean() > 0.3
    assert (lengths[blocks == 300] > 10 * 300).any()


def test_costs_are_the_roads_own_and_no_entry_is_asked_for_twice(in_parts):
    town, model = in_town(1500)
    problem = cwg.Problem.from_locations(**model, roads=town)
    built, data = cwg.construct(problem), with_matrices(model, *town.tables())
    solution = judged(data, built)
    assert (
        built.feasible and solution.is_feasible() and built.cost == objective(solution)
    )
    assert town.asked.max() == 1 and town.asked.mean() < 0.7 and town.largest <= 33
    assert town.num_requests < 1.2 * town.asked.sum() / 33**2

    requests = town.num_requests
    with ThreadPoolExecutor(2) as pool:
        assert cwg.construct(problem, executor=pool).routes == built.routes
    assert town.num_requests == requests
    assert cwg.construct(problem, start=built, effort=0).cost == built.cost
    assert cwg.construct(problem, start=built.routes[3:], effort=0.1).feasible


@pytest.mark.slow
def test_plans_are_nearly_as_cheap_as_with_the_whole_matrix(in_parts):
    """One seed moves either cost by a point."""
    town, model = in_town(1500)
    problem = cwg.Problem.from_locations(**model, roads=town)
    whole = cwg.Problem.from_data(with_matrices(model, *town.tables()))
    ours, theirs = (
        np.mean([cwg.construct(one, seed=seed).cost for seed in range(5)])
        for one in (problem, whole)
    )
    assert ours < 1.015 * theirs


def test_entries_grow_linearly_even_when_none_is_kept(small_parts, monkeypatch):
    monkeypatch.setattr(store, "_MOST_KEPT", 0)
    entries = np.zeros(2)
    for place, size in enumerate([1000, 4000]):
        for seed in range(3):  # the number of parts varies by a tenth
            town, model = in_town(size, windows=False)
            problem = cwg.Problem.from_locations(**model, roads=town)
            assert cwg.construct(problem, effort=0.1, seed=seed).feasible
            entries[place] += town.asked.sum()
    assert entries[1] < 5 * entries[0]


@pytest.mark.parametrize("num_routes", [1, 3])
def test_long_routes_need_no_more_entries_a_stop(num_routes, in_parts):
    town = Town(2401, side=30)
    model = round_model(town.coords, 2400 // num_routes)
    built = cwg.construct(cwg.Problem.from_locations(**model, roads=town), effort=0.3)
    data = with_matrices(model, *town.tables())
    assert built.feasible and built.cost == objective(judged(data, built))
    assert built.cost < 1.05 * objective(cwg.initial_solution(data, effort=0.3))
    assert town.asked.max() == 1 and town.asked.sum() < 700 * 2400


def test_an_estimate_is_a_real_way_and_confirming_it_asks(monkeypatch):
    monkeypatch.setattr(service, "MOST_PLACES", 16)
    monkeypatch.setattr(road_map, "_NEARBY", 64)
    town = Town(500, side=24)
    roads = cwg.Problem.from_locations(**round_model(town.coords, 9), roads=town).roads
    sites, legs = np.arange(0, 500, 2), np.arange(250)
    own = road_map.RoadMap(roads, Asker(roads.service, Run()))
    tables, truth = own.tables(sites), np.array(town.tables(sites, sites))
    estimated = tables.is_estimate
    assert 0.5 < estimated.mean() < 0.9 and not (estimated[0] | estimated[:, 0]).any()
    assert (tables.entries == truth)[:, ~estimated].all()
    assert (tables.entries[1] >= truth[1]).all()
    assert tables.entries[1][estimated].mean() < 1.5 * truth[1][estimated].mean()

    own.confirm(tables, legs, legs[::-1])
    assert (tables.entries == truth)[:, legs, legs[::-1]].all()
    assert not tables.is_estimate[legs, legs[::-1]].any()


def test_a_route_too_long_for_memory_is_refused():
    points = np.random.default_rng(0).uniform(0, 1e4, (200_001, 2))
    problem = cwg.Problem.from_locations(
        **round_model(points, 200_000),
        roads=lambda rows, columns: np.full((2, len(rows), len(columns)), 5000),
    )
    with pytest.raises(MemoryError, match=r"200,001 locations needs .* shorter"):
        cwg.construct(problem)


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
@pytest.mark.parametrize(
    ("part_stops", "whole", "places"), [(1, 0, 100), (1, 0, 2), (300, 0, 3), (1, 99, 3)]
)
def test_small_models_are_costed_as_by_pyvrp(part_stops, whole, places, monkeypatch):
    """With every feature, and roads that have nothing to do with the coordinates."""
    monkeypatch.setattr(parts, "PART_STOPS", part_stops)
    monkeypatch.setattr(parts, "_PART_ROUTES", 1)
    monkeypatch.setattr(building, "_MOST_FOR_WHOLE", whole)
    monkeypatch.setattr(service, "MOST_PLACES", places)
    monkeypatch.setattr(road_map, "_NEARBY", 1)
    rng, feasible = np.random.default_rng(7), 0
    for seed in range(60):
        model = arguments_of(randomised.model(rng), rng)
        size = len(model["locations"])
        tables = rng.integers(1, 40, (2, size, size)) * (1 - np.eye(size, dtype=int))
        problem = cwg.Problem.from_locations(
            **model,
            roads=lambda rows, columns, all=tables: all[:, rows[:, None], columns],
        )
        built = cwg.construct(problem, effort=[0, 0.3][seed % 3 > 0], seed=seed)
        solution = judged(with_matrices(model, *tables), built)
        assert solution.is_feasible() == built.feasible, seed
        if built.feasible:
            assert built.cost == objective(solution), seed
            feasible += 1
    assert feasible > 20


@pytest.mark.parametrize("size", [60, 300])
@pytest.mark.parametrize("nothing", [None, np.nan, np.inf])
def test_legs_without_a_route_are_avoided_or_named(size, nothing, small_parts):
    town, model = in_town(size, windows=False)
    closed = np.random.default_rng(0).random((size + 3, size + 3)) < 0.1

    def partly_closed(origins, targets):
        lengths, times = town(origins, targets)
        return lengths, np.where(
            closed[np.ix_(origins, targets)], nothing, times
        ).tolist()

    built = cwg.construct(cwg.Problem.from_locations(**model, roads=partly_closed))
    assert built.feasible
    for route, kind in zip(built.routes, built.vehicle_types):
        depot = model["vehicle_types"][kind].start_depot
        assert not closed[[depot, *route], [*route, depot]].any()

    closed[:, 17], seen = True, []
    problem = cwg.Problem.from_locations(**model, roads=partly_closed)
    with pytest.warns(cwg.SeedWarning, match=r"(missing|no route).*\b17\b"):
        assert not cwg.construct(problem, effort=0.1, on_best=seen.append).feasible
    assert not seen


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: None, "must return two tables"),
        (lambda table: table, "must return two tables"),
        (lambda table: (table, None), r"durations from roads must have shape \(8, 8\)"),
        (lambda table: (table[1:], table), r"distances .* not \(7, 8\)"),
        (
            lambda table: (table, [["far"] * 8] * 8),
            "durations from roads must be numbers",
        ),
        (lambda table: (-table, table), r"gave -\d+ from location 0 to 1.*negative"),
        (
            lambda table: (table, table + 0.5),
            "gave 0.5 from .* durations must be whole",
        ),
    ],
)
def test_a_wrong_answer_is_named(spoil, message):
    town, model = in_town(5)
    problem = cwg.Problem.from_locations(
        **model, roads=lambda *ends: spoil(town(*ends)[0])
    )
    with pytest.raises(ValueError, match=message):
        cwg.construct(problem)
    with pytest.raises(TypeError, match="roads must be a function"):
        cwg.Problem.from_locations(**model, roads="http://localhost")


def test_an_exception_comes_through_after_the_best_plan(small_parts, monkeypatch):
    monkeypatch.setattr(store, "_MOST_KEPT", 0)  # so that every round asks
    town, model = in_town(600, windows=False)
    cwg.construct(cwg.Problem.from_locations(**model, roads=town))
    data, requests, costs = with_matrices(model, *town.tables()), town.num_requests, []
    for share in 0.1, 0.9:  # both after the sketch is costed: there is no plan before
        town.num_requests, seen, threads = 0, [], set()

        def failing(origins, targets, share=share, threads=threads):
            threads.add(threading.current_thread())
            if town.num_requests > share * requests:
                raise ConnectionError("down")
            return town(origins, targets)

        with pytest.raises(ConnectionError, match="down"):
            cwg.construct(
                cwg.Problem.from_locations(**model, roads=failing), on_best=seen.append
            )
        assert seen[-1].cost == objective(judged(data, seen[-1]))
        assert threads == {threading.current_thread()}
        costs.append(seen[-1].cost)
    assert costs[1] < costs[0]


def test_on_best_and_a_time_limit_end_it_with_true_costs(small_parts):
    town, model = in_town(600, windows=False)
    data, seen = with_matrices(model, *town.tables()), []
    for options in {"on_best": lambda plan: not seen.append(plan)}, {"budget": 0}:
        town.asked[:] = 0
        built = cwg.construct(
            cwg.Problem.from_locations(**model, roads=town), **options
        )
        assert built.cost == objective(judged(data, built)) == seen[0].cost
        assert len(seen) == 1 and town.asked.mean() < 0.2


def test_one_bar_follows_all_parts(small_parts, monkeypatch):
    bars = []
    monkeypatch.setattr(
        "tqdm.tqdm", lambda **_: bars.append(tqdm(file=io.StringIO())) or bars[-1]
    )
    town, model = in_town(300, windows=False)
    problem = cwg.Problem.from_locations(**model, roads=town)
    built = cwg.construct(problem, effort=0.3, display=True, threads=1)
    assert len(bars) == 1 and bars[0].n > built.stats.iterations / 2


def test_a_service_that_keeps_failing_is_asked_for_nothing_twice(in_parts):
    town, model = in_town(300, windows=False)
    calls = count(1)

    def flaky(origins, targets):
        if next(calls) % 20 == 0:
            raise ConnectionError("down")
        return town(origins, targets)

    problem, built = cwg.Problem.from_locations(**model, roads=flaky), None
    for _ in range(7):
        with suppress(ConnectionError):
            built = built or cwg.construct(problem, effort=0.1)
    assert built.feasible and town.asked.max() == 1 and town.num_requests > 60


def test_up_to_a_few_thousand_locations_the_plan_is_that_of_the_whole_matrix():
    town, model = in_town(650)
    built = cwg.construct(cwg.Problem.from_locations(**model, roads=town), effort=0.2)
    whole = cwg.Problem.from_data(with_matrices(model, *town.tables()))
    assert built.routes == cwg.construct(whole, effort=0.2).routes
    assert (town.asked == 1).all() and town.num_requests == 49


@pytest.mark.parametrize("placeholder", ["zeros", "indices", "random"])
def test_placeholder_coordinates_cost_little(placeholder, in_parts):
    town, model = in_town(1500, windows=False)
    usual = cwg.construct(cwg.Problem.from_locations(**model, roads=town), effort=0.2)
    points = {
        "zeros": np.zeros((1503, 2)),
        "indices": np.arange(1503)[:, None] * [1.0, 0.0],
        "random": np.random.default_rng(0).random((1503, 2)),
    }[placeholder]
    model["locations"] = [pyvrp.Location(*point) for point in points]
    built = cwg.construct(cwg.Problem.from_locations(**model, roads=town), effort=0.2)
    assert built.feasible and built.cost < 1.03 * usual.cost


def test_roads_that_fit_no_map_get_a_warning(small_parts):
    rng = np.random.default_rng(0)
    table, model = (
        rng.integers(1, 1000, (300, 300)),
        round_model(rng.random((300, 2)), 9),
    )
    problem = cwg.Problem.from_locations(
        **model, roads=lambda rows, columns: [table[rows[:, None], columns]] * 2
    )
    with pytest.warns(cwg.SeedWarning, match="fit no map.*to_data"):
        assert cwg.construct(problem, effort=0.1).feasible


@pytest.mark.parametrize("seconds", [8, 30])
def test_a_budget_holds_with_a_slow_service(seconds, monkeypatch):
    """Each request takes a quarter of a second, on a simulated clock."""

    def tick():
        time[0] += 0.002
        return time[0]

    def slow(origins, targets):
        time[0] += 0.25
        return town(origins, targets)

    (town, model), time = in_town(1500, windows=False), [0.0]
    monkeypatch.setattr(clock, "perf_counter", tick)
    problem = cwg.Problem.from_locations(**model, roads=slow)
    built = cwg.construct(problem, budget=seconds, threads=1)
    assert time[0] < 1.05 * seconds and town.num_requests > 15
    assert built.cost == objective(judged(with_matrices(model, *town.tables()), built))
