"""Small models in a loop: a few milliseconds each, and tiny ones against long runs."""

from statistics import fmean

import pyvrp
from pyvrp.stop import MaxRuntime

import pyvrp_cwg as cwg
from benchmarks.common import main, show, timed
from pyvrp_cwg.prebuild.rehearsals import rehearse_like
from tests import business
from tests.support import generated, objective

KINDS = "open_routes", "time_alone", "tight_fleet", "vans_or_carrier"


def milliseconds():
    """Gaps are to effort 3, over the models on which both are feasible."""
    rows = []
    for size in 15, 40, 100:
        models = [
            business.model(kind, size, seed) for kind in KINDS for seed in range(3)
        ]
        best = [objective(cwg.initial_solution(data, effort=3)) for data in models]
        for data in models:  # so that every kernel is loaded
            rehearse_like(cwg.Problem.from_data(data))
        for seconds in 0.005, 0.01, 0.05:
            runs = []
            for data, cost in zip(models, best):
                both = [
                    timed(solve, data, MaxRuntime(seconds))
                    for solve in (pyvrp.solve, cwg.solve)
                ]
                runs.append(
                    [(100 * (one.cost() / cost - 1), 1000 * took) for took, one in both]
                )
            feasible = [run for run in runs if run[0][1] and max(run)[0] < float("inf")]
            cells = [
                fmean(run[side][field] for run in feasible)
                for field in (0, 1)
                for side in (0, 1)
            ]
            wins = sum(run[1][0] <= run[0][0] for run in runs)
            rows.append([size, 1000 * seconds, *cells, f"{wins}/{len(runs)}"])
    header = [
        "Stops",
        "Limit, ms",
        "PyVRP's gap",
        "Ours",
        "PyVRP's ms",
        "Ours",
        "No worse",
    ]
    show("solve", header, rows)


def ten_clients():
    rows = []
    for kind in "plain", *KINDS[:2]:
        runs = []
        for seed in range(30):
            data = (
                generated(10, route_size=3 + seed % 5, seed=seed)
                if kind == "plain"
                else business.model(kind, 10, seed)
            )
            best = objective(cwg.initial_solution(data, effort=20))
            took, found = timed(cwg.initial_solution, data, repeats=2)
            runs.append((1000 * took, objective(found) <= best))
        times, reached = zip(*runs)
        rows.append([kind, fmean(times), f"{sum(reached)}/{len(runs)}"])
    show("A default seed for 10 clients", ["Kind", "ms", "As good as effort 20"], rows)


if __name__ == "__main__":
    main(milliseconds, ten_clients)
