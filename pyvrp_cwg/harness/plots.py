"""Figures, drawn without pyplot so that they need no screen and touch no state."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pyvrp_cwg.day.maps import draw
from pyvrp_cwg.harness.runs import METHODS, SEARCHES, Run, label_of
from pyvrp_cwg.harness.summary import grouped
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, unserved_stops
from pyvrp_cwg.writing import Where, check_writable, whole_file

_PANELS, _ACROSS = 12, 3  # in one picture
_COLOURS = {
    "cw": "#7f7f7f",
    "cwc": "#8c564b",
    "cwgf": "#56b4e9",
    "cwg": "#000000",
    "seed": "#009e73",
    "pyvrp": "#d55e00",
    "from_cw": "#e69f00",
    "from_seed": "#cc79a7",
    "seeded": "#0072b2",
}


def check_path(path: Where) -> str:
    """Returns the format that the path asks for."""
    check_writable(path)
    kind = Path(path).suffix[1:].lower() or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"Cannot plot to {path}: use .png, .svg or .pdf.")
    return kind


def save(figure: Figure, path: Where) -> None:
    kind = check_path(path)
    with whole_file(path, binary=True) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables have the whole name
        figure.savefig(file, format=kind, dpi=130)


def gaps_against_time(runs: Sequence[Run]) -> list[Figure]:
    """A panel for each instance, as their times can lie far apart."""
    solved = [*grouped([run for run in runs if run.feasible and run.trace]).items()]
    figures = []
    for first in range(0, max(len(solved), 1), _PANELS):
        some = solved[first : first + _PANELS]
        across = min(len(some), _ACROSS) or 1
        down = -(-len(some) // across) or 1
        figure = Figure((max(7, 4 * across), 1 + 3 * down), layout="constrained")
        for place, (name, methods) in enumerate(some, 1):
            axes = _new_axes(figure, down, across, place)
            axes.set_title(f"{first + place}. {name[:40]}", parse_math=False)
            draw_gaps(axes, [run for group in methods.values() for run in group])
        lines = {one.get_label(): one for axes in figure.axes for one in axes.lines}
        if lines:
            figure.legend(
                handles=[*lines.values()], loc="outside lower center", ncols=3
            )
        figures.append(figure)
    return figures


def draw_gaps(axes: Any, runs: Sequence[Run]) -> None:
    """Draws each method's mean over these feasible runs, from when all have a cost."""
    known = all(run.bks for run in runs)
    best = {
        name: min(run.cost or 0 for group in methods.values() for run in group)
        for name, methods in grouped(runs).items()
    }

    def gaps_at(run: Run, times: np.ndarray) -> np.ndarray:
        moments, costs = np.array(run.trace, float).T
        reference = (known and run.bks) or best[run.instance]
        costs = costs[np.searchsorted(moments, times, "right") - 1]
        return 100 * (costs - reference) / (abs(reference) or 1)

    for method in METHODS:
        if not (chosen := [run for run in runs if run.method == method]):
            continue
        ends = [max(run.seconds or 0, run.trace[-1][0], 1e-5) for run in chosen]
        start = max(*(run.trace[0][0] for run in chosen), 1e-5)
        times = np.geomspace(start, max(ends), 400).clip(start)
        gaps = np.mean([gaps_at(run, times) for run in chosen], axis=0)
        style = {"color": _COLOURS[method], "label": label_of(method, runs)}
        if method in SEARCHES:
            axes.step(times, gaps, "o-", where="post", markevery=[-1], ms=3, **style)
        else:
            axes.plot(np.mean(ends), gaps[-1], "o", **style)
    axes.set_xlabel("Wall-clock seconds of the whole call")
    axes.set_ylabel(f"Gap to the best {'known' if known else 'found'} (%)")
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    _plain_ticks(axes.xaxis)


def time_against_size(runs: Sequence[Run]) -> Figure:
    figure = Figure((7, 4), layout="constrained")
    axes = _new_axes(figure)
    axes.set(xlabel="Clients", ylabel="Wall-clock seconds", yscale="log")
    axes.set_title("Time to a first feasible solution")
    for method in METHODS:
        label = label_of(method, runs)
        points = [
            (run.clients, max(run.trace[0][0], 1e-5))
            for run in runs
            if run.method == method and run.trace and run.clients
        ]
        if points:
            marker = "x" if method in SEARCHES else "o"
            axes.plot(
                *zip(*points),
                marker,
                color=_COLOURS[method],
                label=label,
                ms=5,
                alpha=0.8,
            )
    if axes.lines:
        axes.legend()
    _plain_ticks(axes.xaxis)
    _plain_ticks(axes.yaxis)
    return figure


def route_map(
    problem: Problem, coords: np.ndarray, routes: Routes, title: str
) -> Figure:
    figure = Figure((8, 8), layout="constrained")
    axes, vehicles = figure.add_subplot(), problem.fleet.vehicles[routes.vehicle_types]
    walks = [
        problem.sites[[vehicle["start"], *stops, vehicle["end"]]]
        for vehicle, stops in zip(vehicles, routes.as_lists())
    ]
    draw(axes, problem, coords, walks, unserved_stops(problem, routes))
    axes.set_title(title, parse_math=False)
    return figure


def _new_axes(figure: Figure, *place: int) -> Any:
    axes = figure.add_subplot(*place, xscale="log")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _plain_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    if high < 100 * low:  # powers of ten alone would be too few
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())
