"""Business models, tiny models against their optimum, and the size of the fleet."""

import csv
import warnings
from statistics import fmean
from time import perf_counter

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations, MaxRuntime

import pyvrp_cwg as cwg
from benchmarks.common import Skipped, files, main, show, timed
from pyvrp_cwg.adapter.deadline import NO_COST
from pyvrp_cwg.harness.runs import gap
from tests import business, exhaustive
from tests.support import objective

SECONDS = 2


def models():
    """The default seed on one thread, against PyVRP's start and its 2 s result."""
    rows = []
    for kind in business.KINDS:
        # With skills as profiles, PyVRP's default penalties can make it hang.
        most = (
            1000 if kind == "skills_as_profiles" else pyvrp.PenaltyParams().max_penalty
        )
        params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(max_penalty=most))
        runs = []
        for size in 50, 150, 400:
            data = business.model(kind, size, seed=2)
            start, later = (
                pyvrp.solve(data, stop, params=params).cost()
                for stop in (MaxIterations(0), MaxRuntime(SECONDS))
            )
            seconds, seed = timed(cwg.initial_solution, data, threads=1)
            cost = objective(seed) if seed.is_feasible() else np.inf
            runs.append(
                (gap(cost, later) if later < np.inf else 0.0, seconds, cost <= start)
            )
        gaps, times, beaten = zip(*runs, strict=True)
        rows.append(
            [kind, fmean(gaps), max(gaps), fmean(times), f"{sum(beaten)}/{len(runs)}"]
        )
    header = [
        "Model",
        "Mean % above 2 s",
        "Worst",
        "Seconds",
        "No worse than its start",
    ]
    show("Business models", header, rows)


def tiny():
    rng, reached = np.random.default_rng(7), []
    while len(reached) < 200:
        data = exhaustive.tiny_model(rng, 6)
        if (optimum := exhaustive.optimum(data)) < np.inf:
            with warnings.catch_warnings(action="ignore"):
                seed = cwg.initial_solution(data)
            reached.append(seed.is_feasible() and objective(seed) <= optimum)
    show(
        "Up to 6 stops",
        ["Feasible models", "At the optimum"],
        [[len(reached), sum(reached)]],
    )


def _fleet_instances():
    """By family: each file, and the fewest vehicles known."""
    solomon = {path.stem: path for path in files("Solomon")}
    table = next(iter(solomon.values())).parents[2] / "reference" / "best_known.csv"
    if not table.exists():
        raise Skipped("there is no reference/best_known.csv beside CWG_INSTANCES.")
    with table.open() as file:
        known = [row for row in csv.DictReader(file) if row["instance"] in solomon]
    return {
        "Solomon": [(solomon[row["instance"]], int(row["vehicles"])) for row in known],
        "PDPTW, 100 stops": [
            (path, path.with_suffix(".sol").read_text().count("\nRoute"))
            for path in files("PDPTW")
            if "_" not in path.stem
        ],
    }


def fixed_costs():
    rows = []
    for family, cases in _fleet_instances().items():
        runs = []
        for path, fewest in cases:
            data = cwg.read(path, "exact")
            data = data.replace(
                vehicle_types=[data.vehicle_type(0).replace(fixed_cost=10**7)]
            )
            for seed in range(3):
                seconds, found = timed(cwg.initial_solution, data, seed=seed, threads=1)
                runs.append(
                    (found.is_feasible() and found.num_routes() <= fewest, seconds)
                )
        reached, times = zip(*runs, strict=True)
        rows.append([family, f"{sum(reached)}/{len(runs)}", fmean(times)])
    show("A dominant fixed cost", ["Family", "Best-known fleet", "Seconds"], rows)


class _Counting(MaxRuntime):
    """Notes when PyVRP last found feasible routes, and so a smaller fleet."""

    def __init__(self, seconds):
        super().__init__(seconds)
        self.began, self.last_found = perf_counter(), 0.0

    def __call__(self, cost):
        if cost < NO_COST:
            self.last_found = perf_counter() - self.began
        return super().__call__(cost)


def fleets():
    """``minimise_fleet`` in equal time, and in a tenth of what PyVRP needed."""
    rows = []
    for family, cases in _fleet_instances().items():
        runs = []
        for path, _ in cases[::2]:
            data, stop = cwg.read(path, "exact"), _Counting(SECONDS)
            theirs = pyvrp.minimise_fleet(data, stop).num_available
            ours, sooner = (
                cwg.minimise_fleet(data, MaxRuntime(seconds)).num_available
                for seconds in (SECONDS, stop.last_found / 10)
            )
            runs.append((ours < theirs, ours > theirs, sooner <= theirs))
        rows.append([family, len(runs), *map(sum, zip(*runs, strict=True))])
    header = ["Family", "Instances", "Fewer", "More", "As few in a tenth of its time"]
    show("minimise_fleet against PyVRP's, in 2 s", header, rows)


if __name__ == "__main__":
    main(models, tiny, fixed_costs, fleets)
