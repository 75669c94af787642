"""Compiling stops the clock of the call that waits for it, and no other."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from pyvrp_cwg.jit import waiting
from pyvrp_cwg.machine import clock
from pyvrp_cwg.machine.threads import in_threads


@pytest.fixture
def time(monkeypatch):
    now = [0.0]
    for module in clock, waiting:
        monkeypatch.setattr(module, "perf_counter", lambda: now[0])
    monkeypatch.setattr(waiting.own_account(), "books", (0.0, None))
    return now


def compile_for(time, seconds):
    with waiting.as_compiling():
        time[0] += seconds


def test_another_threads_compiling_leaves_a_budget_alone(time):
    budget = clock.Clock(30)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(compile_for, time, 20).result()
    assert budget.left == 10


def test_a_calls_own_threads_stop_its_clock(time):
    budget = clock.Clock(30)
    in_threads(lambda seconds: compile_for(time, seconds), [20, 0], 2)
    assert budget.left == 30


def test_a_clock_stands_still_and_never_runs_backwards(time):
    budget = clock.Clock(30)
    time[0] += 1
    with waiting.as_compiling():
        compile_for(time, 5)
        time[0] += 5
        assert budget.elapsed == 1
    time[0] += 2
    assert budget.elapsed == 3
