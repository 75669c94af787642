"""A comparison as one web page, which needs no other file and runs no script."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from typing import Any

from pyvrp_cwg.harness import report
from pyvrp_cwg.harness.drawing import as_svg
from pyvrp_cwg.harness.paper import paper_tables
from pyvrp_cwg.harness.runs import Run, Setup, label_of
from pyvrp_cwg.harness.summary import grouped

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>pyvrp_cwg comparison</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72em; margin: auto;
  padding: 1em 2em; color: #222; background: white }
h3, li { overflow-wrap: anywhere }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1em 0 }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left }
.plots, .maps { display: grid; gap: 1em }
.maps { grid-template-columns: repeat(auto-fill, minmax(15em, 1fr)) }
figure { margin: 0; font-size: 14px }
img { max-width: 100% }
svg { width: 100%; border: 1px solid #ddd }
</style>
<h1>PyVRP with and without pyvrp_cwg</h1>
"""
_COLUMNS = """<p>A gap is the percentage by which a cost exceeds another, so lower is
better. <b>To BKS</b> is the gap to the best-known solution, and <b>To PyVRP</b> the gap
to PyVRP alone. <b>Spread</b> is the standard deviation over seeds. <b>Won-tied-lost</b>
counts instances against PyVRP alone.</p>"""


def as_html(
    setup: Setup, runs: Sequence[Run], summary: dict[str, Any], plots: Sequence[bytes]
) -> str:
    """It is ASCII, so no encoding can spoil a name."""
    machines = dict.fromkeys(
        f"{run.hardware}; {run.versions}" for run in runs if run.hardware
    )
    titles = ["Gap against time"] * (len(plots) - 1) + ["Time against size"]
    images = [
        f'<img alt="{title}" src="data:image/png;base64,{b64encode(png).decode()}">'
        for title, png in zip(titles, plots)
    ]
    parts = [
        _HEAD,
        f"<p>{summary['instances']} instance(s), with a budget of {setup.budget:g} s "
        "for each search.</p><h2>Summary</h2>",
        _table(report.method_rows(summary, runs)),
        _COLUMNS,
        _list([*report.remarks(summary, setup.budget), *machines]),
        f'<h2>Plots</h2><div class="plots">{"".join(images)}</div>',
    ]
    for table in paper_tables(runs).values():
        parts += f"<h2>{escape(table.title)}</h2>", _table(table.rows(runs))
    parts.append("<h2>Instances</h2>")
    for name, methods in grouped(runs).items():
        parts += _instance(name, [run for group in methods.values() for run in group])
    return "\n".join(parts).encode("ascii", "xmlcharrefreplace").decode()


def _instance(name: str, runs: list[Run]) -> list[str]:
    maps = [
        f"<figure>{as_svg(run.drawing)}<figcaption>"
        + escape(
            f"{label_of(run.method, [run])}: cost {run.cost:,}, {run.routes} routes"
            + ("" if run.feasible else ", infeasible")
        )
        + "</figcaption></figure>"
        for run in runs
        if run.drawing
    ]
    return [
        f"<h3>{escape(name)}</h3>",
        _table([row[1:] for row in report.instance_rows(runs)]),
        _list(report.notes(runs)),
        f'<div class="maps">{"".join(maps)}</div>'
        if maps
        else "<p>These results have no routes to draw.</p>",
    ]


def _table(rows: Sequence[Sequence[str]]) -> str:
    lines = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * len(rows), rows)
    ]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _list(lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<ul>{items}</ul>" if items else ""
