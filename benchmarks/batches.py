"""Many small problems: against another version, on threads, and beside other codes."""

import argparse
import os
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import fmean
from time import perf_counter
from types import SimpleNamespace

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from benchmarks.common import Skipped, best_known, files, main, raced, show, timed
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.formats.instance import read_instance
from tests.support import objective

OPTIONS = SimpleNamespace()
ROUNDS = 3
# It runs under either version, so it uses only the names that both have.
_SERVER = """
import pickle, sys, time, warnings, pyvrp_cwg as cwg
warnings.simplefilter("ignore")
while sys.stdin.buffer.peek(1):
    sources, effort, seed = pickle.load(sys.stdin.buffer)
    problems = [getattr(cwg.Problem, name)(*rest) for name, *rest in sources * 2]
    options = {"effort": effort, "seed": seed, "threads": 1}
    if seed == 0:  # so that all is compiled
        [cwg.construct(one, effort=min(effort, 0.1)) for one in problems[len(sources):]]
    began = time.perf_counter()
    costs = [cwg.construct(one, **options).cost for one in problems[: len(sources)]]
    pickle.dump((time.perf_counter() - began, costs), sys.stdout.buffer)
    sys.stdout.buffer.flush()
"""


def _server(python):
    return subprocess.Popen(
        [python, "-c", _SERVER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=Path(python).parent,
        env=os.environ | {"PYTHONPATH": ""},
    )


def _ask(server, *message):
    pickle.dump(message, server.stdin)
    server.stdin.flush()
    return pickle.load(server.stdout)


def against():
    """Both take turns on ten problems at a time, so that they share the noise."""
    if not OPTIONS.against:
        raise Skipped("give --against.")
    xml = [("from_file", str(path), "round") for path in files("CVRP-XML")]
    solomon = [("from_file", str(path), "exact") for path in files("Solomon")]
    twenty = [("from_coordinates", *generate(20, k, route_size=6)) for k in range(100)]
    servers, rows = [_server(OPTIONS.against), _server(sys.executable)], []
    for name, sources, effort in (
        *(("CVRP-XML", xml, effort) for effort in (0, 0.1, 1)),
        ("20 clients", twenty, 1),
        ("Solomon", solomon, 1),
    ):
        seconds, costs = np.zeros(2), [[], []]
        for seed in range(ROUNDS):
            for first in range(0, len(sources), 10):
                for side, server in enumerate(servers):
                    took, found = _ask(
                        server, sources[first : first + 10], effort, seed
                    )
                    seconds[side] += took
                    costs[side] += found
        each = 1000 * seconds / len(costs[0])
        change = 100 * (np.divide(costs[1], costs[0]) - 1)
        error = 2 * change.std() / len(change) ** 0.5
        ratio, cost = each[1] / each[0], f"{change.mean():+.2f} ± {error:.2f}"
        rows.append([name, f"{effort:g}", *each.tolist(), float(ratio), cost])
    for server in servers:
        server.communicate()
    header = ["Problems", "Effort", "Other, ms", "Ours, ms", "Ratio", "Cost, %"]
    show("construct on one thread", header, rows)


def threads():
    rng, rows = np.random.default_rng(0), []
    for effort, count in (0, 10_000), (0.1, 1000), (1, 120):
        points = rng.integers(10_000, size=(count, 101, 2))
        demands = rng.integers(1, 10, (count, 101))
        problems = [*map(cwg.Problem.from_coordinates, points, demands, [50] * count)]
        calls = (
            partial(cwg.construct_many, problems),
            partial(cwg.construct_arrays, points, demands, 50),
        )
        seconds = raced(
            *(
                partial(call, effort=effort, threads=threads)
                for call in calls
                for threads in (1, 2)
            ),
            rounds=ROUNDS,
        )
        for call, one, two in zip(calls, seconds[::2], seconds[1::2]):
            paces = count / one, count / two, one / two
            rows.append([call.func.__name__, f"{effort:g}", *paces])
    show("Problems a second", ["Call", "Effort", "One thread", "Two", "Ratio"], rows)


def making():
    points = generate(100)
    data = cwg.Problem.from_coordinates(*points).to_data()
    calls = {
        "from_coordinates": lambda: cwg.Problem.from_coordinates(*points),
        "from_data": lambda: cwg.Problem.from_data(data),
    }
    rows = [[name, 1000 * timed(call, repeats=500)[0]] for name, call in calls.items()]
    show("Making a problem of 100 clients", ["Call", "ms"], rows)


def _hygese(instance, seconds):
    import hygese

    problem = instance.problem
    settings = hygese.AlgorithmParameters(timeLimit=seconds)
    result = hygese.Solver(settings, verbose=False).solve_cvrp(
        {
            "x_coordinates": instance.coords[:, 0],
            "y_coordinates": instance.coords[:, 1],
            "demands": problem.delivery[:, 0],
            "vehicle_capacity": problem.fleet.capacity.item(),
        }
    )
    return result.cost if result.routes else np.inf


def _pyvrp(data, seconds):
    best = pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False).best
    return objective(best) if best.is_feasible() else np.inf


def peers():
    """The others get the time that we took. Their gaps leave out infeasible runs."""
    from matplotlib.figure import Figure

    paths = files("CVRP-XML")
    optima = np.array([*map(best_known, paths)])
    problems = [cwg.Problem.from_file(path, "round") for path in paths]
    others = {
        "hygese": (_hygese, [read_instance(path, "round") for path in paths]),
        "PyVRP": (_pyvrp, [one.to_data() for one in problems]),
    }
    curves, rows = {name: [] for name in ("pyvrp_cwg", *others)}, []

    def note(name, effort, began, costs):
        pace, gaps = len(paths) / (perf_counter() - began), 100 * (costs / optima - 1)
        curves[name].append((pace, fmean(gaps[gaps < np.inf])))
        rows.append([f"{effort:g}", name, *curves[name][-1], int(sum(gaps < np.inf))])

    for effort in 0, 0.01, 0.1, 1, 5:
        cwg.construct(problems[0], effort=effort)
        began = perf_counter()
        built = cwg.construct_many(problems, effort=effort, threads=1)
        note("pyvrp_cwg", effort, began, [one.cost for one in built])
        seconds = 1 / curves["pyvrp_cwg"][-1][0]
        for name, (solve, inputs) in others.items() if effort >= 0.1 else ():
            began = perf_counter()
            note(name, effort, began, [solve(one, seconds) for one in inputs])
    show("CVRP-XML", ["Effort", "Solver", "A second", "Gap", "Feasible"], rows)

    figure = Figure((7, 4), layout="constrained")
    axes = figure.add_subplot(
        xscale="log",
        xlabel="Problems of 100 clients a second, on one thread",
        ylabel="Mean gap to the optimum (%)",
    )
    for name, points in curves.items():
        axes.plot(*zip(*points), marker="o", label=name)
    axes.grid(alpha=0.3)
    axes.set_ylim(bottom=0)
    axes.legend()
    figure.savefig(OPTIONS.plot, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", metavar="PYTHON", help="has the other version")
    parser.add_argument("--plot", default="batches.png", help="where to draw the peers")
    main(against, threads, making, peers, parser=parser, options=OPTIONS)
