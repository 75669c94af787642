"""Seeds against those of another installed version, on one thread each."""

import argparse
import json
import os
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

import pyvrp_cwg as cwg
from benchmarks.common import FAMILIES, best_known, files, main, show, spread, timed
from pyvrp_cwg.harness.runs import gap

options = argparse.Namespace()

# Uses only what every version has.
OTHER = """
import json, sys, pyvrp_cwg as cwg
path, round_func, effort, seeds = json.loads(sys.argv[1])
problem = cwg.Problem.from_file(path, round_func)
cwg.construct(problem, effort=0.01)
runs = [cwg.construct(problem, effort=effort, seed=seed) for seed in range(seeds)]
print(json.dumps([(run.cost, run.stats.total_seconds) for run in runs]))
"""


def _compare(job):
    """Mean gap and seconds of the other version, and then of this one."""
    path, round_func, python, effort, seeds = job
    finished = subprocess.run(
        [python, "-c", OTHER, json.dumps([str(path), round_func, effort, seeds])],
        env=os.environ | {"NUMBA_NUM_THREADS": "1", "PYTHONPATH": ""},
        cwd=tempfile.gettempdir(),  # or it would import this version
        stdout=subprocess.PIPE,
        timeout=120 + 10 * effort * seeds,
        check=True,
    )
    costs, times = zip(*json.loads(finished.stdout), strict=True)
    problem, bks = cwg.Problem.from_file(path, round_func), best_known(path, round_func)
    cwg.construct(problem, effort=0.01)
    work = {} if effort == 1 else {"budget": fmean(times)}
    runs = [
        timed(cwg.construct, problem, seed=seed, threads=1, **work)
        for seed in range(seeds)
    ]
    assert all(built.feasible for _, built in runs), path
    return (
        gap(fmean(costs), bks),
        fmean(times),
        gap(fmean(built.cost for _, built in runs), bks),
        fmean(seconds for seconds, _ in runs),
    )


def _groups():
    """Paths and their rounding, by name. The first version could not read PDPTW."""
    groups = {
        family: (spread(files(family), options.instances), round_func)
        for family, round_func in FAMILIES.items()
        if family != "PDPTW"
    }
    long_routes = [path for path in files("CVRP") if _route_size(path) >= 20]
    groups["long-X"] = spread(long_routes, options.instances), "round"
    groups["Leuven2"] = files("CVRP-XXL", ["Leuven2"]), "round"
    return groups


def _route_size(path):
    _, nodes, vehicles = path.stem.split("-")
    return int(nodes[1:]) / int(vehicles[1:])


def families():
    """At effort 1 both use their default. Else we get the time that the other took."""
    groups = _groups()
    chosen = options.families.split(",") if options.families else list(groups)
    with ProcessPoolExecutor(options.workers) as pool:
        pending = {
            name: pool.map(
                _compare,
                [
                    (
                        path,
                        groups[name][1],
                        options.python,
                        options.effort,
                        options.seeds,
                    )
                    for path in groups[name][0]
                ],
            )
            for name in chosen
        }
        means = {
            name: [*map(fmean, zip(*runs, strict=True))]
            for name, runs in pending.items()
        }
    means["Mean"] = [*map(fmean, zip(*means.values(), strict=True))]
    rows = [
        [name, *row, row[2] / row[0] if row[0] else ""] for name, row in means.items()
    ]
    header = [
        "Family",
        "Other's gap %",
        "Seconds",
        "Our gap %",
        "Seconds",
        "Ratio of gaps",
    ]
    show(f"Against the other version at effort {options.effort:g}", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--python", required=True, help="that has the other version")
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--instances", type=int, default=4, help="of each family")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--families", help="with commas between")
    main(families, parser=parser, options=options)
