"""The speed of plain Clarke-Wright (effort=0), against a baseline in the same run."""

import subprocess
import sys
import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import pyvrp_cwg as cwg
from benchmarks.baselines import or_tools_savings, pruned_savings
from benchmarks.common import apart, files, main, peak_memory, raced, show, timed
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.problem.arrays import Fleet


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


def _spread_out(size, windows=False, depots=1, longest=None, fleet=None):
    """Uniform points at a constant density, with demands from 1 to 9."""
    rng, side = np.random.default_rng(0), 300 * size**0.5
    points = rng.uniform(0, side, (size + 1, 2)).round()
    points[0] = side // 2
    problem = cwg.Problem.from_coordinates(points, rng.integers(1, 10, size + 1), 100)
    stops, vehicles = problem.stops[1:], problem.fleet.vehicles
    if windows:
        stops["service"] = 200
        stops["early"] = np.hypot(*(points[1:] - points[0]).T) + rng.integers(
            14_000, size=size
        )
        stops["late"] = stops["early"] + 4000
    if longest:
        vehicles["max_distance"] = longest * side
    if fleet:
        vehicles["count"] = fleet * size
    if depots > 1:
        vehicles = vehicles.repeat(depots)
        vehicles["start"] = vehicles["end"] = np.arange(depots)
        problem.delivery[:depots] = 0
        loads = (
            one.repeat(depots, axis=0)
            for one in (problem.fleet.capacity, problem.fleet.initial_load)
        )
        fleet = Fleet(vehicles, *loads, np.zeros((depots, depots), bool))
        problem = replace(problem, num_depots=depots, fleet=fleet)
    return problem


def _generated(size, **options):
    return cwg.Problem.from_coordinates(*generate(size, **options))


# The smaller size, what to make, and the shape and effort to run it at.
SWEEP = {
    "demands 1-10": (10**5, _generated, 1, 0),
    "demands 1-100": (
        10**5,
        partial(_generated, demands="1-100", route_size=10, layout="random"),
        1,
        0,
    ),
    "long routes": (10**5, partial(_generated, demands="unit", route_size=100), 1, 0),
    "clusters, corner depot": (
        10**5,
        partial(_generated, layout="clustered", depot="corner"),
        1,
        0,
    ),
    "shape 0.7": (10**4, _generated, 0.7, 0),
    "shape 1.4": (10**4, _generated, 1.4, 0),
    "four depots": (10**4, partial(_spread_out, depots=4), 1, 0),
    "limited fleet": (10**4, partial(_spread_out, fleet=0.052), 1, 0),
    "distance limit": (10**4, partial(_spread_out, longest=1.42), 1, 0),
    "time windows": (10**4, partial(_spread_out, windows=True), 1, 0),
    "time windows, effort 0.1": (10**4, partial(_spread_out, windows=True), 1, 0.1),
}


def _grow(name):
    size, make, shape, effort = SWEEP[name]
    options = {
        "effort": effort,
        "savings": cwg.SavingsParams(shape=shape),
        "threads": 1,
    }
    runs = (partial(cwg.construct, make(one), **options) for one in (size, 10 * size))
    small, large = raced(*runs, rounds=1 if effort else 3)
    return size, small, large, large / small, peak_memory() / 1e9


def scaling():
    rows = [
        [name, *(apart(_grow, name, limit=120) or ["timed out"] * 5)] for name in SWEEP
    ]
    header = ["Kind", "Clients", "Seconds", "Ten times as many", "Ratio", "Peak GB"]
    show("Generated instances, on one thread", header, rows)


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


_STARTS = {
    "construct": "cwg.construct(cwg.Problem.from_file(path), effort=0)",
    "initial_solution": "cwg.initial_solution(cwg.read(path), effort=0)",
    "seed": "from pyvrp_cwg.cli import main; main(['seed', path, '--effort', '0'])",
}
_TWICE = """
import time, pyvrp_cwg as cwg
data, seed = cwg.read(path), cwg.initial_solution
for _ in range(2):
    began = time.perf_counter()
    seed(data)
    print(time.perf_counter() - began)
"""


def start_up():
    """Of the package that is installed, so its processes start outside the clone."""

    def process(program):
        path = Path(__file__).parents[1] / "examples" / "city.vrp"
        command = [sys.executable, "-c", f"path = {str(path)!r}\n{program}"]
        options = {"capture_output": True, "cwd": tempfile.gettempdir()}
        return subprocess.run(command, check=True, timeout=300, **options).stdout

    programs = [f"import pyvrp_cwg as cwg; {one}" for one in _STARTS.values()]
    base, *ours = raced(
        *(partial(process, one) for one in ["import pyvrp", *programs]), rounds=10
    )
    rows = [[name, seconds, seconds - base] for name, seconds in zip(_STARTS, ours)]
    show(
        "From start to plain savings",
        ["Call", "Seconds", "Beyond importing PyVRP"],
        rows,
    )
    runs = [map(float, process(_TWICE).split()) for _ in range(10)]
    show(
        "Seconds for a default seed",
        ["First call", "Second"],
        [[*map(min, zip(*runs))]],
    )


if __name__ == "__main__":
    main(coordinates, matrix, or_tools, scaling, degenerate, start_up)
