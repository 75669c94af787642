"""The wait before the search on large instances, against PyVRP's in the same run."""

import tempfile
from pathlib import Path
from time import perf_counter

import pyvrp
from pyvrp.search import NeighbourhoodParams, compute_neighbours
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from benchmarks.common import apart, files, main, peak_memory, show, timed
from pyvrp_cwg import cli
from pyvrp_cwg.adapter.neighbourhood import neighbour_lists
from pyvrp_cwg.machine.threads import num_threads

LARGE = ["Ghent1", "Brussels2"]


def _read(reader, path):
    return timed(reader, path, "round")[0], peak_memory() / 1e9


def reading():
    rows = []
    for path in files("CVRP-XXL", LARGE):
        cwg.read(files("CVRP")[0], "round")  # compiles
        ours, theirs = apart(_read, cwg.read, path), apart(_read, pyvrp.read, path)
        rows.append([path.stem, *ours, *theirs, theirs[0] / ours[0]])
    show(
        "Reading",
        ["Instance", "Ours s", "Peak GB", "PyVRP s", "Peak GB", "Times faster"],
        rows,
    )


def neighbours():
    (path,) = files("CVRP-XXL", ["Ghent1"])
    data, params = cwg.read(path, "round"), NeighbourhoodParams()
    ours = timed(
        lambda: neighbour_lists(
            data, cwg.Problem.from_data(data), params, num_threads()
        ),
        repeats=3,
    )[0]
    theirs = timed(compute_neighbours, data, params)[0]
    show(
        "Neighbour lists",
        ["Instance", "Ours s", "PyVRP s", "Times faster"],
        [[path.stem, ours, theirs, theirs / ours]],
    )


def first_iteration():
    cwg.solve(cwg.read(files("CVRP")[0], "round"), MaxIterations(0))
    rows = []
    for path in files("CVRP-XXL", LARGE):
        data = cwg.read(path, "round")
        seed = timed(cwg.initial_solution, data, repeats=2)[0]
        ours, theirs = (
            timed(
                lambda call=solve, data=data: call(data, MaxIterations(0)), repeats=2
            )[0]
            for solve in (cwg.solve, pyvrp.solve)
        )
        rows.append([path.stem, seed, ours, theirs, theirs / seed, theirs / ours])
    header = [
        "Instance",
        "initial_solution s",
        "solve s",
        "pyvrp.solve s",
        "Seed: times faster",
        "solve: times faster",
    ]
    show("From the call to the first iteration", header, rows)


def _seed_file(path):
    cli.main(["seed", path, "--effort", "0", "-o", f"{path}.sol"])
    return peak_memory() / 1e9


def million():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "million.vrp"))
        for size in "500", "1000000":  # the first one compiles
            cli.main(["generate", size, "-o", path])
            start = perf_counter()
            peak = apart(_seed_file, path)
            seconds = perf_counter() - start
    show(
        "pyvrp-cwg seed --effort 0, disk to disk",
        ["Clients", "Seconds", "Peak GB"],
        [["1,000,000", seconds, peak]],
    )


if __name__ == "__main__":
    main(reading, neighbours, first_iteration, million)
