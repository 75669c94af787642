"""How an engine meets failures. A mock on loopback gives those."""

import json
import logging
import threading
import time
import traceback
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.roads import answers, asking, engine
from tests.standalone.models import needs_locations, round_model
from tests.support import python

pytestmark = needs_locations
pytest.importorskip("requests", reason="needs the extra roads")


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pyvrp_cwg.roads.server._FIRST_PAUSE", 0.001)


def metres_between(sources, targets):
    return (np.abs(sources[:, None] - targets) @ [68_000, 111_000]).round(1)


def osrm_reply(path):
    url = urlsplit(path)
    options = parse_qs(url.query)
    places = url.path.rpartition("/")[2].split(";")
    points = np.array([one.split(",") for one in places], float)
    ends = {
        name: points[[*map(int, options[name][0].split(";"))]]
        for name in ("sources", "destinations")
    }
    metres = metres_between(*ends.values())
    reply = {name: [{"distance": 3.0}] * len(some) for name, some in ends.items()}
    return reply | {"distances": metres.tolist(), "durations": (metres / 9).tolist()}


@contextmanager
def mock(respond):
    """``respond`` takes the request's number, its path and its body. It returns a
    status, a reply and any headers, or None to drop the connection.
    """
    turns = count(1)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if response := respond(next(turns), self.path, body):
                self.send_response(response[0])
                for header in response[2:]:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(json.dumps(response[1]).encode())

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def points_of(size):
    return (
        np.random.default_rng(0).uniform((13.3, 52.4), (13.5, 52.6), (size, 2)).round(6)
    )


def on_roads(roads, size=40):
    model = round_model(points_of(size), 10)
    return cwg.Problem.from_locations(**model, geographic=True, roads=roads)


def has_true_distances(problem, size=40):
    truth = metres_between(points_of(size), points_of(size))
    return (problem.to_data().distance_matrix(0) == np.rint(truth)).all()


@pytest.mark.parametrize("failure", [429, 500, 503, "dropped", "silent", "cut"])
def test_what_is_passing_is_tried_again(failure):
    def respond(turn, path, _):
        if turn % 3:
            return 200, osrm_reply(path)
        if failure == "cut":
            return 200, "half", ("Content-Length", "999")
        if failure == "silent":
            ended.wait(30)
        return (failure, "Try later") if isinstance(failure, int) else None

    ended = threading.Event()
    with mock(respond) as url:
        roads = cwg.roads.OSRM(url, max_points=20, timeout=0.5, retries=20)
        assert has_true_distances(on_roads(roads))
        ended.set()


def test_pauses_grow_and_the_error_keeps_a_key_secret():
    class Noting(threading.Event):
        def wait(self, seconds):
            pauses.append(seconds)

    pauses, paths = [], []
    points = engine.Points(np.arange(2), points_of(2))
    with mock(lambda _, path, body: paths.append(path) or (502, "")) as url:
        roads = cwg.roads.OSRM(f"{url}/osrm/?key=secret", retries=3)
        with pytest.raises(ConnectionError, match=r"4 time.* status 502") as caught:
            roads.table(points, points, Noting())
    assert len(pauses) == 3 and pauses[2] > pauses[1] > pauses[0] > 0
    assert "secret" not in str(caught.value)
    assert paths[0].startswith("/osrm/table/") and paths[0].endswith("&key=secret")


def test_a_new_call_goes_on_from_the_answers_so_far():
    def respond(turn, path, _):
        if turn == 11:
            return 500, ""
        answered.append(path)
        return 200, osrm_reply(path)

    answered = []
    with mock(respond) as url:
        problem = on_roads(cwg.roads.OSRM(url, max_points=10, retries=0, concurrency=1))
        with pytest.raises(ConnectionError, match="keeps the answers"):
            cwg.construct(problem)
        assert cwg.construct(problem).feasible and has_true_distances(problem)
    assert len(answered) == len(set(answered)) == 16


def test_a_few_requests_are_under_way_and_a_bar_counts_them(capsys, monkeypatch):
    def respond(turn, path, _):
        under_way.add(turn)
        most.append(len(under_way))
        if 1 < turn < 5:
            together.wait()
        under_way.remove(turn)
        return 200, osrm_reply(path)

    monkeypatch.setattr(asking, "_BEFORE_BAR", 0)
    under_way, most, together = set(), [], threading.Barrier(3, timeout=30)
    with mock(respond) as url:
        roads = cwg.roads.OSRM(url, max_points=10, concurrency=3)
        assert cwg.construct(on_roads(roads), display=True).feasible
    assert max(most) == 3 and "Asking for roads: 16 req" in capsys.readouterr().err


def test_a_large_negative_entry_is_named():
    def respond(_, path, body):
        reply = osrm_reply(path)
        reply["durations"][0][1] = -812.5
        return 200, reply

    message = r"-812.5 seconds from location 0 to \d+"
    with mock(respond) as url, pytest.raises(ValueError, match=message):
        cwg.construct(on_roads(cwg.roads.OSRM(url)))


@pytest.mark.parametrize("kind", ["OSRM", "Valhalla"])
@pytest.mark.parametrize("response", [(200, {}), (200, [1]), (404, "Not found")])
def test_any_other_server_is_named(kind, response):
    message = f"does not answer as {kind} does"
    with mock(lambda *_: response) as url, pytest.raises(ValueError, match=message):
        cwg.construct(on_roads(getattr(cwg.roads, kind)(url)))


def test_one_pair_that_fails_a_whole_request_is_left_without_a_route():
    def respond(_, path, body):
        request = json.loads(body)
        if path == "/locate":
            places = request["locations"]
            edges = [
                {"correlated_lon": one["lon"], "correlated_lat": one["lat"]}
                for one in places
            ]
            return 200, [{"edges": [edge]} for edge in edges]
        if island in request["targets"] and request["sources"] != [island]:
            return 400, {"error_code": 170, "error": "Unconnected regions"}
        row = [{"distance": 1.5, "time": 60}] * len(request["targets"])
        return 200, request | {"sources_to_targets": [row] * len(request["sources"])}

    island = dict(zip(("lon", "lat"), points_of(6)[4].tolist()))
    with mock(respond) as url:
        lengths = on_roads(cwg.roads.Valhalla(url), 6).to_data().distance_matrix(0)
    expected = np.where(np.arange(6) == 4, 1 << 44, 1500) * (1 - np.eye(6, dtype=int))
    assert (lengths == expected).all()


@pytest.mark.parametrize("kind", ["OSRM", "Valhalla"])
def test_wrong_arguments_are_named(kind):
    make, url = getattr(cwg.roads, kind), "http://127.0.0.1:1"
    for wrong in "localhost:5000", None, "ftp://localhost":
        with pytest.raises(ValueError, match="url must be"):
            make(wrong)
    for name in "max_points", "max_snap", "concurrency", "timeout", "retries":
        with pytest.raises(ValueError, match=name):
            make(url, **{name: -1})
    with pytest.raises(ValueError, match="needs geographic=True"):
        cwg.Problem.from_locations(**round_model(points_of(3), 2), roads=make(url))


def test_retry_after_may_be_a_date():
    class Noting(threading.Event):
        def wait(self, seconds):
            pauses.append(seconds)

    pauses, points = [], engine.Points(np.arange(2), points_of(2))
    asked = [formatdate(time.time() + 100, usegmt=True), "7", "soon", ""]
    with (
        mock(lambda turn, *_: (429, "", ("Retry-After", asked[turn - 1]))) as url,
        pytest.raises(ConnectionError),
    ):
        cwg.roads.OSRM(url, retries=3).table(points, points, Noting())
    assert 60 < pauses[0] <= 100 and pauses[1] == 7 and pauses[2] < 1


@pytest.mark.parametrize("kind", ["OSRM", "Valhalla"])
@pytest.mark.parametrize("status", [200, 400, 401, 403, 404, 503, None])
def test_an_error_has_the_status_and_the_message_but_no_key(kind, status, caplog):
    def respond(_, path, body):
        said = f"Bad luck: {path[:30]} {path[-40:]}"
        codes = {"code": "Invalid", "error_code": 100}
        return status and (status, {"message": said, "error": said} | codes)

    caplog.set_level(logging.DEBUG, "urllib3")
    with mock(respond) as url, pytest.raises(Exception, match=kind) as caught:
        url = url.replace("//", "//me:secret-0@") + "/secret-1?key=secret%2F2"
        cwg.construct(on_roads(getattr(cwg.roads, kind)(url, retries=1)))
    shown = "".join(traceback.format_exception(caught.value)[1:]).replace(
        "secret-0@", ""
    )
    assert "secret" not in str(caught.value) + caplog.text and "secret%" not in shown
    assert not status or "Bad luck" in str(caught.value)
    assert not status or str(status) in str(caught.value)
    with pytest.raises(ValueError, match="url must be") as caught:
        getattr(cwg.roads, kind)("example.invalid/?key=secret")
    assert "secret" not in str(caught.value)


STALLED = """
import sys, pyvrp_cwg as cwg
from tests.roads.test_engine_failures import on_roads

cwg.construct(on_roads(cwg.roads.OSRM(sys.argv[1], timeout=3000)), time_limit=0.1)
"""


@pytest.mark.slow
def test_a_stalled_server_holds_up_neither_the_call_nor_the_program():
    ended = threading.Event()
    with mock(lambda *_: ended.wait(3000) and None) as url:
        try:
            errors = python("-c", STALLED, url, check=False).stderr
        finally:
            ended.set()
    assert "StalledError: The time is up" in errors


def counting(entries):
    def respond(_, path, body):
        reply = osrm_reply(path)
        entries.append(np.size(reply["distances"]))
        return 200, reply

    return mock(respond)


def test_a_new_order_asks_for_its_own_entries_alone():
    with counting(entries := []) as url:
        roads = cwg.roads.OSRM(url, max_points=30)
        assert has_true_distances(on_roads(roads, 100), 100) and sum(entries) == 100**2
        assert has_true_distances(on_roads(roads, 101), 101) and sum(entries) == 101**2
        assert has_true_distances(on_roads(roads, 60), 60) and sum(entries) == 101**2


def test_an_engine_keeps_no_more_than_its_bound(monkeypatch):
    monkeypatch.setattr(answers, "_MOST_KEPT", 1000)
    with counting([]) as url:
        roads = cwg.roads.OSRM(url, max_points=15)
        assert has_true_distances(on_roads(roads)) and has_true_distances(
            on_roads(roads)
        )
    assert 0 < sum(len(keys) for keys, _ in roads._answers._rows.values()) <= 1000
