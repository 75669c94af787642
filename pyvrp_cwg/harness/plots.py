"""Figures, drawn without pyplot so that they need no screen and touch no state."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pyvrp_cwg.day.maps import draw
from pyvrp_cwg.formats.files import Where, check_writable, whole_file
from pyvrp_cwg.harness.runs import METHODS, SEARCHES, Run, label_of
from pyvrp_cwg.harness.summary import grouped
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, unserved_stops

_COLOURS = {
    "cw": "#7f7f7f",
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
    with whole_file(path, binary=True) as file:
        figure.savefig(file, format=kind, dpi=130)


def gap_against_time(runs: Sequence[Run]) -> Figure:
    """Each curve starts once all of its runs have a feasible solution."""
    groups = [
        [run for group in methods.values() for run in group]
        for methods in grouped(runs).values()
    ]
    groups = [
        group for group in groups if all(run.feasible and run.cost for run in group)
    ]
    known = all(group[0].bks for group in groups)
    references = {
        group[0].instance: (known and group[0].bks)
        or min(run.cost or 0 for run in group)
        for group in groups
    }
    figure, axes = _axes(
        "Wall-clock seconds of the whole call",
        f"Mean gap to the best {'known' if known else 'found'} (%)",
        f"{len(groups)} instance(s) on which every run was feasible",
    )
    for method in METHODS:
        label = label_of(method, runs)
        chosen = [run for group in groups for run in group if run.method == method]
        if not chosen:
            continue
        ends = [
            run.seconds or 0 if method in SEARCHES else run.trace[-1][0]
            for run in chosen
        ]
        start = max(*(run.trace[0][0] for run in chosen), 1e-5)
        times = np.geomspace(start, max(*ends, start), 400).clip(start)
        gaps = np.mean(
            [
                100 * (_costs_at(run, times) / references[run.instance] - 1)
                for run in chosen
            ],
            axis=0,
        )
        if method not in SEARCHES:
            axes.plot(
                max(np.mean(ends), 1e-5),
                gaps[-1],
                "o",
                color=_COLOURS[method],
                label=label,
            )
        else:
            axes.step(
                times,
                gaps,
                where="post",
                color=_COLOURS[method],
                label=label,
                marker="o",
                markevery=[-1],
                ms=3,
            )
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    return _finished(figure, axes)


def time_against_size(runs: Sequence[Run]) -> Figure:
    figure, axes = _axes(
        "Clients", "Wall-clock seconds", "Time to a first feasible solution"
    )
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
    axes.set_yscale("log")
    return _finished(figure, axes)


def route_map(
    problem: Problem, coords: np.ndarray, routes: Routes, title: str
) -> Figure:
    figure = Figure((8, 8), layout="constrained")
    axes, vehicles = figure.add_subplot(), problem.fleet.vehicles[routes.vehicle_types]
    walks = [
        np.array([vehicle["start"], *stops, vehicle["end"]])
        for vehicle, stops in zip(vehicles, routes.as_lists())
    ]
    draw(axes, problem, coords, walks, unserved_stops(problem, routes))
    axes.set_title(title, parse_math=False)
    return figure


def _costs_at(run: Run, times: np.ndarray) -> np.ndarray:
    moments, costs = np.array(run.trace, float).T
    return costs[np.searchsorted(moments, times, "right") - 1]


def _axes(across: str, up: str, title: str) -> tuple[Figure, Any]:
    figure = Figure((7, 4), layout="constrained")
    axes = figure.add_subplot(xlabel=across, ylabel=up, title=title, xscale="log")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _plain_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    if high < 1000 * low:  # powers of ten alone would be too few
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def _finished(figure: Figure, axes: Any) -> Figure:
    if axes.lines:
        axes.legend()
    for axis in axes.xaxis, axes.yaxis:
        if axis.get_scale() == "log":
            _plain_ticks(axis)
    return figure
