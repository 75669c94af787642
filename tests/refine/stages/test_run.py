"""A run on long routes ends on polished routes."""

import numpy as np

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.refine import Incumbent, SearchSpace
from pyvrp_cwg.refine.schedule.quota import Effort
from pyvrp_cwg.refine.stages import run
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings


def run_on_long_routes():
    space = SearchSpace(cwg.Problem.from_coordinates(*generate(300, route_size=75)))
    best = Incumbent(space, build(space, Settings(0), Clock())[0])
    return run.run_once(best, Effort(0.2, Clock()), np.random.default_rng(0))


def test_a_run_returns_what_it_polished(monkeypatch):
    polished, polish = [], run.polish
    monkeypatch.setattr(
        run, "polish", lambda *args: polished.append(polish(*args)) or polished[0]
    )
    assert run_on_long_routes() is polished[0]
