"""What the stages pass on to each other."""

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine import Incumbent, SearchSpace, pipeline
from pyvrp_cwg.refine.stages import tours
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings

pytestmark = pytest.mark.usefixtures("general_path")


def from_savings(route_size):
    coords, demands, capacity = generate(300, route_size=route_size)
    space = SearchSpace(cwg.Problem.from_coordinates(coords, demands, capacity))
    return Incumbent(space, build(space, Settings(0))[0])


def test_an_annealing_of_long_routes_ends_on_what_it_polished(monkeypatch):
    polished, polish = [], tours.polish
    monkeypatch.setattr(
        tours, "polish", lambda *args: polished.append(polish(*args)) or polished[0]
    )
    pipeline.anneal_once(best := from_savings(75), Run(0.2))
    assert best.current is polished[0]


@pytest.mark.parametrize("route_size", [8, 75])
def test_the_stages_spend_the_effort_once(route_size):
    best, run, left = from_savings(route_size), Run(0.2), []
    for stage in pipeline.STAGES:
        left.append((run := stage(best, run)).effort)
    assert left == sorted(left, reverse=True) and left[0] == 0.2 and left[-1] == 0
