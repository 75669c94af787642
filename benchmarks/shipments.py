"""Shipments and fleet sizes on one thread, against records and other solvers."""

import argparse
import csv
import re
from itertools import product
from statistics import fmean

import numpy as np
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from benchmarks import peers
from benchmarks.common import Skipped, files, in_two_lanes, main, show, timed
from benchmarks.yardstick.suite import with_dear_vehicles
from tests import shipments

OPTIONS = argparse.Namespace()
ROUNDINGS = {"PDPTW": "exact", "PDPTW-roads": "none", "VRPTW": "exact"}


def _data(path):
    return with_dear_vehicles(path, ROUNDINGS[path.parent.name])


def _record(path):
    """Its vehicles, and its distance if that is listed."""
    table = path.parents[2] / "reference" / "best_known.csv"
    if not table.exists():
        raise Skipped("there is no reference/best_known.csv beside CWG_INSTANCES.")
    for row in csv.DictReader(table.read_text().splitlines()):
        if row["instance"] == path.stem:
            scale = 1000 if ROUNDINGS[row["folder"]] == "exact" else 1
            return int(row["vehicles"]), scale * float(row["distance"])
    return path.with_suffix(".sol").read_text().count("\nRoute"), None


def _run(path, solver, seconds):
    """Vehicles, distance and seconds. None if PyVRP finds the routes infeasible."""
    data = _data(path)
    if solver == "ours":
        cwg.initial_solution(data, effort=0)  # so that kernels are loaded
        took, result = timed(cwg.solve, data, MaxRuntime(seconds), threads=1)
        best = result.best
    else:
        took, best = timed(peers.SHIPMENT_SOLVERS[solver], data, seconds)
    return (best.num_routes(), best.distance(), took) if best.is_feasible() else None


def _in_two_lanes(paths, solvers):
    jobs = [*product(paths, solvers, [OPTIONS.seconds])]
    return iter(in_two_lanes(_run, jobs, OPTIONS.seconds))


def fleets():
    rows = []
    for family in OPTIONS.families.split(","):
        paths, ours, known = files(family), 0, 0
        paths = [one for one in paths if re.search(OPTIONS.only, one.stem)]
        for path, (used, length, _) in zip(paths, _in_two_lanes(paths, ["ours"])):
            fewest, shortest = _record(path)
            rows.append(
                [path.stem, used, fewest, shortest and 100 * (length / shortest - 1)]
            )
            ours, known = ours + used, known + fewest
        rows.append([family, ours, known, None])
    show(
        f"In {OPTIONS.seconds:g} s",
        ["Instance", "Vehicles", "Record", "Distance gap"],
        rows,
    )


def others():
    paths = files(
        "PDPTW-roads", ["nyc-n200-3", "poa-n200-2", "ber-n600-1", "poa-n1000-1"]
    )
    solvers = ["ours", "pyvrp", "commiv", "pyvroom"]
    runs = _in_two_lanes(paths, solvers)

    def cell(run):
        return "{} / {} in {:.0f} s".format(*run) if run else "infeasible"

    rows = [[path.stem, *(cell(next(runs)) for _ in solvers)] for path in paths]
    show("Vehicles / distance", ["Instance", *solvers], rows)


def _seed_time(data):
    return timed(cwg.initial_solution, data, threads=1)[0]


def seed_times():
    """Each against a VRPTW instance just before it, as the machine's speed drifts."""
    windows, rows = cwg.read(files("VRPTW", ["R2_10_6"])[0], "exact"), []
    _seed_time(windows)
    paths = files("PDPTW", ["lr1_10_2", "lr2_10_7", "lrc1_10_4", "lc2_10_8"])
    for path in *paths, *files("PDPTW-roads", ["poa-n1000-1"]):
        both = cwg.read(path, ROUNDINGS[path.parent.name]), _data(path)
        rows.append(
            [path.stem, *(_seed_time(one) / _seed_time(windows) for one in both)]
        )
    rows.append(["Mean", *map(fmean, np.array([row[1:] for row in rows]).T)])
    show(
        "A default seed's time, against VRPTW's",
        ["Instance", "As it is", "Dear vehicles"],
        rows,
    )


def scaling():
    rows = []
    for kind in "hubs", "truckloads", "dial_a_ride":
        few, many = (_seed_time(shipments.model(kind, size)) for size in (300, 3000))
        rows.append([kind, few, many, many / few])
    show(
        "Seconds for a default seed", ["Kind", "150 shipments", "1,500", "Ratio"], rows
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--families", default="PDPTW-roads,PDPTW", help="for `fleets`")
    parser.add_argument("--only", default="", help="a pattern for their names")
    main(fleets, others, seed_times, scaling, parser=parser, options=OPTIONS)
