"""The quality of the default seed, against PyVRP's own start in the same run."""

from itertools import combinations, pairwise
from statistics import fmean

import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from benchmarks.common import best_known, files, main, show, timed
from pyvrp_cwg.adapter.solutions import cost_of, from_solution
from pyvrp_cwg.harness.runs import gap

MOST_WORK = 400_000  # effort times clients, which keeps a run to a few minutes
FAMILIES = {
    **dict.fromkeys(["CVRP", "VRPB", "GVRP", "TSP"], "round"),
    **dict.fromkeys(["VRPTW", "PCVRPTW", "MTVRPTWR"], "dimacs"),
    **dict.fromkeys(["MDVRPTW", "SDVRPTW", "HFVRP"], "exact"),
}


def _own_start(path, round_func):
    seconds, result = timed(pyvrp.solve, cwg.read(path, round_func), MaxIterations(0))
    return seconds, cost_of(result.best)


def families():
    """A seed may take 1 s per 1,000 clients, or 1.5 times PyVRP's own start."""
    rows = []
    for family, round_func in FAMILIES.items():
        runs = []
        for path in files(family):
            data, bks = cwg.read(path, round_func), best_known(path, round_func)
            seconds, solution = timed(cwg.initial_solution, data, repeats=2)
            # With site dependence, PyVRP's own start may never end.
            own_seconds, own_cost = (
                (0.0, None) if family == "SDVRPTW" else _own_start(path, round_func)
            )
            allowed = max(data.num_clients / 1000, 1.5 * own_seconds)
            runs.append(
                (
                    gap(cost_of(solution), bks),
                    seconds,
                    gap(own_cost, bks),
                    own_seconds,
                    seconds / allowed,
                    solution.is_feasible(),
                )
            )
        gaps, times, own_gaps, own_times, shares, feasible = zip(*runs, strict=True)
        own = ["", ""] if None in own_gaps else [fmean(own_gaps), fmean(own_times)]
        rows.append(
            [
                family,
                f"{sum(feasible)}/{len(runs)}",
                fmean(gaps),
                fmean(times),
                *own,
                max(shares),
            ]
        )
    header = [
        "Family",
        "Feasible",
        "Gap %",
        "Seconds",
        "Own start gap %",
        "Own start s",
        "Most of time allowed",
    ]
    show("Default seeds, means", header, rows)


def belgium():
    rows = []
    cwg.construct(cwg.Problem.from_file(files("CVRP-XXL")[0], "round"), effort=0.01)
    for path in files("CVRP-XXL"):
        seconds, built = timed(cwg.construct, cwg.Problem.from_file(path, "round"))
        rows.append([path.stem, gap(built.cost, best_known(path)), seconds])
    rows.append(["Mean", *(fmean(row[column] for row in rows) for column in (1, 2))])
    show("Default effort, from coordinates", ["Instance", "Gap %", "Seconds"], rows)


def effort():
    sets = {"X": files("CVRP")}
    large = files("CVRP-XXL", ["Leuven2", "Ghent1"]) + files("CVRP-Italy")
    sets |= {path.stem: [path] for path in large}
    cases = [
        [(cwg.Problem.from_file(path, "round"), best_known(path)) for path in paths]
        for paths in sets.values()
    ]
    cwg.construct(cases[0][0][0], effort=0.01)
    rows = []
    for level in 0, 0.1, 0.3, 1, 3, 10:
        rows.append([str(level)])
        for problems in cases:
            if level * problems[0][0].num_clients > MOST_WORK:
                rows[-1].append("")
                continue
            runs = [
                (cwg.construct(problem, effort=level), bks) for problem, bks in problems
            ]
            mean_gap = fmean(gap(built.cost, bks) for built, bks in runs)
            seconds = fmean(built.stats.total_seconds for built, _ in runs)
            rows[-1].append(f"{mean_gap:.2f}%, {seconds:.3g} s")
    show("Mean gap and time, from coordinates", ["Effort", *sets], rows)


def population():
    def edges(problem, solution):
        routes = from_solution(problem, solution).as_lists()
        return {
            frozenset(edge) for route in routes for edge in pairwise([0, *route, 0])
        }

    rows = []
    for path in files("CVRP", ["X-n502-k39", "X-n1001-k43"]) + files(
        "CVRP-XXL", ["Leuven2", "Ghent1"]
    ):
        data, bks = cwg.read(path, "round"), best_known(path)
        single = timed(cwg.initial_solution, data, repeats=2)[0]
        seconds, members = timed(cwg.initial_population, data)
        sets = [edges(cwg.Problem.from_data(data), member) for member in members]
        differing = fmean(
            100 * len(one - other) / len(one) for one, other in combinations(sets, 2)
        )
        gaps = [gap(cost_of(member), bks) for member in members]
        rows.append(
            [path.stem, min(gaps), max(gaps), differing, seconds, seconds / single]
        )
    header = [
        "Instance",
        "Best gap %",
        "Worst gap %",
        "Edges that differ %",
        "Seconds",
        "Times one seed",
    ]
    show("Default populations", header, rows)


if __name__ == "__main__":
    main(families, belgium, effort, population)
