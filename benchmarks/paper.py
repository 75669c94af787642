"""Tables 2 to 6 of Guerriero and Saccomanno, measured here, beside their figures."""

import argparse
import tomllib
from functools import cache
from pathlib import Path
from statistics import fmean

import pyvrp_cwg as cwg
from benchmarks.common import Skipped, best_known, files, main, show
from pyvrp_cwg.exceptions import DeviceError, TooLargeError
from pyvrp_cwg.harness.runs import gap
from pyvrp_cwg.savings.cuda.runtime import open_gpu

PUBLISHED = tomllib.loads(Path(__file__).with_name("published.toml").read_text())
PHASES = "total", "distance", "savings", "sort", "merge"

parser = argparse.ArgumentParser()
for flag, default, meaning in (
    ("--x-budget", 60, "seconds for PyVRP on an X instance"),
    ("--belgium-budget", 600, "seconds for PyVRP on a Belgium instance"),
    ("--largest-pyvrp", 30_001, "the most nodes to run PyVRP on"),
    ("--largest-list", 30_001, "the most nodes to build a full list for"),
    ("--workers", 1, "processes for PyVRP's runs"),
):
    parser.add_argument(
        flag, type=int, default=default, help=f"{meaning} (default: {default})"
    )
parser.add_argument("--out", default="cwg-results", help="keeps PyVRP's runs")
options = argparse.Namespace()


@cache
def _devices():
    """The simulator is no device: its times would mean nothing."""
    try:
        gpu = open_gpu()
    except DeviceError:
        return {"cpu": "CPU"}
    return {"cpu": "CPU"} | ({} if gpu.simulated else {"cuda": gpu.name})


@cache
def _problem(path):
    return cwg.Problem.from_file(path, "round")


def _nodes(path):
    return _problem(path).num_clients + 1


def _sets():
    return {"X": files("CVRP", PUBLISHED), "Belgium": files("CVRP-XXL", PUBLISHED)}


@cache
def _full_list(path, device, lapr, block_size=16):
    """The stats of one of the paper's systems. None if it is too large."""
    params = cwg.SavingsParams(full_list=True, lapr=lapr, block_size=block_size)
    settings = {"effort": 0, "device": device, "savings": params}
    if _nodes(path) > options.largest_list:
        return None
    cwg.construct(_problem(_sets()["X"][0]), **settings)  # compiles
    try:
        return cwg.construct(_problem(path), **settings).stats
    except TooLargeError:
        return None


def _seconds(stats, phase="total"):
    return stats and getattr(stats, f"{phase}_seconds")


def _table(title, header, row_of):
    """A row for each instance, and for each set the means of its full columns."""
    rows = []
    for name, paths in _sets().items():
        values = [row_of(path) for path in paths]
        rows += [[path.stem, *row] for path, row in zip(paths, values, strict=True)]
        columns = zip(*values, strict=True)
        rows.append([f"Mean of {name}", *(_mean(column) for column in columns)])
    show(title, ["Instance", *header], rows)


def _mean(values):
    return None if None in values else fmean(values)


def table2():
    if "cuda" not in _devices():
        raise Skipped("block sizes need a GPU.")

    def row(path):
        runs = [_full_list(path, "cuda", True, side) for side in (8, 16, 32)]
        ours = [run and run.distance_seconds + run.savings_seconds for run in runs]
        return ours + PUBLISHED[path.stem].get("blocks", [None] * 3)

    header = [f"{who}{side}x{side}" for who in ("", "Paper ") for side in (8, 16, 32)]
    _table(
        f"Table 2: seconds for distances and savings, on {_devices()['cuda']}",
        header,
        row,
    )


def table3():
    costs, budgets = {}, (options.x_budget, options.belgium_budget)
    for paths, budget in zip(_sets().values(), budgets, strict=True):
        if paths := [path for path in paths if _nodes(path) <= options.largest_pyvrp]:
            runs = cwg.compare(
                paths,
                budget=budget,
                methods=["pyvrp"],
                round_func="round",
                out=options.out,
                workers=options.workers,
            )
            costs |= {run.instance: run.feasible_cost for run in runs}

    def row(path):
        cost = cwg.construct(_problem(path), effort=0).cost
        bks, rival = best_known(path), costs.get(path.stem)
        cwg_gap, pyvrp_gap = PUBLISHED[path.stem]["gaps"]
        return [
            *(gap(cost, bks), cwg_gap, gap(rival, bks), pyvrp_gap),
            *(gap(cost, rival), gap(100 + cwg_gap, 100 + pyvrp_gap)),
        ]

    _table(
        "Table 3: gaps in percent. PyVRP had {} s on X and {} s on Belgium "
        "(the paper's had 60 and 600)".format(*budgets),
        ["CW to BKS", "Paper", "PyVRP to BKS", "Paper", "CW to PyVRP", "Paper"],
        row,
    )


def table4():
    for device, hardware in _devices().items():
        system = "cwg" if device == "cuda" else "cwc"

        def row(path, device=device, system=system):
            stats = _full_list(path, device, system == "cwg")
            theirs = PUBLISHED[path.stem].get(system, []) + [None] * len(PHASES)
            return [_seconds(stats, phase) for phase in PHASES] + theirs[: len(PHASES)]

        header = [*PHASES, *(f"Paper {phase}" for phase in PHASES)]
        _table(f"Table 4: seconds for {system.upper()}, on {hardware}", header, row)


def table5():
    def row(path):
        stats = _full_list(path, list(_devices())[-1], True)
        pairs = stats and stats.pairs_generated
        left = stats and 100 * (pairs - stats.pairs_removed) / pairs
        return [pairs, left, PUBLISHED[path.stem]["left"]]

    _table("Table 5: pairs left by LAPR", ["Pairs", "Left %", "Paper"], row)


def table6():
    for device, hardware in _devices().items():

        def row(path, device=device):
            ours = [_seconds(_full_list(path, device, lapr)) for lapr in (False, True)]
            bands = cwg.construct(_problem(path), effort=0, device=device).stats
            theirs = PUBLISHED[path.stem]
            return [*ours, bands.total_seconds, theirs.get("no_lapr"), theirs["cwg"][0]]

        header = ["No LAPR", "LAPR", "Default bands", "Paper CWG^f", "Paper CWG"]
        _table(f"Table 6: seconds, on {hardware}", header, row)


if __name__ == "__main__":
    print("The paper's times are from an Intel i9-14900HX with an RTX 4090.")
    main(table2, table3, table4, table5, table6, parser=parser, options=options)
