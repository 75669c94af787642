"""The quality of the default seed, against PyVRP's own start in the same run."""

from itertools import combinations, pairwise
from statistics import fmean

import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from benchmarks.common import FAMILIES, best_known, files, main, show, spread, timed
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.adapter.solutions import cost_of, from_solution
from pyvrp_cwg.harness.runs import gap

MOST_WORK = 120_000  # effort times clients, which keeps a run to a few minutes
SEEDS = range(3)


def families():
    """Means over instances and seeds, on one thread."""
    rows = []
    for family, round_func in FAMILIES.items():
        runs, own_runs = [], []
        for path in spread(files(family), 6):
            data, bks = cwg.read(path, round_func), best_known(path, round_func)
            for seed in SEEDS:
                seconds, found = timed(cwg.initial_solution, data, seed=seed, threads=1)
                runs.append((gap(cost_of(found), bks), seconds, found.is_feasible()))
            if family != "SDVRPTW":  # where PyVRP's own start may never end
                seconds, result = timed(pyvrp.solve, data, MaxIterations(0))
                own_runs.append((gap(cost_of(result.best), bks), seconds))
        gaps, times, feasible = zip(*runs, strict=True)
        own = [fmean(column) for column in zip(*own_runs, strict=True)] or ["", ""]
        rows.append(
            [family, f"{sum(feasible)}/{len(runs)}", fmean(gaps), fmean(times), *own]
        )
    header = [
        "Family",
        "Feasible",
        "Gap %",
        "Seconds",
        "Own start gap %",
        "Own start s",
    ]
    show("Default seeds", header, rows)


def belgium():
    rows = []
    cwg.construct(cwg.Problem.from_file(files("CVRP-XXL")[0], "round"), effort=0.01)
    for path in files("CVRP-XXL"):
        seconds, built = timed(cwg.construct, cwg.Problem.from_file(path, "round"))
        rows.append([path.stem, gap(built.cost, best_known(path)), seconds])
    rows.append(["Mean", *(fmean(row[column] for row in rows) for column in (1, 2))])
    show("Default effort, from coordinates", ["Instance", "Gap %", "Seconds"], rows)


def effort():
    sets = {"X": spread(files("CVRP"), 8)}
    large = files("CVRP-XXL", ["Leuven2", "Ghent1"]) + files("CVRP-Italy")[:1]
    sets |= {path.stem: [path] for path in large}
    cases = [
        [(cwg.Problem.from_file(path, "round"), best_known(path)) for path in paths]
        for paths in sets.values()
    ]
    cwg.construct(cases[0][0][0], effort=0.01)
    rows = []
    for level in 0, 0.1, 1, 10:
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


def more_effort():
    """Mean gaps over two instances of each family and two seeds."""
    rows, levels = [], (0.1, 0.3, 1, 3, 10)
    for family, round_func in FAMILIES.items():
        cases = [
            (cwg.Problem.from_file(path, round_func), best_known(path, round_func))
            for path in spread(files(family), 2)
        ]
        means = [
            fmean(
                gap(cwg.construct(problem, effort=level, seed=seed).cost, bks)
                for problem, bks in cases
                for seed in range(2)
            )
            for level in levels
        ]
        rows.append([family, *means])
    show("Mean gap by effort", ["Family", *map(str, levels)], rows)


def population():
    def edges(problem, solution):
        routes = from_solution(problem, solution).as_lists()
        return {
            frozenset(edge) for route in routes for edge in pairwise([0, *route, 0])
        }

    rows = []
    for path in files("CVRP", ["X-n502-k39", "X-n1001-k43"]):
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


def threads():
    rows = []
    for path in files("VRPTW", ["R1_10_4", "RC2_10_4"]):
        data = cwg.read(path, "dimacs")
        (one, alone), (two, shared) = (
            timed(cwg.initial_solution, data, effort=10, threads=count)
            for count in (1, 2)
        )
        rows.append(
            [
                path.stem,
                one,
                two,
                one / two,
                "equal" if alone == shared else "DIFFERENT",
            ]
        )
    show(
        "Effort 10",
        ["Instance", "One thread s", "Two s", "Times faster", "Routes"],
        rows,
    )


def new_clients():
    """Ten more for an existing plan, against a default seed."""
    rows = []
    for family in "CVRP", "VRPTW":
        data = cwg.read(files(family)[-1], FAMILIES[family])
        seconds, seed = timed(cwg.initial_solution, data, repeats=2)
        problem = cwg.Problem.from_data(data)
        plan = [
            [stop - HAS_ACTIVITIES for stop in route if stop > 10]
            for route in from_solution(problem, seed).as_lists()
        ]
        added = timed(cwg.initial_solution, data, start=plan, effort=0, repeats=5)[0]
        rows.append([family, seconds, added, added / seconds])
    show("Adding ten clients", ["Family", "Seed s", "Adding s", "Ratio"], rows)


if __name__ == "__main__":
    main(families, belgium, effort, more_effort, population, threads, new_clients)
