"""`solve` on one thread under other criteria than a bare time limit."""

from statistics import fmean
from time import perf_counter

import pyvrp
from pyvrp.stop import MaxIterations, MaxRuntime, MultipleCriteria, NoImprovement

import pyvrp_cwg as cwg
from benchmarks.common import best_known, files, main, show, timed

CASES = (
    ("CVRP-small", "X-n214-k11", "round"),
    ("CVRP", "X-n599-k92", "round"),
    ("MDVRPTW", "PR17A", "exact"),
    ("VRPTW", "R1_10_4", "dimacs"),
)
SECONDS = 6


def _cases():
    for family, name, rounding in CASES:
        (path,) = files(family, [name])
        data, cost = cwg.read(path, rounding), best_known(path, rounding)
        cwg.initial_solution(data, effort=0.01)  # so that kernels are loaded
        yield name, data, lambda found, cost=cost: 100 * (found / cost - 1)


def _with_mean(rows):
    return [*rows, ["Mean", *map(fmean, [*zip(*rows)][1:])]]


def iterations():
    rows = []
    for name, data, gap in _cases():
        row = [name]
        for count in 1000, 5000:
            theirs, _ = timed(pyvrp.solve, data, MaxIterations(count))
            ours, result = timed(cwg.solve, data, MaxIterations(count), threads=1)
            row += [ours / theirs, gap(result.cost())]
        before = cwg.solve(data, MaxIterations(5000), effort=1, threads=1)
        rows.append([*row, gap(before.cost())])
    header = ["Instance", "Time at 1,000", "Gap", "At 5,000", "Gap", "With effort=1"]
    show("MaxIterations, with times against PyVRP's", header, _with_mean(rows))


def _followed(data, stop):
    """The time and the cost of each plan that `on_best` sees."""
    seen, began = [], perf_counter()

    def on_best(plan):
        seen.append((perf_counter() - began, plan.distance()))

    cwg.solve(data, stop, threads=1, on_best=on_best)
    return seen


def stopped_early():
    rows = []
    for name, data, gap in _cases():
        stop = MultipleCriteria([MaxRuntime(SECONDS), NoImprovement(20_000)])
        row, seen = [name], _followed(data, stop)
        for seconds in SECONDS / 4, SECONDS / 2, SECONDS:
            reached = min(cost for time, cost in seen if time <= seconds + 0.05)
            planned = cwg.solve(data, MaxRuntime(seconds), threads=1).cost()
            row += [gap(reached), gap(planned)]
        rows.append(row)
    times = "A quarter", "Half", "All"
    header = ["Instance", *(cell for one in times for cell in (one, "Planned"))]
    show(
        f"Gaps along {SECONDS} s, and of runs for those times", header, _with_mean(rows)
    )


if __name__ == "__main__":
    main(iterations, stopped_early)
