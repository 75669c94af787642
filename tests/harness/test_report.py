"""The web page of a comparison."""

import shutil

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.harness.drawing import drawing_of
from pyvrp_cwg.problem.routes import routes_of
from tests import browser

NAMES = "<script>document.title=1</script>", '<img src=x> & "Città" $a$ 東京'
SEEN = """{
  title: page.title,
  names: all("h3").map(one => one.textContent),
  scripts: all("script").length,
  plots: all("img").map(one => one.naturalWidth),
  maps: all("svg").map(one => one.getBBox().width),
  captions: all("figcaption").map(one => one.textContent),
  rows: all("tr").map(one => [...one.cells].map(cell => cell.textContent)),
  fetched: frames[0].performance.getEntriesByType("resource").length,
}"""


@pytest.mark.slow
def test_a_browser_shows_the_report_on_its_own(small_file, tmp_path):
    instances = {NAMES[0]: small_file, NAMES[1]: cwg.read(small_file)}
    table = cwg.compare(
        instances, budget=0.1, seeds=2, methods="all", out=tmp_path / "a"
    )
    cwg.Comparison.load(tmp_path / "a").save(tmp_path / "b")
    page = tmp_path / "report.html"
    shutil.copy(tmp_path / "b/report.html", page)
    assert page.read_bytes() == (tmp_path / "a/report.html").read_bytes()

    seen = browser.evaluated(page, SEEN, tmp_path)
    assert seen["title"] == "pyvrp_cwg comparison" and seen["names"] == [*NAMES]
    assert seen["scripts"] == seen["fetched"] == 0
    assert len(seen["plots"]) == 2 and min(seen["plots"]) > 500
    assert len(seen["maps"]) == 18 and min(seen["maps"]) > 500
    assert ["Method", "Cost", "Seconds", "To BKS", "To PyVRP", ""] in seen["rows"]
    own = [
        run for run in table if (run.instance, run.method) == (NAMES[1], "from_seed")
    ]
    best = min(own, key=lambda run: run.cost)
    assert sum(bool(run.drawing) for run in own) == 1 and best.drawing
    assert seen["captions"][-2] == (
        f"PyVRP from our seed: cost {best.cost:,}, {best.routes} routes"
    )


def test_a_drawing_keeps_the_shape_and_needs_coordinates():
    points = np.array([(10, 10), (30, 10), (30, 20), (10, 15)], float)
    problem = cwg.Problem.from_coordinates(points, [0, 1, 1, 1], 2)
    routes = routes_of([[1, 2], [3]], [0, 0])
    assert drawing_of(problem, points, routes) == [
        [0, 0, 1000, 0, 1000, 500, 0, 0],
        [0, 0, 0, 250, 0, 0],
    ]
    assert drawing_of(problem, None, routes) == []
    assert drawing_of(problem, 0 * points, routes) == []
