"""Real OSRM and Valhalla servers, on real maps."""

import json
import pickle
import runpy
from urllib.request import urlopen

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.roads import building
from tests.roads import servers
from tests.standalone.models import judged, needs_locations, round_model
from tests.support import ROOT, objective

pytestmark = [needs_locations, pytest.mark.slow]
ZURICH = 8.54, 47.37


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Gives the URL of an engine's server for a map, which it starts only once."""
    with servers.started_on_demand(tmp_path_factory) as url_of:
        yield url_of


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def on_roads(points, engine):
    model = round_model(np.array(points), 25)
    return cwg.Problem.from_locations(**model, geographic=True, roads=engine)


def osrm_leg(url, ends):
    places = ";".join(f"{x},{y}" for x, y in ends)
    with urlopen(f"{url}/route/v1/driving/{places}") as reply:
        route = json.load(reply)["routes"][0]
    return route["distance"], route["duration"]


def valhalla_leg(url, ends):
    places = [{"lon": x, "lat": y} for x, y in ends]
    request = json.dumps({"locations": places, "costing": "auto"}).encode()
    with urlopen(f"{url}/route", request) as reply:
        summary = json.load(reply)["trip"]["summary"]
    return 1000 * summary["length"], summary["time"]


@pytest.mark.parametrize("name", servers.MAPS)
@pytest.mark.parametrize(
    ("kind", "size", "leg"), [("OSRM", 1501, osrm_leg), ("Valhalla", 70, valhalla_leg)]
)
@pytest.mark.long
def test_a_plan_has_the_costs_of_the_engines_own_routes(server, kind, size, leg, name):
    url, points = server(kind, name), servers.addresses(name)[:size]
    problem = on_roads(
        points, pickle.loads(pickle.dumps(getattr(cwg.roads, kind)(url)))
    )
    built, data = cwg.construct(problem, effort=0.2), problem.to_data()
    assert built.feasible and built.cost == objective(judged(data, built))
    assert built.routes == cwg.construct(cwg.Problem.from_data(data), effort=0.2).routes

    legs = np.random.default_rng(0).permutation(size)[:40].reshape(-1, 2)
    theirs = np.array([leg(url, points[ends].tolist()) for ends in legs]).T
    ours = np.array([data.distance_matrix(0), data.duration_matrix(0)])
    errors = np.abs(ours[:, legs[:, 0], legs[:, 1]] / theirs - 1)
    assert (np.median(errors, axis=1) < 0.02).all()


def test_parts_on_real_roads_cost_about_what_the_whole_matrix_does(server, monkeypatch):
    monkeypatch.setattr(building, "_MOST_FOR_WHOLE", 100)
    engine = cwg.roads.OSRM(server("OSRM", "baltimore"))
    problem = on_roads(servers.addresses("baltimore"), engine)
    built, data = cwg.construct(problem), problem.to_data()
    assert built.feasible and built.cost == objective(judged(data, built))
    assert built.cost < 1.02 * objective(cwg.initial_solution(data))


def test_a_small_negative_distance_becomes_0(server):
    url = server("OSRM", "liechtenstein")
    with urlopen(
        f"{url}/table/v1/driving/9.542317,47.122353;9.542411,47.122392"
        "?annotations=distance"
    ) as reply:
        assert np.min(json.load(reply)["distances"]) < -0.5
    points = [(9.542317, 47.122353), (9.542411, 47.122392)]
    assert on_roads(points, cwg.roads.OSRM(url)).to_data().distance_matrix(0)[0, 1] == 0


@pytest.mark.parametrize("kind", ["OSRM", "Valhalla"])
def test_a_point_off_the_map_is_named(server, kind):
    engine = getattr(cwg.roads, kind)(server(kind, "liechtenstein"))
    points = servers.addresses("liechtenstein")[:20]
    with pytest.raises(ValueError, match=r"Location .* x is its longitude"):
        cwg.construct(on_roads(points[:, ::-1], engine))
    points[17] = ZURICH
    with pytest.raises(ValueError, match=r"Location 17 .* is 7\d,\d{3} m from"):
        cwg.construct(on_roads(points, engine))


@pytest.mark.parametrize("kind", ["OSRM", "Valhalla"])
def test_a_request_beyond_the_servers_limit_gets_advice(server, kind):
    engine = getattr(cwg.roads, kind)(server(kind, "liechtenstein"), max_points=120)
    with pytest.raises(RuntimeError, match="Lower max_points"):
        cwg.construct(on_roads(servers.addresses("liechtenstein")[:120], engine))


@pytest.mark.parametrize(
    ("kind", "other"), [("OSRM", "Valhalla"), ("Valhalla", "OSRM")]
)
def test_the_wrong_kind_of_server_is_named(server, kind, other):
    engine = getattr(cwg.roads, kind)(server(other, "liechtenstein"), retries=0)
    with pytest.raises((ValueError, ConnectionError), match=f"(as |^){kind}"):
        cwg.construct(on_roads(servers.addresses("liechtenstein")[:5], engine))


def test_the_example(server, capsys):
    example = runpy.run_path(str(ROOT / "examples/osrm_roads.py"))
    example["main"](server("OSRM", "baltimore"), servers.map_file("baltimore", ".csv"))
    count, _, _, cost, _ = capsys.readouterr().out.split()
    assert 38 <= int(count) <= 50 and 10**5 < int(cost.replace(",", "")) < 10**7


def test_osrm_takes_as_many_points_as_it_allows(server):
    points = servers.addresses("baltimore")[:1000]
    large = cwg.roads.OSRM(server("OSRM", "baltimore", limit=1000), max_points=1000)
    lengths = on_roads(points, large).to_data().distance_matrix(0)
    usual = on_roads(points[::10], cwg.roads.OSRM(server("OSRM", "baltimore")))
    assert (lengths[::10, ::10] == usual.to_data().distance_matrix(0)).all()


def test_a_profile_that_the_map_was_not_built_for_is_refused(server):
    points = servers.addresses("liechtenstein")[:10]
    cars, bicycles = (
        server("OSRM", "liechtenstein"),
        server("OSRM", "liechtenstein", profile="bicycle"),
    )
    assert cwg.construct(on_roads(points, cwg.roads.OSRM(bicycles, "bike"))).feasible
    for url, profile, mode in (
        (cars, "cycling", "driving"),
        (bicycles, "foot", "cycling"),
    ):
        with pytest.raises(ValueError, match=f"built for {mode}"):
            cwg.construct(on_roads(points, cwg.roads.OSRM(url, profile)))


@pytest.mark.parametrize("limit", [19_000, 6000])
def test_valhallas_long_roads_are_found(server, limit):
    """With the first limit its matrix has gaps, and with the second it refuses."""
    points = servers.addresses("liechtenstein")[:25]
    usual, limited = (
        on_roads(
            points, cwg.roads.Valhalla(server("Valhalla", "liechtenstein", **more))
        )
        .to_data()
        .distance_matrix(0)
        for more in ({}, {"max_matrix_distance": limit})
    )
    assert limited.max() < 50_000 and np.abs(limited - usual).sum() < 0.02 * usual.sum()


def test_a_pair_beyond_every_limit_of_valhalla_gets_the_remedy(server):
    limits = {"max_matrix_distance": 3000, "max_distance": 3000}
    engine = cwg.roads.Valhalla(server("Valhalla", "liechtenstein", **limits))
    with pytest.raises(RuntimeError, match=r"location \d+ .* service_limits.auto"):
        cwg.construct(on_roads(servers.addresses("liechtenstein")[:20], engine))
