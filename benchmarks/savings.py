"""The speed of plain Clarke-Wright (effort=0), against a baseline in the same run."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numpy as np

import pyvrp_cwg as cwg
from benchmarks.baselines import or_tools_savings, pruned_savings
from benchmarks.common import apart, files, main, peak_memory, raced, show, timed
from pyvrp_cwg.formats.generate import generate


def plain(coords, demands, capacity):
    return cwg.construct(
        cwg.Problem.from_coordinates(coords, demands, capacity), effort=0
    )


def arrays(path):
    problem = cwg.Problem.from_file(path)
    return (
        problem.geometry.coords,
        problem.delivery[:, 0],
        int(problem.fleet.capacity[0, 0]),
    )


def coordinates():
    rows = []
    for path in files("CVRP-XXL"):
        instance = arrays(path)
        baselines = [partial(pruned_savings, *instance, workers) for workers in (1, -1)]
        ours, *theirs = raced(partial(plain, *instance), *baselines, rounds=4)
        rows.append([path.stem, ours, theirs[0], theirs[0] / ours, theirs[1] / ours])
    header = [
        "Instance",
        "Ours s",
        "k-d tree savings s",
        "Times faster",
        "With its query threaded",
    ]
    show("From coordinates, on one thread", header, rows)


def matrix():
    rows = []
    for path in files("CVRP-XXL", ["Ghent1", "Brussels2"]):
        data = cwg.read(path, "round")
        call = partial(cwg.initial_solution, data, effort=0)
        ours, one_read = raced(call, data.distance_matrix(0).max, rounds=5)
        tracemalloc.start()
        cwg.initial_solution(data, effort=0)
        rows.append(
            [
                path.stem,
                ours,
                one_read,
                ours / one_read,
                tracemalloc.get_traced_memory()[1] / 1e6,
            ]
        )
        tracemalloc.stop()
    show(
        "From ProblemData",
        ["Instance", "Ours s", "matrix.max() s", "Ratio", "Extra MB"],
        rows,
    )


def or_tools():
    rows = []
    for path in files("CVRP", ["X-n1001-k43"]) + files("CVRP-XXL", ["Leuven2"]):
        data, (_, demands, capacity) = cwg.read(path, "round"), arrays(path)
        ours, solution = timed(cwg.initial_solution, data, effort=0, repeats=9)
        lists = data.distance_matrix(0).tolist(), demands.tolist()
        theirs, cost = timed(
            or_tools_savings, *lists, capacity, solution.num_routes() + 10
        )
        rows.append([path.stem, ours, theirs, theirs / ours, solution.distance(), cost])
    show(
        "OR-Tools",
        ["Instance", "Ours s", "Theirs s", "Times faster", "Our cost", "Their cost"],
        rows,
    )


def _grow(options):
    small = timed(plain, *generate(100_000, **options), repeats=4)[0]
    large = timed(plain, *generate(1_000_000, **options), repeats=2)[0]
    return small, large, large / small, peak_memory() / 1e9


def scaling():
    kinds = {
        "default": {},
        "unit demands, long routes": {
            "demands": "unit",
            "route_size": 100,
            "layout": "random",
        },
        "demands 1-100": {"demands": "1-100", "route_size": 10, "layout": "random"},
        "demands 50-100, corner depot": {"demands": "50-100", "depot": "corner"},
    }
    rows = [
        [name, *(apart(_grow, options, limit=400) or ["timed out"] * 4)]
        for name, options in kinds.items()
    ]
    show(
        "Generated instances",
        ["Kind", "100,000 s", "1,000,000 s", "Ratio", "Peak GB"],
        rows,
    )


def degenerate():
    rng, steps = np.random.default_rng(0), np.arange(10_000)
    angles = 2 * np.pi * steps / len(steps)
    layouts = {
        "coincident": np.full((len(steps), 2), 500),
        "ring": 5000 * np.column_stack([np.cos(angles), np.sin(angles)]),
        "line": np.column_stack([steps, 0 * steps]),
        "grid": np.column_stack(divmod(steps, 100)),
        "far cluster": 1e6 + rng.integers(0, 30, (len(steps), 2)),
    }
    rows, demands = [], rng.integers(1, 11, len(steps) + 1)
    for name, points in layouts.items():
        instance = np.vstack([(0, 0), points]), demands, 100
        seconds = timed(plain, *instance, repeats=2)[0]
        tracemalloc.start()
        plain(*instance)
        rows.append([name, seconds, tracemalloc.get_traced_memory()[1] / 1e6])
        tracemalloc.stop()
    show("10,000 clients", ["Layout", "Seconds", "Peak MB"], rows)


def start_up():
    def process(path, seeding, repeats):
        program = f"import pyvrp; data = pyvrp.read({str(path)!r}, 'round'); {seeding}"
        options = {
            "env": os.environ | {"NUMBA_CACHE_DIR": cache},
            "capture_output": True,
        }
        command = [sys.executable, "-c", program]
        return timed(
            subprocess.run, command, check=True, timeout=300, repeats=repeats, **options
        )[0]

    rows, seeding = [], "import pyvrp_cwg; pyvrp_cwg.initial_solution(data, effort={})"
    (x,), (windows,) = files("CVRP", ["X-n1001-k43"]), files("VRPTW", ["R1_10_4"])
    for path, effort in (x, 0), (x, 1), (windows, 1):
        with tempfile.TemporaryDirectory() as cache:
            base = process(path, "", 3)
            first, later = (
                process(path, seeding.format(effort), repeats) for repeats in (1, 3)
            )
        rows.append([path.stem, effort, first - base, later - base])
    show(
        "Seconds on top of importing PyVRP and reading",
        ["Instance", "Effort", "First process", "Later"],
        rows,
    )


if __name__ == "__main__":
    main(coordinates, matrix, or_tools, scaling, degenerate, start_up)
