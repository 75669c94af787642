"""Tables 3 to 6 of Guerriero and Saccomanno, from `compare`, beside their figures."""

import argparse
import tomllib
from itertools import chain
from pathlib import Path

import pyvrp_cwg as cwg
from benchmarks.common import files, main
from pyvrp_cwg.harness.paper import Column, paper_tables
from pyvrp_cwg.harness.report import aligned, notes
from pyvrp_cwg.harness.runs import FULL_LISTS

PUBLISHED = tomllib.loads(Path(__file__).with_name("published.toml").read_text())
SETS = {"X": "CVRP", "Belgium": "CVRP-XXL"}
# For each table of `compare`: a heading, and where the paper's figure for it is.
_BESIDE = {
    "gaps": [("Paper's PyVRP", "gaps", 1), ("Paper's CWG", "gaps", 0)],
    "cwc": [("Paper's total", "cwc", 0)],
    "cwg": [("Paper's total", "cwg", 0)],
    "left": [("Paper's", "left", None)],
    "lapr": [("Paper's CWGf", "no_lapr", None), ("Paper's CWG", "cwg", 0)],
}
options = argparse.Namespace()


def published(instance, key, place=None):
    figure = PUBLISHED.get(instance, {}).get(key)
    return figure if figure is None or place is None else figure[place]


def beside_the_paper(name, runs):
    """The tables that these runs fill, as text."""

    def column(title, *where):
        def figure(methods):
            return published(next(chain(*methods.values())).instance, *where)

        return Column(title, ".2f", figure)

    texts = []
    for key, table in paper_tables(runs).items():
        table.columns.extend(column(*one) for one in _BESIDE.get(key, []))
        texts.append(f"{name}: {table.title}\n{aligned(table.rows(runs))}")
    return "\n\n".join([*texts, *notes(runs)])


def _measure(name, budget):
    paths = files(SETS[name], PUBLISHED)
    small = [
        path
        for path in paths
        if cwg.Problem.from_file(path).num_clients < options.largest_pyvrp
    ]
    out, runs = Path(options.out, name), []
    large = [path for path in paths if path not in small]
    for some, methods in (large, FULL_LISTS), (small, "paper"):
        if some:
            runs[:0] = cwg.compare(
                some, budget=budget, methods=methods, round_func="round", out=out
            )
    print(f"\nPyVRP had {budget} s.\n\n{beside_the_paper(name, runs)}", flush=True)


def x():
    _measure("X", options.x_budget)


def belgium():
    _measure("Belgium", options.belgium_budget)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    for flag, default, meaning in (
        ("--x-budget", 60, "seconds for PyVRP on an X instance"),
        ("--belgium-budget", 600, "seconds for PyVRP on a Belgium instance"),
        ("--largest-pyvrp", 30_001, "the most nodes to run PyVRP on"),
    ):
        parser.add_argument(
            flag, type=int, default=default, help=f"{meaning} (default: {default})"
        )
    parser.add_argument("--out", default="cwg-results", help="keeps runs and reports")
    print("The paper's times are from an Intel i9-14900HX with an RTX 4090.")
    main(x, belgium, parser=parser, options=options)
