"""What the runs of a comparison add up to. No infeasible run enters a mean."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean, median, stdev
from typing import Any

from pyvrp_cwg.harness.runs import METHODS, Run, gap

Grouped = dict[str, dict[str, list[Run]]]


def grouped(runs: Sequence[Run]) -> Grouped:
    """Groups the runs by instance, and then by method."""
    groups: Grouped = {}
    for run in runs:
        groups.setdefault(run.instance, defaultdict(list))[run.method].append(run)
    return groups


def mean_of(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def with_gaps_to_pyvrp(runs: Sequence[Run]) -> list[Run]:
    """Against the mean feasible cost of PyVRP alone on the same instance."""
    baselines = {
        name: mean_of(run.feasible_cost for run in methods["pyvrp"])
        for name, methods in grouped(runs).items()
    }
    return [
        replace(run, gap_to_pyvrp=gap(run.feasible_cost, baselines[run.instance]))
        for run in runs
    ]


def with_best_routes(runs: Sequence[Run]) -> list[Run]:
    """Drops the routes of every run but each method's best on an instance."""
    best = {
        id(
            min(
                group,
                key=lambda run: (not run.feasible, run.cost is None, run.cost or 0),
            )
        )
        for methods in grouped(runs).values()
        for group in methods.values()
    }
    return [
        run if id(run) in best else replace(run, drawing=[], solution="")
        for run in runs
    ]


def summarise(runs: Sequence[Run], budget: float) -> dict[str, Any]:
    groups = grouped(runs)
    present = [
        method for method in METHODS if any(run.method == method for run in runs)
    ]
    # Means cover the same instances for every method, or they could not be compared.
    common = {
        name: methods
        for name, methods in groups.items()
        if all(run.feasible for group in methods.values() for run in group)
    }
    return {
        "instances": len(groups),
        "instances_in_means": len(common),
        "without_bks": [
            name
            for name, methods in common.items()
            if all(run.gap_to_bks is None for runs in methods.values() for run in runs)
        ],
        "methods": {
            method: _of_method(method, groups, [*common.values()], budget)
            for method in present
        },
        "catch_up": _catch_up(groups),
    }


def _of_method(
    method: str, groups: Grouped, common: list[dict[str, list[Run]]], budget: float
) -> dict[str, Any]:
    runs = [run for methods in groups.values() for run in methods[method]]
    statuses = Counter(run.status for run in runs)
    outcomes = Counter(
        _outcome(methods[method], methods["pyvrp"]) for methods in groups.values()
    )

    def mean(name: str) -> float | None:
        return mean_of(
            mean_of(getattr(run, name) for run in methods[method]) for methods in common
        )

    return {
        **{status: statuses[status] for status in ("feasible", "infeasible", "failed")},
        **{name: mean(name) for name in ("gap_to_bks", "gap_to_pyvrp", "seconds")},
        "spread": mean_of(_spread(methods[method]) for methods in common),
        **{name: outcomes[name] for name in ("wins", "ties", "losses")},
        "over_budget": sum((run.seconds or 0) > 1.1 * budget + 0.1 for run in runs),
    }


def _spread(runs: list[Run]) -> float | None:
    """The standard deviation over seeds, in percent of the mean cost."""
    costs = [run.cost for run in runs if run.cost]
    return 100 * stdev(costs) / fmean(costs) if len(costs) > 1 else None


def _outcome(runs: list[Run], rivals: list[Run]) -> str | None:
    """More often feasible wins; then the lower mean cost."""
    if not runs or not rivals or not any(run.feasible for run in runs + rivals):
        return None
    own, other = (
        (
            -fmean(run.feasible for run in side),
            mean_of(run.feasible_cost for run in side) or 0,
        )
        for side in (runs, rivals)
    )
    return "ties" if own == other else "wins" if own < other else "losses"


def _catch_up(groups: Grouped) -> dict[str, Any]:
    """How long PyVRP alone took to reach the cost of the seed."""
    times, count = [], 0
    for methods in groups.values():
        targets = {run.seed: run.feasible_cost for run in methods["seed"]}
        for run in methods["pyvrp"]:
            if (target := targets.get(run.seed)) is not None:
                count += 1
                times += [time for time, cost in run.trace if cost <= target][:1]
    return {
        "runs": count,
        "reached": len(times),
        "median_seconds": median(times) if times else None,
    }
