"""``cwg.solve`` against PyVRP alone, in equal time and on one thread each."""

import argparse
from statistics import fmean

from matplotlib.figure import Figure

import pyvrp_cwg as cwg
from benchmarks.common import FAMILIES, files, main, show, spread
from pyvrp_cwg.harness import plots
from pyvrp_cwg.harness.runs import Setup, gap
from pyvrp_cwg.harness.summary import grouped
from tests import business

options = argparse.Namespace()
METHODS = ("pyvrp", "seeded")
MARGIN = 0.05  # points of gap, within which two results are level


def _instances(family):
    if family != "business":
        return spread(files(family), options.instances)
    sizes = (60, 150, 400)
    return {
        kind: business.model(kind, sizes[index % len(sizes)])
        for index, kind in enumerate(spread(list(business.KINDS), options.models))
    }


def _gaps(methods):
    """To the best that is known or found. None unless all are feasible."""
    runs = [run for group in methods.values() for run in group]
    found = [run.cost for run in runs if run.feasible]
    best = min([run.bks for run in runs if run.bks] + found, default=None)
    return [
        fmean(gap(run.cost, best) for run in methods[name])
        if all(run.feasible for run in methods[name])
        else None
        for name in METHODS
    ]


def families():
    rows, everything = [], []
    for family in options.families.split(","):
        table = cwg.compare(
            _instances(family),
            budget=options.budget,
            seeds=options.seeds,
            methods=METHODS,
            round_func=FAMILIES.get(family),
            workers=options.workers,
            threads=1,
            timeout=1.2 * options.budget + 8,
        )
        pairs = {name: _gaps(runs) for name, runs in grouped(table.runs).items()}
        both = [pair for pair in pairs.values() if None not in pair]
        lost = [
            f"{name} ({alone:.2f}, {ours if ours is None else round(ours, 2)})"
            for name, (alone, ours) in pairs.items()
            if alone is not None and (ours is None or ours > alone + MARGIN)
        ]
        longest = max(run.seconds or 0 for run in table if run.method == "seeded")
        unsolved = [
            sum(pair[side] is None for pair in pairs.values()) for side in (0, 1)
        ]
        row = (
            _means(both)
            if both
            else ["", fmean(ours for _, ours in pairs.values()), ""]
        )
        rows.append(
            [
                family,
                *row,
                "{} / {}".format(*unsolved),
                f"{longest / options.budget:.3f}",
                ", ".join(lost),
            ]
        )
        everything += both
    rows.append(["All", *_means(everything), "", "", ""])
    header = [
        "Family",
        "Alone %",
        "Ours %",
        "Ratio",
        "Unsolved, alone / ours",
        "Longest call",
        "Lost",
    ]
    show(f"Mean gaps at {options.budget:g} s", header, rows)


def starts():
    """PyVRP from three starts, and ``solve``. It also draws the README's plot."""
    methods, runs = ("cw", "seed", "pyvrp", "from_cw", "from_seed", "seeded"), []
    for family in options.families.split(","):
        runs += cwg.compare(
            _instances(family),
            budget=options.budget,
            seeds=options.seeds,
            methods=methods,
            round_func=FAMILIES.get(family),
            workers=options.workers,
            threads=1,
        )
    table = cwg.Comparison(Setup(options.budget, None, None, "auto", None, 1), runs)
    print(table)
    figure = Figure((7, 4), layout="constrained")
    axes = figure.add_subplot(xscale="log", title="Means over the instances")
    flawed = {run.instance for run in runs if not run.feasible}
    plots.draw_gaps(axes, [run for run in runs if run.instance not in flawed])
    axes.legend()
    plots.save(figure, "gap.png")


def _means(pairs):
    alone, ours = (fmean(side) for side in zip(*pairs, strict=True))
    return [alone, ours, ours / alone if alone else ""]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--budget", type=float, default=10)
    parser.add_argument("--instances", type=int, default=3, help="of each family")
    parser.add_argument("--models", type=int, default=12, help="kinds of business")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--families", default=",".join([*FAMILIES, "business"]))
    main(families, starts, parser=parser, options=options)
