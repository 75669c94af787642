"""Threads, child processes and Ctrl-C."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from tests.support import ROOT, posix

pytestmark = pytest.mark.slow


def routes_for(seed):
    problem = cwg.Problem.from_coordinates(*generate(1500))
    return cwg.construct(problem, effort=0.05, seed=seed).routes


def test_calls_from_several_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(routes_for, range(6))) == [
            routes_for(seed) for seed in range(6)
        ]


@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_calls_from_workers_after_a_call_in_the_parent(method):
    expected = [routes_for(0), routes_for(1)]
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(routes_for, [0, 1]).get(300) == expected


ENDLESS = """
import threading, pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate

problem = cwg.Problem.from_coordinates(*generate(3000))
cwg.construct(problem, effort=0.001)
threading.Timer(1, print, ["working"], {"flush": True}).start()
cwg.construct(problem, effort=1e9)
"""


@posix
def test_ctrl_c_stops_work_that_would_take_years():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS], cwd=ROOT, **pipes
    ) as process:
        try:
            assert process.stdout.readline() == "working\n"
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
