"""More threads than cores, and cores that are busy. It needs Linux."""

import os
from statistics import fmean
from unittest.mock import patch

from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from benchmarks.common import best_known, files, main, show, timed
from pyvrp_cwg.machine import threads

SECONDS, SEEDS = 5, 2


def _runs(cases, count):
    runs = [
        (*timed(cwg.solve, data, MaxRuntime(SECONDS), seed, threads=count), cost)
        for data, cost in cases
        for seed in range(SEEDS)
    ]
    gap = fmean(100 * (result.cost() / cost - 1) for _, result, cost in runs)
    return gap, max(took for took, _, _ in runs)


def one_core():
    """The last row is told of 16 cores, as if other programs kept 15 of them busy."""
    paths = files("CVRP", ["X-n599-k92", "X-n783-k48", "X-n1001-k43"])
    cases = [(cwg.read(path, "round"), best_known(path, "round")) for path in paths]
    cwg.initial_solution(cases[0][0])
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rows = [[str(count), *_runs(cases, count)] for count in (1, 64)]
    with patch.object(threads, "usable_cores", lambda: 16):
        rows.append(["16, on busy cores", *_runs(cases, 16)])
    show(f"{SECONDS} s on one core", ["Threads", "Gap", "Longest, s"], rows)


if __name__ == "__main__":
    main(one_core)
