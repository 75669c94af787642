"""Calls the whole public interface, on every kind of model and at every kind of size.

Its argument is a folder to write in.
"""

import math
import os
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations, MaxRuntime

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.cli import main
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.problem import narrow
from pyvrp_cwg.refine.space import space
from pyvrp_cwg.refine.tuning import overridden
from pyvrp_cwg.roads import building
from pyvrp_cwg.rules import Balance, Break, Keep, Only, Together
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from tests import business, randomised
from tests.standalone.test_arrays import data_set
from tests.support import ROOT, generated

CASES = ROOT / "tests" / "cases"
FILES = [CASES / f"lkh-{name}.vrp" for name in ("backhaul", "spd")]


def problems(rng):
    yield from map(cwg.Problem.from_file, FILES)
    yield from (randomised.limited_plane(rng, 30) for _ in range(4))
    for size, route_size in (6, 3), (300, 9), (300, 150):
        points = generate(size, route_size=route_size)
        yield cwg.Problem.from_coordinates(*points)
        yield generated(size, route_size=route_size)
    yield from (randomised.model(rng) for _ in range(10))
    yield from (business.model(kind, 40) for kind in ("technicians", "tight_fleet"))
    if HAS_ACTIVITIES:
        from tests.day.models import Firm

        firm = Firm(1, 40)
        yield cwg.Problem.from_locations(**firm.members(range(40)))
        yield cwg.Problem.from_locations(**firm.members(range(40)), roads=firm.roads)


def construct_in_every_way(problem, rng):
    plan = cwg.construct(problem, effort=0.1, savings=randomised.settings(rng))
    cwg.construct(problem, effort=0, savings=cwg.SavingsParams(full_list=True))
    cwg.construct(problem, start=plan, budget=0.02, on_best=lambda _: None)
    others = [Only(0), Break(5, 10, 99), Balance("stops", within=0.5, price=1)]
    for rules in [Keep(plan, math.inf)], others, [Together([0])] * has_client(plan):
        tiny = cwg.SavingsParams(band_size=9, tabu_size=1)
        ruled = cwg.construct(problem, rules=rules, effort=0.05, savings=tiny)
        pickle.dumps([ruled, ruled.timetable, cwg.evaluate(problem, plan, rules=rules)])
    cwg.replan(problem, plan, 20, unavailable=[0] * bool(plan.routes), effort=0.1)


def has_client(plan):
    return any(row.kind == "client" for row in plan.timetable)


def with_pyvrp(data):
    cwg.initial_population(data, 2, effort=0.05)
    for stop in MaxIterations(1), MaxRuntime(0.001), MaxRuntime(0.1):
        assert isinstance(cwg.solve(data, stop).best, pyvrp.Solution)


def everything():
    warnings.simplefilter("ignore")
    rng, folder = np.random.default_rng(0), Path(sys.argv[1])
    os.chdir(folder)
    for data in generated(40), business.model("technicians", 40), cwg.read(FILES[0]):
        with_pyvrp(data)
        cwg.initial_solution(data, effort=40)  # which breeds a population
    for size, timed in (9, False), (9, True), (1100, True):
        cwg.construct_arrays(**data_set(2, size, timed=timed), effort=0.01)
    cwg.minimise_fleet(generated(40), MaxIterations(5))
    with ThreadPoolExecutor(1) as pool:
        cwg.construct_many(problems(rng), effort=0.05, executor=pool)
    for words in (
        "generate 50 -o a.vrp",
        "seed a.vrp --timetable a.csv --geojson a.json",
        "solve a.vrp --budget 0.1",
        "compare a.vrp --budget 0.1 --methods all",
    ):
        assert main(words.split()) == 0

    for problem in problems(rng):
        construct_in_every_way(problem, rng)
    # With these, small problems take the paths of the very largest.
    narrow.MOST_ENTRIES = space.LARGEST_FULL_SCAN = building._MOST_FOR_WHOLE = 0
    CpuBackend.crowd, CpuBackend.most_waste = 4, 0
    with overridden({"parts.brief_stops": 12, "parts.routes": 1}):
        for problem in problems(rng):
            construct_in_every_way(problem, rng)


if __name__ == "__main__":
    everything()
