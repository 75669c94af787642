"""The tables and remarks of a comparison, and their text for a terminal."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pyvrp_cwg.harness.paper import paper_tables, shown
from pyvrp_cwg.harness.runs import METHODS, SEARCHES, Run, label_of
from pyvrp_cwg.harness.summary import grouped, mean_of


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [
        "  ".join(
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in rows
    ]
    return "\n".join([lines[0], "-" * (sum(widths) + 2 * len(widths) - 2), *lines[1:]])


def report(runs: Sequence[Run], summary: dict[str, Any], budget: float) -> str:
    tables = [aligned(instance_rows(runs), 2), aligned(method_rows(summary, runs))]
    tables[1:1] = [
        f"{one.title}\n{aligned(one.rows(runs))}" for one in paper_tables(runs).values()
    ]
    lines = "\n".join(remarks(summary, budget)), "\n".join(notes(runs))
    return "\n\n".join(filter(None, [*tables, *lines]))


def notes(runs: Sequence[Run]) -> list[str]:
    return [*dict.fromkeys(f"{run.instance}: {run.note}" for run in runs if run.note)]


def instance_rows(runs: Sequence[Run]) -> list[list[str]]:
    """Like each table here, it has its header as its first row."""
    rows = [["Instance", "Method", "Cost", "Seconds", "To BKS", "To PyVRP", ""]]
    for name, methods in grouped(runs).items():
        for place, (method, group) in enumerate(methods.items()):
            flaws = Counter(run.status for run in group if not run.feasible)
            rows.append(
                [
                    "" if place else name,
                    label_of(method, group),
                    shown(mean_of(run.feasible_cost for run in group), ",.0f"),
                    shown(mean_of(run.seconds for run in group), ".3f"),
                    shown(mean_of(run.gap_to_bks for run in group), ".2f", "%"),
                    shown(mean_of(run.gap_to_pyvrp for run in group), "+z.2f", "%"),
                    ", ".join(
                        f"{count}/{len(group)} {flaw}" for flaw, count in flaws.items()
                    ),
                ]
            )
    return rows


def _threads(runs: Sequence[Run], method: str) -> str:
    counts = {run.threads for run in runs if run.method == method and run.threads}
    return "/".join(map(str, sorted(counts)))


def method_rows(summary: dict[str, Any], runs: Sequence[Run]) -> list[list[str]]:
    covered, total = summary["instances_in_means"], summary["instances"]
    with_bks = covered - len(summary["without_bks"])
    is_uneven = covered < total or 0 < with_bks < total

    def over(title: str, count: int) -> str:
        return f"{title} ({count} of {total})" if is_uneven else title

    rows = [
        [
            "Mean",
            "Feasible",
            "Threads",
            over("Seconds", covered),
            over("To BKS", with_bks),
            over("To PyVRP", covered),
            "Spread",
            "Won-tied-lost",
        ]
    ]
    for method, of in summary["methods"].items():
        compared = method != "pyvrp" and "pyvrp" in summary["methods"]
        rows.append(
            [
                label_of(method, runs),
                f"{of['feasible']}/{of['feasible'] + of['infeasible'] + of['failed']}",
                _threads(runs, method),
                shown(of["seconds"], ".3f"),
                shown(of["gap_to_bks"], ".2f", "%"),
                shown(of["gap_to_pyvrp"], "+z.2f", "%"),
                shown(of["spread"], ".2f", "%"),
                f"{of['wins']}-{of['ties']}-{of['losses']}" if compared else "",
            ]
        )
    return rows


def remarks(summary: dict[str, Any], budget: float) -> list[str]:
    lines, catch_up = [], summary["catch_up"]
    if summary["instances_in_means"] < summary["instances"]:
        lines.append(
            f"Means cover the {summary['instances_in_means']} of "
            f"{summary['instances']} instances on which every run was feasible."
        )
    if 0 < len(lacking := summary["without_bks"]) < summary["instances_in_means"]:
        names = ", ".join(lacking[:5]) + " and others" * (len(lacking) > 5)
        lines.append(
            f"The mean To BKS leaves out {names}, for want of a best-known solution. "
            "The other means do not, so they may rank the methods differently."
        )
    if catch_up["runs"]:
        when = shown(catch_up["median_seconds"], ".2f", " s")
        lines.append(
            f"PyVRP alone reached the seed's cost in {catch_up['reached']} of "
            f"{catch_up['runs']} runs"
            + (f", after a median of {when}." if when else ".")
        )
    for method in SEARCHES:
        if late := summary["methods"].get(method, {}).get("over_budget"):
            lines.append(
                f"{METHODS[method]} overran the {budget:g} s budget in {late} run(s)."
            )
    return lines
