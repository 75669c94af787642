"""Faulty arguments get an error that names the cause, and inputs stay as they are."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter import problems, series
from tests.support import cvrp, generated, make_data

COORDS, DEMANDS = [(0, 0), (3, 4), (6, 8)], [0, 1, 1]


@pytest.mark.parametrize(
    ("coords", "demands", "capacity", "cause"),
    [
        ([1, 2, 3], DEMANDS, 2, r"shape \(n, 2\)"),
        (np.zeros((0, 2)), [], 2, r"shape \(n, 2\)"),
        ([(0, 0), (1,)], [0, 1], 2, "coords must be numbers"),
        ([("a", "b")], [0], 2, "real numbers"),
        ([(0, 0), (np.nan, 1), (2, 2)], DEMANDS, 2, "row 1 is NaN"),
        ([(0, 0), (1e300, 1), (2, 2)], DEMANDS, 2, "Distances .* overflow"),
        (COORDS, [0, 1], 2, r"demands must have shape \(3,\)"),
        (COORDS, [0, 1, -1], 2, "negative, but row 2"),
        (COORDS, [0, 1.5, 1], 2, "whole, but row 1"),
        (COORDS, [0, 1 << 70, 1], 2, "Demands .* overflow"),
        (COORDS, [0, 1 << 61, 1 << 61], 2, "Demands .* overflow"),
        (COORDS, DEMANDS, -1, "capacity must not be negative"),
        (COORDS, DEMANDS, [1, 2], "capacity must be one number"),
    ],
)
def test_bad_arrays(coords, demands, capacity, cause):
    with pytest.raises(ValueError, match=cause):
        cwg.Problem.from_coordinates(coords, demands, capacity)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("shape", -1),
        ("shape", np.nan),
        ("tabu_size", 0),
        ("band_size", 0.5),
        ("block_size", 33),
        ("lapr", "no"),
    ],
)
def test_bad_savings_params(name, value):
    with pytest.raises(ValueError, match=name):
        cwg.SavingsParams(**{name: value})


@pytest.mark.parametrize("call", [cwg.initial_solution, cwg.initial_population])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("effort", -1),
        ("effort", np.inf),
        ("seed", -1),
        ("seed", 1.5),
        ("device", "tpu"),
        ("savings", 3),
        ("time_limit", -1),
    ],
)
def test_bad_options(call, name, value):
    with pytest.raises(ValueError, match=name):
        call(generated(3), **{name: value})


def test_the_wrong_kind_of_problem():
    """Each error points to the function that does take it."""
    with pytest.raises(TypeError, match="from_data"):
        cwg.construct([(0, 0), (3, 4)])
    with pytest.raises(TypeError, match=r"pyvrp_cwg\.read"):
        cwg.initial_solution("X-n101-k25.vrp")
    with pytest.raises(TypeError, match="MaxRuntime"):
        cwg.solve(generated(3), 10)


def test_matrices_that_would_overflow():
    huge, fine = [[0, 1, 1], [1, 0, 1 << 62], [1, 1, 0]], 1 - np.eye(3)
    with pytest.raises(ValueError, match=r"Distances .* overflow"):
        cwg.initial_solution(cvrp(huge, DEMANDS, 2))
    with pytest.raises(ValueError, match=r"Durations .* overflow"):
        cwg.initial_solution(
            make_data(fine, [{"tw_late": 9}] * 2, [{}], durations=huge)
        )


def test_inputs_are_neither_changed_nor_held():
    coords, demands = np.array(COORDS, float), np.array([7, 1, 1])
    problem = cwg.Problem.from_coordinates(coords, demands, 2)
    assert cwg.construct(problem).cost == 20
    assert coords.tolist() == [[0, 0], [3, 4], [6, 8]] and demands.tolist() == [7, 1, 1]
    coords[:] = np.nan
    assert cwg.construct(problem).cost == 20


def test_no_matrix_is_copied():
    data = generated(5)
    assert np.shares_memory(
        cwg.Problem.from_data(data).geometry.distances[0], data.distance_matrix(0)
    )


def test_an_unknown_pyvrp_that_does_not_fit(monkeypatch):
    monkeypatch.setattr(series, "VERSION", "0.99.0")
    assert cwg.initial_solution(generated(3)).is_feasible()
    monkeypatch.setitem(problems.VEHICLE_FIELDS, "count", "renamed_since")
    with pytest.raises(RuntimeError, match=r"0\.99\.0 does not fit.*pip install"):
        cwg.initial_solution(generated(3))
