"""What `solve` makes of a second or a minute on one thread, and what others do."""

import argparse
from statistics import fmean

import pyvrp
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from benchmarks import peers
from benchmarks.common import (
    FAMILIES,
    best_known,
    files,
    in_two_lanes,
    main,
    show,
    spread,
    timed,
)
from pyvrp_cwg.adapter.deadline import Deadline
from pyvrp_cwg.adapter.solutions import cost_of
from pyvrp_cwg.harness.runs import gap

OPTIONS = argparse.Namespace()
SOLVED = ["CVRP", "VRPTW", "PCVRPTW", "MDVRPTW", "VRPB", "HFVRP", "MTVRPTWR", "GVRP"]
LARGE = ["n4535-k1092", "n1654-k322", "n2587-k114", "n6305-k58", "n1421-k12"]
# Where PyVRP alone has come closest.
CLOSE = {
    "CVRP": "X-n783-k48",
    "VRPTW": "RC2_10_4",
    "PCVRPTW": "R2_10_6",
    "HFVRP": "X303-FSMFD",
    "MTVRPTWR": "R2_2_10R0.25",
}


def _read(path):
    rounding = FAMILIES.get(path.parent.name, "round")
    return cwg.read(path, rounding), best_known(path, rounding)


def _gap(path, seconds, solver="ours"):
    """And the seconds taken. PyVRP judges the routes."""
    data, record = _read(path)
    if solver == "ours":
        cwg.initial_solution(data, effort=0.01, threads=1)  # so that kernels are loaded
        took, result = timed(cwg.solve, data, MaxRuntime(seconds), threads=1)
        best = result.best
    else:
        took, best = timed(peers.CLIENT_SOLVERS[solver], data, seconds)
    return gap(cost_of(best), record) if best.is_feasible() else float("inf"), took


def _gaps(paths, seconds, solver="ours"):
    jobs = [(path, seconds, solver) for path in paths]
    return [one for one, _ in in_two_lanes(_gap, jobs, seconds)]


def families():
    names = OPTIONS.families.split(",")
    chosen = [spread(files(family), OPTIONS.instances) for family in names]
    gaps = iter(_gaps([path for paths in chosen for path in paths], OPTIONS.seconds))
    rows = []
    for family, paths in zip(names, chosen):
        own = {path.stem: next(gaps) for path in paths}
        each = ", ".join(f"{name} {one:.2f}" for name, one in own.items())
        rows.append([family, fmean(own.values()), max(own.values()), each])
    show(f"Gaps at {OPTIONS.seconds:g} s", ["Family", "Mean", "Worst", "Each"], rows)


def large():
    paths = files("CVRP-XL", [f"XLTEST-{name}" for name in LARGE])
    rows = [[path.stem, one] for path, one in zip(paths, _gaps(paths, OPTIONS.seconds))]
    show(f"Gaps at {OPTIONS.seconds:g} s", ["Instance", "Gap"], rows)


def optima():
    gaps = _gaps(files("CVRP-XML"), 1)
    row = [len(gaps), sum(one <= 0 for one in gaps), fmean(gaps), max(gaps)]
    show("100 clients at 1 s", ["Instances", "Optimal", "Mean gap", "Worst"], [row])


def _against_time(path, seconds, is_ours):
    """PyVRP's search does not depend on its limit, so one run stands for two."""
    if is_ours:
        return [_gap(path, seconds)[0]]
    (data, record), stop = _read(path), Deadline(5 * seconds)
    pyvrp.solve(data, stop, collect_stats=False)
    return [
        gap(min(cost for time, cost in stop.trace if time <= limit), record)
        for limit in (seconds, 6 * seconds)
    ]


def longer():
    paths, seconds = (
        [files(kind, [name])[0] for kind, name in CLOSE.items()],
        OPTIONS.seconds,
    )
    jobs = [(path, seconds, is_ours) for is_ours in (False, True) for path in paths]
    found = in_two_lanes(_against_time, jobs, 5 * seconds)
    gaps = [ours + theirs for theirs, ours in zip(found, found[len(paths) :])]
    rows = [[f"{path.parent.name} {path.stem}", *one] for path, one in zip(paths, gaps)]
    show(
        f"Gaps at {seconds:g} s",
        ["Instance", "Ours", "PyVRP alone", "In five times as long"],
        [*rows, ["Mean", *map(fmean, zip(*gaps))]],
    )


def others():
    rows, seconds = [], OPTIONS.seconds / 6
    for family in "CVRP-small", "CVRP", "VRPTW":
        solvers = ["ours", "commiv", "pyvroom"] + ["hygese"] * (family != "VRPTW")
        paths = spread(files(family), OPTIONS.instances)
        jobs = [(path, seconds, solver) for solver in solvers for path in paths]
        runs = iter(in_two_lanes(_gap, jobs, seconds))
        for solver in solvers:
            gaps, times = zip(*(next(runs) for _ in paths))
            rows.append([family, solver, fmean(gaps), max(gaps), fmean(times)])
    header = ["Family", "Solver", "Mean gap", "Worst", "Seconds"]
    show(f"With a limit of {seconds:g} s", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "--seconds", type=float, default=60, help="`others` get a sixth"
    )
    parser.add_argument("--instances", type=int, default=5, help="of each family")
    parser.add_argument("--families", default=",".join(SOLVED))
    main(families, large, optima, longer, others, parser=parser, options=OPTIONS)
