"""``construct_arrays``, against a naive checker in floats."""

import _thread
import threading
import tracemalloc
from math import dist

import numpy as np
import pytest

import pyvrp_cwg as cwg
from tests.support import set_threads


def data_set(count, size, seed=0, timed=False):
    """As data sets for learning have them: in the unit square, with a capacity of 1."""
    rng = np.random.default_rng(seed)
    points = rng.random((count, size, 2), np.float32)
    given = {
        "points": points,
        "demands": rng.integers(1, 10, (count, size)) / np.float32(30),
        "capacity": 1,
    }
    if timed:
        opens = rng.uniform(1.5, 4, (count, size))
        windows = np.stack([opens, opens + rng.uniform(0, 0.6, opens.shape)], axis=2)
        windows[:, 0] = 0, 6.5
        given |= {"windows": windows, "service": rng.uniform(0, 0.2, opens.shape)}
    return given


def verdict(tour, points, demands, capacity, windows=None, service=None):
    assert sorted(filter(None, tour)) == [*range(1, len(points))]
    windows = [(0, np.inf)] * len(points) if windows is None else windows
    service = [0] * len(points) if service is None else service
    cost, feasible, last, load, leaves = 0, True, 0, 0, windows[0][0] + service[0]
    time = leaves
    for stop in tour:
        cost += (length := dist(points[last], points[stop]))
        time, load = (
            max(time + length, windows[stop][0]),
            load + demands[stop] * (stop > 0),
        )
        feasible &= load <= capacity * (1 + 1e-6) and (
            time <= windows[stop][1] + 1e-9 or last == stop
        )
        time, load, last = (
            time + service[stop] if stop else leaves,
            load * (stop > 0),
            stop,
        )
    assert last == 0
    return pytest.approx(cost, rel=1e-12), feasible


def check(given, found):
    for row, tour in enumerate(found.tours.tolist()):
        own = {
            name: np.asarray(one if np.ndim(one) == 0 else one[row]).tolist()
            for name, one in given.items()
        }
        assert (found.costs[row], found.feasible[row]) == verdict(tour, **own)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("size", [1, 2, 3, 8, 21, 101, 1100])
def test_tours_are_feasible_and_cost_what_it_says(size, timed):
    given, costs = data_set(2 if size > 200 else 9, size, size, timed), []
    for effort in 0, 0.1:
        check(given, found := cwg.construct_arrays(**given, effort=effort))
        assert found.feasible.all() and (size == 1 or found.tours[:, -2].any())
        costs.append(found.costs)
    assert (costs[1] <= costs[0] * 1.00001).all()
    assert size < 21 or costs[1].mean() < 0.998 * costs[0].mean()


def test_it_is_as_good_as_construct():
    given = data_set(12, 51)
    problems = [
        cwg.Problem.from_coordinates(points, (demands * 30).round(), 30, scale=10**6)
        for points, demands in zip(given["points"], given["demands"])
    ]
    for effort, margin in (0, 0.001), (1, 0.005):
        theirs = np.mean(
            [one.cost for one in cwg.construct_many(problems, effort=effort)]
        )
        ours = cwg.construct_arrays(**given, effort=effort).costs.mean()
        assert ours == pytest.approx(theirs / 10**6, rel=margin)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("effort", [0, 0.2, 3])
def test_a_problems_routes_depend_on_no_other_and_on_no_thread(
    timed, effort, monkeypatch
):
    given = data_set(40, 16, timed=timed)
    given["demands"][::2] = np.where(given["demands"][::2] > 0.2, 0.6, 0.02)
    set_threads(monkeypatch, 3)
    together = cwg.construct_arrays(**given, effort=effort)
    for row in 0, 7, 38, 39:
        own = {
            name: one[row : row + 1] if np.ndim(one) else one
            for name, one in given.items()
        }
        (alone,) = cwg.construct_arrays(**own, effort=effort, threads=1).tours
        assert (together.tours[row, : len(alone)] == alone).all()


@pytest.mark.parametrize(
    ("unit", "origin"), [(2.0**-40, 0), (2.0**40, 0), (1, 2.0**20)]
)
def test_the_unit_and_the_origin_change_no_route(unit, origin):
    given = data_set(4, 30, timed=True)
    given["windows"] = given["windows"].astype(np.float32).astype(float)
    moved = {
        name: given[name].astype(float) * unit + origin
        for name in ("points", "windows")
    }
    other = cwg.construct_arrays(
        **given | moved | {"service": given["service"] * unit}, effort=0.1
    )
    assert (other.tours == cwg.construct_arrays(**given, effort=0.1).tours).all()


@pytest.mark.parametrize(
    ("demands", "capacity", "routes"),
    [
        ([0.1, 0.2, 0.7], 1, 1),
        (np.float32([1, 1, 1]) / 3, 1, 1),
        ([0.5, 0.25, 0.250002], 1, 2),
        ([10**9, 10**9, 10**9], 3 * 10**9, 1),
        ([10**9, 10**9, 10**9 + 1], 3 * 10**9, 2),
        ([5, 5, 5], np.inf, 1),
    ],
)
def test_only_fractions_get_an_allowance(demands, capacity, routes):
    points = [[(0, 0), (9, 0), (9, 1), (9, 2)]]
    found = cwg.construct_arrays(points, [[7, *demands]], [capacity])
    assert found.feasible[0] and np.count_nonzero(found.tours == 0) == routes


def test_a_window_that_is_just_met_is_kept():
    points, windows = (
        [[(0, 0), (3, 4), (6, 8), (1, 1)]],
        [[(0, 20), (5, 5), (10, 10), (0, 2**0.5)]],
    )
    found = cwg.construct_arrays(points, [[0, 1, 1, 1]], 9, windows=windows)
    assert found.feasible[0] and found.costs[0] == pytest.approx(20 + 2 * 2**0.5)


def test_problems_without_feasible_routes_are_marked_and_still_complete():
    given = data_set(6, 20, timed=True)
    given["demands"][1, 4], given["windows"][3, 7], given["windows"][4, 0] = (
        1.5,
        (0, 0),
        (0, 0.5),
    )
    with pytest.warns(cwg.SeedWarning, match="3 of 6 .*: 1, 3, 4. "):
        check(given, cwg.construct_arrays(**given, effort=0.1))


@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("points", (3, 5, 1), np.nan, "Problem 3: node 5 has a coordinate"),
        ("points", (0, 0, 0), np.inf, "Problem 0: node 0 has a coordinate"),
        ("demands", (4, 2), -1, "Problem 4: node 2 has a demand"),
        ("service", (1, 1), np.nan, "Problem 1: node 1 has a service time"),
        ("capacity", 2, 0, "Problem 2: the capacity"),
        ("windows", (2, 6, 1), 0, "Problem 2: the window of node 6 closes"),
        ("windows", (2, 6, 0), -np.inf, "Problem 2: the window of node 6 opens"),
    ],
)
def test_a_faulty_problem_is_named(name, place, value, message, monkeypatch):
    monkeypatch.setattr("pyvrp_cwg.standalone.arrays._CHECKED", 10)
    given = data_set(5, 8, timed=True) | {"capacity": np.ones(5)}
    given[name][place] = value
    with pytest.raises(ValueError, match=message):
        cwg.construct_arrays(**given)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.zeros((8, 2))}, r"points must have shape \(problems"),
        ({"points": [[(0, 0)], [(0, 0), (1, 1)]]}, "different lengths"),
        ({"demands": np.ones((5, 7))}, r"demands must have shape \(5, 8\)"),
        ({"capacity": [1, 2]}, "capacity must be one number"),
        ({"capacity": "1"}, "capacity must be numbers"),
        ({"windows": np.ones((5, 8))}, "windows must have shape"),
    ],
)
def test_a_wrong_shape_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        cwg.construct_arrays(**data_set(5, 8) | change)


def test_no_problems_give_no_rows():
    assert [len(one) for one in cwg.construct_arrays(**data_set(0, 8))] == [0, 0, 0]


def test_memory_grows_only_with_the_answer():
    given = data_set(20_000, 21)
    cwg.construct_arrays(**data_set(1, 21), effort=0)
    tracemalloc.start()
    found = cwg.construct_arrays(**given, effort=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * sum(one.nbytes for one in found) + 10**7


@pytest.mark.parametrize("size", [100, 1100])
def test_ctrl_c_ends_even_one_endless_problem(size):
    cwg.construct_arrays(**data_set(1, size), effort=0.01)
    before = threading.active_count()
    (timer := threading.Timer(0.3, _thread.interrupt_main)).start()
    with pytest.raises(KeyboardInterrupt):
        cwg.construct_arrays(**data_set(1, size), effort=10**7, threads=1)
    timer.join()
    assert threading.active_count() <= before


def test_the_bar_counts_problems(capsys):
    cwg.construct_arrays(**data_set(70, 9), effort=0, display=True)
    assert "70/70" in capsys.readouterr().err
