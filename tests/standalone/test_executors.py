"""Refining on the workers of an executor or a Dask cluster."""

import multiprocessing
import os
import signal
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg import cli
from pyvrp_cwg.formats.generate import generate, write_instance
from pyvrp_cwg.machine import clock
from pyvrp_cwg.machine.workers import Workers
from tests import business
from tests.standalone.clusters import occupy, pause
from tests.support import generated


def scattered(size):
    rng = np.random.default_rng(size)
    points, loads = rng.integers(0, 10**4, (size, 2)), rng.integers(1, 10, size)
    return cwg.Problem.from_coordinates(points, loads, 60)


class Noting(ThreadPoolExecutor):
    """Keeps the size of each job, and fails those that it is told to."""

    def __init__(self, fails=lambda turn: False):
        super().__init__(3)
        self.sizes, self._fails = [], fails

    def submit(self, function, job):
        self.sizes.append(len(job))
        return super().submit(function, b"" if self._fails(len(self.sizes)) else job)


def test_parts_give_the_routes_of_threads_and_travel_alone():
    largest = []
    for size in 3000, 12_000:
        with Noting() as pool:
            built = cwg.construct(scattered(size), effort=0.1, executor=pool)
        usual = cwg.construct(scattered(size), effort=0.1)
        assert built.routes == usual.routes
        assert built.stats.iterations == usual.stats.iterations
        largest.append(max(pool.sizes))
    assert largest[1] < 1.2 * largest[0] and max(largest) < 200_000


@pytest.mark.parametrize(("size", "effort"), [(40, 35), (1700, 0.1)])
def test_founders_and_blocks_of_matrices_do_too(size, effort):
    data = business.model("technicians", size)
    with Noting() as pool:
        solution = cwg.initial_solution(data, effort=effort, executor=pool)
    assert pool.sizes and solution == cwg.initial_solution(data, effort=effort)


def test_matrices_are_sent_once_to_each_worker():
    with Noting() as pool:
        cwg.initial_solution(generated(3000), effort=2, executor=pool)
    large = [size for size in pool.sizes if size > 200_000]
    assert 1 <= len(large) <= 3 < len(pool.sizes) / 4


def test_solve_takes_one_and_names_a_wrong_one():
    data = generated(1500)
    with Noting() as pool:
        assert cwg.solve(
            data, MaxIterations(1), effort=0.1, executor=pool
        ).is_feasible()
    assert pool.sizes
    for wrong in "tcp://localhost:8786", ThreadPoolExecutor:
        with pytest.raises(TypeError, match="executor must be"):
            cwg.initial_solution(data, executor=wrong)


def test_jobs_that_fail_or_are_refused_are_done_here():
    problem = scattered(3000)
    usual = cwg.construct(problem, effort=0.2).routes
    with Noting(lambda turn: turn % 3 == 0) as pool:
        with pytest.warns(
            cwg.SeedWarning, match="executor failed .*EOFError"
        ) as caught:
            assert cwg.construct(problem, effort=0.2, executor=pool).routes == usual
        assert len(caught) == 1
    with pytest.warns(cwg.SeedWarning, match="after shutdown"):
        assert cwg.construct(problem, effort=0.2, executor=pool).routes == usual


class Deaf(Executor):
    def __init__(self):
        self.futures = []

    def submit(self, *_):
        self.futures.append(Future())
        return self.futures[-1]


def test_an_effort_does_not_wait_for_workers_that_never_answer():
    problem, deaf = scattered(3000), Deaf()
    built = cwg.construct(problem, effort=0.2, executor=deaf)
    assert built.routes == cwg.construct(problem, effort=0.2).routes
    assert deaf.futures and all(one.cancelled() for one in deaf.futures)


def test_a_budget_loses_nothing_to_workers_that_never_answer(monkeypatch):
    def tick():
        time[0] += 0.002
        return time[0]

    problem, time, deaf = scattered(3000), [0.0], Deaf()
    monkeypatch.setattr(clock, "perf_counter", tick)
    with pytest.warns(cwg.SeedWarning, match="busy, starting or far") as caught:
        built = cwg.construct(problem, budget=3, threads=1, executor=deaf)
    assert time[0] < 3.3 and len(caught) == 1
    assert deaf.futures and all(one.cancelled() for one in deaf.futures)
    assert built.cost < 1.01 * cwg.construct(problem, budget=3, threads=1).cost


def killing(pids):
    """An ``on_best`` that kills these processes once refinement is under way."""
    calls = []

    def on_best(plan):
        calls.append(plan)
        while len(calls) > 1 and pids:
            os.kill(pids.pop(), signal.SIGKILL)

    return on_best


@pytest.mark.slow
def test_a_pool_that_loses_a_process_loses_nothing():
    problem = scattered(6000)
    usual = cwg.construct(problem).routes
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        victims = [pool.submit(os.getpid).result()]
        with pytest.warns(cwg.SeedWarning, match="BrokenProcessPool"):
            built = cwg.construct(problem, executor=pool, on_best=killing(victims))
    assert built.routes == usual and not victims


def num_jobs(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_loses_nothing(client, tmp_path, capsys):
    problem, victims = scattered(6000), [min(client.run(os.getpid).values())]
    built = cwg.construct(problem, effort=10, executor=client, on_best=killing(victims))
    assert built.routes == cwg.construct(problem, effort=10).routes and not victims
    assert (so_far := num_jobs(client)) >= 30

    write_instance(tmp_path / "a.vrp", "a", generate(2000, seed=1))
    for name, more in (
        ("here", []),
        ("there", ["--scheduler", client.scheduler.address]),
    ):
        words = ["seed", tmp_path / "a.vrp", "-o", tmp_path / f"{name}.sol", *more]
        assert cli.main([*map(str, words)]) == 0
    assert (tmp_path / "here.sol").read_text() == (tmp_path / "there.sol").read_text()
    assert num_jobs(client) > so_far

    client.cluster.scale(0)
    assert cwg.construct(problem, effort=10, executor=client).routes == built.routes


@pytest.mark.slow
@pytest.mark.parametrize("block", [occupy, pause])
def test_the_caller_does_the_work_of_a_cluster_that_cannot(client, block):
    problem = scattered(3000)
    usual, release = cwg.construct(problem, effort=0.3), block(client)
    try:
        assert (
            cwg.construct(problem, effort=0.3, executor=client).routes == usual.routes
        )
        with pytest.warns(cwg.SeedWarning, match="busy, starting or far") as caught:
            built = cwg.construct(problem, budget=3, executor=client)
    finally:
        release()
    assert len(caught) == 1 and built.stats.iterations > 0
    assert built.cost < cwg.construct(problem, effort=0).cost


@pytest.mark.slow
def test_a_cluster_is_sent_no_large_graph(client, recwarn):
    data = generated(3000)
    solution = cwg.initial_solution(data, effort=0.3, executor=client.get_executor())
    assert solution == cwg.initial_solution(data, effort=0.3)
    assert num_jobs(client) > 10
    assert not [one.message for one in recwarn if issubclass(one.category, UserWarning)]


@pytest.mark.slow
def test_a_cluster_is_counted_by_its_workers_and_an_adaptive_one_grows(client):
    client.cluster.scale(3)
    client.wait_for_workers(3)
    assert Workers(client.get_executor()).count == Workers(client).count == 3

    def on_best(_):
        targets.append(client.sync(client.scheduler.adaptive_target))
        return targets[-1] > 0

    client.retire_workers([*client.nthreads()])
    targets = []
    assert client.sync(client.scheduler.adaptive_target) == Workers(client).count == 0
    cwg.construct(scattered(6000), effort=5, executor=client, on_best=on_best)
    assert targets[-1] > 0
