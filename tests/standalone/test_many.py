"""``construct_many``."""

import os
import signal
import threading
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.standalone import many
from tests import business
from tests.standalone.models import small_problems
from tests.support import cvrp, generated, posix, set_threads

HEAVY = cwg.Problem.from_coordinates([(0, 0), (300, 400)], [0, 11], 10)


@pytest.fixture(scope="module")
def batch():
    """Of every kind, with the routes that each gets alone."""
    problems = [*small_problems(9), generated(300), generated(5)]
    problems += [business.model(kind, 20) for kind in ("week", "reloading")]
    problems.append(cwg.Problem.from_coordinates([(0, 0)], [0], 1))
    return problems, summary(cwg.construct(one, effort=0.1, seed=3) for one in problems)


def summary(constructions):
    return [(one.routes, one.vehicle_types, one.cost) for one in constructions]


@pytest.mark.parametrize("threads", [1, 3])
def test_each_gets_the_routes_of_construct(batch, threads, monkeypatch):
    set_threads(monkeypatch, threads)
    monkeypatch.setattr(many, "_CHUNK", 2)
    problems, expected = batch
    assert summary(cwg.construct_many(iter(problems), effort=0.1, seed=3)) == expected


@pytest.mark.parametrize(
    "kind", ["threads", pytest.param("processes", marks=pytest.mark.slow)]
)
def test_an_executor_changes_no_route(batch, kind):
    problems, expected = batch
    spawning = get_context("spawn")
    pool = (
        ThreadPoolExecutor(2) if kind == "threads" else ProcessPoolExecutor(1, spawning)
    )
    with pool:
        pool.submit(int).result()
        built = cwg.construct_many(problems, effort=0.1, seed=3, executor=pool)
    assert summary(built) == expected


def test_nothing_in_gives_nothing_out():
    assert cwg.construct_many([]) == cwg.construct_many(iter(())) == []


def test_only_a_chunk_of_matrices_is_held(monkeypatch):
    monkeypatch.setattr(many, "_CHUNK_BYTES", 100_000)
    alive, most = [], 0

    def problems():
        nonlocal most
        for seed in range(40):
            problem = cwg.Problem.from_data(generated(40, seed=seed))
            assert isinstance(problem.geometry, Matrices)
            alive.append(weakref.ref(problem.geometry))
            most = max(most, sum(one() is not None for one in alive))
            yield problem

    built = cwg.construct_many(problems(), effort=0, threads=1)
    assert len(built) == 40 and 1 < most <= 5
    assert sum(one() is not None for one in alive) == 0


def test_one_warning_counts_the_infeasible_problems():
    problems = [*small_problems(2), HEAVY, *small_problems(1), HEAVY]
    with pytest.warns(cwg.SeedWarning) as caught:
        built = cwg.construct_many(problems, effort=0.01)
    assert [one.feasible for one in built] == [True, True, False, True, False]
    (message,) = (str(one.message) for one in caught)
    assert message.startswith(
        "2 of 5 problems got no feasible routes: 2, 4. Problem 2:"
    )
    assert "fits no vehicle" in message and caught[0].filename == __file__


@pytest.mark.parametrize("wrap", [list, iter])
def test_an_error_names_the_position(wrap):
    with pytest.raises(TypeError, match=r"^Problem 2: Expected a Problem.*not a str"):
        cwg.construct_many(wrap([HEAVY, HEAVY, "a.vrp"]))
    huge = cvrp(np.array([[0, 1 << 61], [1 << 61, 0]]), [0, 1], 1)
    with pytest.raises(ValueError, match=r"^Problem 1: Distances as large as"):
        cwg.construct_many(wrap([generated(5), huge]))
    for bad in HEAVY, "a.vrp":
        with pytest.raises(TypeError, match="problems must be an iterable"):
            cwg.construct_many(bad)


def test_the_bar_counts_every_problem(capsys):
    cwg.construct_many(small_problems(7), effort=0, display=True)
    assert "7/7" in capsys.readouterr().err


@posix
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_long_searches_and_starts_no_more(threads, monkeypatch):
    set_threads(monkeypatch, threads)
    begun, construct_with = [], many.construct_with

    def noting(problem, settings):
        begun.append(own := threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)))
        if own is begun[0]:
            own.start()
        return construct_with(problem, settings)

    cwg.construct(generated(100), effort=9)  # so that nothing is left to compile
    monkeypatch.setattr(many, "construct_with", noting)
    with pytest.raises(KeyboardInterrupt):
        cwg.construct_many([generated(100)] * 50, effort=10**6)
    assert len(begun) <= threads
