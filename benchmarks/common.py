"""Finding instances, timing, and printing, for every benchmark."""

import argparse
import csv
import multiprocessing
import os
import sys
from pathlib import Path
from time import perf_counter

from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.formats.instance import read_instance
from pyvrp_cwg.formats.solution import read_routes
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.harness.report import aligned

FAMILIES = {
    **dict.fromkeys(["CVRP-small", "CVRP", "VRPB", "GVRP", "TSP"], "round"),
    **dict.fromkeys(["VRPTW", "PCVRPTW", "MTVRPTWR"], "dimacs"),
    **dict.fromkeys(["MDVRPTW", "SDVRPTW", "HFVRP", "PDPTW"], "exact"),
}


class Skipped(Exception):
    pass


def files(folder, names=None):
    """Smallest first."""
    if not os.environ.get("CWG_INSTANCES"):
        raise Skipped("set CWG_INSTANCES to a folder of public instances.")
    found = Path(os.environ["CWG_INSTANCES"], folder).glob("*.*")
    found = [path for path in found if path.suffix in (".vrp", ".txt", ".atsp", ".tsp")]
    chosen = [path for path in found if names is None or path.stem in names]
    if not chosen:
        raise Skipped(f"CWG_INSTANCES has no {names or 'instances'} in {folder}.")
    return sorted(chosen, key=lambda path: (path.stat().st_size, path.name))


def spread(paths, count):
    """Some from across the range of sizes."""
    count = min(count, len(paths))
    return [
        paths[(2 * index + 1) * len(paths) // (2 * count)] for index in range(count)
    ]


def best_known(path, round_func="round"):
    """From the solution beside it, or else the table of records. None if neither."""
    if not path.with_suffix(".sol").exists():
        return _listed(path, 1000 if round_func == "exact" else 1)
    instance = read_instance(path, round_func)
    routes = read_routes(path.with_suffix(".sol"), instance)
    return assess(instance.problem, constraints_of(instance.problem), routes).cost


def _listed(path, scale):
    table = path.parents[2] / "reference" / "best_known.csv"
    for row in csv.DictReader(table.read_text().splitlines()) if table.exists() else []:
        if (row["folder"], row["instance"]) == (path.parent.name, path.stem):
            return scale * float(row["distance"]) if row["distance"] else None
    return None


def timed(function, *args, repeats=1, **options):
    """The least time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        result = function(*args, **options)
        times.append(perf_counter() - start)
    return min(times), result


def raced(*calls, rounds):
    """The least time of each call. They take turns, so that noise hits all alike."""
    times = [[timed(call, repeats=2)[0] for call in calls] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def peak_memory():
    """Bytes, since this process began."""
    status = Path("/proc/self/status")
    if status.exists():  # unlike getrusage, this leaves out the parent's peak
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    import resource  # which Windows lacks

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def apart(function, *args, limit=900):
    """Calls it in a new process. None if it has not returned within the limit."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, args).get(limit)
        except multiprocessing.TimeoutError:
            return None


def in_two_lanes(function, jobs, seconds):
    """Each job takes about so long, in one of two processes."""
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        return pool.starmap_async(function, jobs, 1).get(len(jobs) * (3 * seconds + 60))


def _cell(value):
    if isinstance(value, float) and abs(value) < 999:
        return f"{value:.3g}"
    return f"{value:,.0f}" if isinstance(value, int | float) else value or ""


def show(title, header, rows):
    cells = [[_cell(value) for value in row] for row in rows]
    print(f"\n{title}\n{aligned([header, *cells])}", flush=True)


def main(*parts, parser=None, options=None):
    by_name = {part.__name__: part for part in parts}
    parser = parser or argparse.ArgumentParser()
    parser.description = sys.modules["__main__"].__doc__
    parser.add_argument(
        "parts", nargs="*", help=f"some of {', '.join(by_name)} (default: all)"
    )
    names = parser.parse_args(namespace=options).parts or by_name
    if unknown := set(names) - by_name.keys():
        parser.error(f"there is no part called {unknown.pop()}")
    print(f"{hardware()}\n{versions()}")
    for name in names:
        try:
            by_name[name]()
        except (Skipped, ModuleNotFoundError) as reason:
            print(f"\nSkipped {name}: {reason}")
