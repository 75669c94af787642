"""Real roads from a function, without a matrix."""

import io
import json
import runpy
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import pyvrp
from tqdm import tqdm

import pyvrp_cwg as cwg
from pyvrp_cwg.problem import cells
from pyvrp_cwg.roads import parts, road_map, service
from tests import randomised
from tests.standalone.models import (
    arguments_of,
    fleet_model,
    judged,
    needs_locations,
    round_model,
    with_matrices,
)
from tests.standalone.streets import Town
from tests.support import ROOT, objective

pytestmark = needs_locations


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "PART_STOPS", 50)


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


def test_costs_are_the_roads_own_and_no_entry_is_asked_for_twice():
    town, model = in_town(1500)
    problem = cwg.Problem.from_locations(**model, roads=town)
    built, data = cwg.construct(problem), with_matrices(model, *town.tables())
    solution = judged(data, built)
    assert (
        built.feasible and solution.is_feasible() and built.cost == objective(solution)
    )
    assert town.asked.max() == 1 and town.asked.mean() < 0.7 and town.largest <= 100

    requests = town.num_requests
    with ThreadPoolExecutor(2) as pool:
        assert cwg.construct(problem, executor=pool).routes == built.routes
    assert town.num_requests == requests
    assert cwg.construct(problem, start=built, effort=0).cost == built.cost
    assert cwg.construct(problem, start=built.routes[3:], effort=0.1).feasible


@pytest.mark.slow
def test_plans_are_nearly_as_cheap_as_with_the_whole_matrix():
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
    monkeypatch.setattr(service, "_MOST_KEPT", 0)
    entries = []
    for size in 500, 2000:
        town, model = in_town(size, windows=False)
        assert cwg.construct(
            cwg.Problem.from_locations(**model, roads=town), effort=0.1
        ).feasible
        entries.append(town.asked.sum())
    assert entries[1] < 5 * entries[0]


@pytest.mark.parametrize("num_routes", [1, 3])
def test_long_routes_need_no_more_entries_a_stop(num_routes):
    town = Town(2401, side=30)
    model = round_model(town.coords, 2400 // num_routes)
    built = cwg.construct(cwg.Problem.from_locations(**model, roads=town), effort=0.3)
    data = with_matrices(model, *town.tables())
    assert built.feasible and built.cost == objective(judged(data, built))
    assert built.cost < 1.05 * objective(cwg.initial_solution(data, effort=0.3))
    assert town.asked.max() == 1 and town.asked.sum() < 700 * 2400


def test_an_estimate_is_a_real_way_and_confirming_it_asks(monkeypatch):
    monkeypatch.setattr(road_map, "_CELL", 8)
    town = Town(500, side=24)
    problem = cwg.Problem.from_locations(**round_model(town.coords, 9))
    sites, legs = np.arange(0, 500, 2), np.arange(250)
    own = road_map.RoadMap(service.Roads(town, 500), problem, 100)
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
@pytest.mark.parametrize(("part_stops", "table"), [(1, 750), (1, 2), (300, 750)])
def test_small_models_are_costed_as_by_pyvrp(part_stops, table, monkeypatch):
    """With every feature, and roads that have nothing to do with the coordinates."""
    monkeypatch.setattr(parts, "PART_STOPS", part_stops)
    monkeypatch.setattr(parts, "_PART_ROUTES", 1)
    monkeypatch.setattr(parts, "_LARGEST_TABLE", table)
    monkeypatch.setattr(road_map, "_CELL", 2)
    monkeypatch.setattr(cells, "_NEARBY_CELLS", 1)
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


def test_an_exception_comes_through_after_the_best_plan(small_parts):
    town, model = in_town(600, windows=False)
    cwg.construct(cwg.Problem.from_locations(**model, roads=town))
    data, requests, costs = with_matrices(model, *town.tables()), town.num_requests, []
    for share in 0.25, 0.9:  # both after the sketch is costed: there is no plan before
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


class MockOsrm(BaseHTTPRequestHandler):
    """The replies that OSRM documents for its table service, with its default limit."""

    def do_GET(self):
        url = urlsplit(self.path)
        options = {name: text for name, (text,) in parse_qs(url.query).items()}
        service, _, places = url.path.rpartition("/")
        points = np.array([one.split(",") for one in places.split(";")], float)
        sources, targets = (
            points[[*map(int, options[name].split(";"))]]
            for name in ("sources", "destinations")
        )
        status, reply = 400, {"code": "TooBig", "message": "Too many table coordinates"}
        if service == "/table/v1/driving" and len(sources) * len(targets) <= 100**2:
            metres = (np.abs(sources[:, None] - targets) @ [68_000, 111_000]).round(1)
            tables = {"distance": metres, "duration": (metres / 9).round(1)}
            status, reply = 200, {"code": "Ok"}
            for name in options["annotations"].split(","):
                has_route = (metres % 97 < 96) | (metres == 0)
                reply[f"{name}s"] = np.where(has_route, tables[name], None).tolist()
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *_):
        pass


def test_the_osrm_example_against_a_mock(capsys, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    example = runpy.run_path(str(ROOT / "examples/osrm_roads.py"))
    with HTTPServer(("127.0.0.1", 0), MockOsrm) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            address = f"http://127.0.0.1:{server.server_port}"
            example["main"](address, size=650)
            ask = example["osrm_roads"](address, [pyvrp.Location(13, 52)] * 101)
            with pytest.raises(RuntimeError, match="TooBig"):
                ask(range(101), range(101))
        finally:
            server.shutdown()
    count, _, _, cost, _ = capsys.readouterr().out.split()
    assert 17 <= int(count) <= 20 and 200_000 < int(cost.replace(",", "")) < 600_000
