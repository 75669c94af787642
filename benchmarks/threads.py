"""Two threads, more threads than cores, and cores that are busy. It needs Linux."""

import os
from itertools import product
from statistics import fmean
from unittest.mock import patch

from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from benchmarks.common import (
    FAMILIES,
    best_known,
    files,
    in_two_lanes,
    main,
    show,
    timed,
)
from pyvrp_cwg.machine import threads

SECONDS, SEEDS = 5, 2
LARGE = "n1421-k12", "n1608-k488", "n1654-k322", "n2307-k13", "n2587-k114"


def _runs(cases, count):
    runs = [
        (*timed(cwg.solve, data, MaxRuntime(SECONDS), seed, threads=count), cost)
        for data, cost in cases
        for seed in range(SEEDS)
    ]
    gap = fmean(100 * (result.cost() / cost - 1) for _, result, cost in runs)
    return gap, max(took for took, _, _ in runs)


def _gap(path, seconds, seed, count):
    rounding = FAMILIES.get(path.parent.name, "round")
    problem = cwg.Problem.from_file(path, rounding)
    cwg.construct(problem, effort=0.01, threads=count)  # so that kernels are loaded
    built = cwg.construct(problem, budget=seconds, seed=seed, threads=count)
    return 100 * (built.cost / best_known(path, rounding) - 1)


def two_cores():
    small = files("CVRP-small", ["X-n176-k26", "X-n214-k11", "X-n247-k50"])
    small += files("MTVRPTWR", ["R2_2_03R0.75", "R2_2_10R0.25"])
    large = files("CVRP-XL", [f"XLTEST-{name}" for name in LARGE])
    rows = []
    for stops, paths in ("About 200", small), ("About 2,000", large):
        cases = [*product(paths, range(SEEDS))]
        jobs = [(path, SECONDS, seed, 1) for path, seed in cases]
        two = [_gap(path, 0.6 * SECONDS, seed, 2) for path, seed in cases]
        rows.append([stops, fmean(in_two_lanes(_gap, jobs, SECONDS)), fmean(two)])
    header = ["Clients", f"One thread, {SECONDS} s", f"Two, {0.6 * SECONDS:g} s"]
    show("Mean gaps", header, rows)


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
    main(two_cores, one_core)
