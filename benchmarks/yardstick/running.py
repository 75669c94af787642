"""Runs contenders on the same cases and seeds, in turns, so that they share noise."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple

from benchmarks.yardstick.suite import EFFORT_FACTORS, Case

_ROOT = Path(__file__).parents[2]
_LONGEST_JOB = 300  # seconds


class Contender(NamedTuple):
    label: str
    overrides: dict | None = None
    without: tuple = ()  # shortcuts
    python: str | None = None  # that has another version
    alone: bool = False  # PyVRP without us
    counts_moves: bool = False


class Race(NamedTuple):
    case: Case
    contenders: list[Contender]
    seeds: range
    effort: float | None = 1.0  # None for each version's default
    seconds: float | None = None  # for `solve`, in place of an effort


class Run(NamedTuple):
    cost: int
    feasible: bool
    work: int
    seconds: float  # of the processor
    moves: dict | None


class _Worker:
    def __init__(self, python):
        variables = {
            "NUMBA_NUM_THREADS": "1",
            "PYTHONPATH": "" if python else str(_ROOT),
        }
        self.process = subprocess.Popen(
            [python or sys.executable, Path(__file__).with_name("worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
        )

    def ask(self, *message):
        timer = threading.Timer(_LONGEST_JOB, self.process.kill)
        timer.start()
        try:
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        finally:
            timer.cancel()


def _run(race, workers):
    """Each contender's runs, by seed."""
    # Another version may keep its rules in other modules, so they go by name.
    rules = [(type(one).__name__, vars(one)) for one in race.case.rules or ()]
    case, runs = race.case, [[] for _ in race.contenders]
    source = case.source() if callable(case.source) else case.source
    factor = EFFORT_FACTORS.get(case.family, 1)
    effort = race.effort and race.effort * factor
    try:
        for python in {one.python for one in race.contenders}:
            if python not in workers:
                workers[python] = _Worker(python)
            workers[python].ask("load", source, race.seconds is not None, rules)
        for seed in race.seeds:
            turns = list(zip(race.contenders, runs))
            for one, own in turns[:: -1 if seed % 2 else 1]:
                job = seed, effort, race.seconds, one.alone
                reply = workers[one.python].ask(
                    "run", job, one.overrides, one.without, one.counts_moves
                )
                own.append(Run(*reply))
    except EOFError:
        raise RuntimeError(
            f"A worker failed or ran out of time on {case.key}."
        ) from None
    return runs


def run_races(races, num_processes):
    """Yields each race with its runs, in order. Each race has a core to itself."""
    cores, idle = [{} for _ in range(num_processes)], SimpleQueue()
    for core in cores:
        idle.put(core)

    def on_a_core(race):
        core = idle.get()
        try:
            return race, _run(race, core)
        finally:
            idle.put(core)

    pool = ThreadPoolExecutor(num_processes)
    try:
        yield from pool.map(on_a_core, races)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for core in cores:
            for worker in core.values():
                worker.process.kill()
                worker.process.wait()
