"""Turns among a crowd of route ends, at sizes that fill rings, arcs and lanes.

Their twin is the full list, which ``test_savings.py`` holds to the definition.
"""

import heapq
import warnings
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.metric import CEIL, FLOOR, HALF_UP, PSEUDO_EUCLIDEAN
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from pyvrp_cwg.savings.cpu.crowd import agenda, heap, turns
from pyvrp_cwg.savings.cpu.crowd.rings import Rings
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.stats import SavingsStats
from tests import randomised

SHAPES = [1, 1, 1, 0, 0.001, 0.35, 0.9, 1.1, 1.7, 10]
PLANES = [
    {},
    {},
    {"rounding": FLOOR, "scale": 10.0},
    {"rounding": CEIL, "scale": 0.03},
    {"rounding": HALF_UP, "factor": 1000},
    {"rounding": PSEUDO_EUCLIDEAN},
    {"scale": 1e5},
]


def routes(problem, **params):
    stats, params = SavingsStats(), cwg.SavingsParams(**params)
    found = savings_routes(problem, constraints_of(problem), params, "cpu", stats)
    return (found.stops.tolist(), found.offsets.tolist()), stats


def check(problem, rng, monkeypatch):
    """Turns take over at any point. Returns whether they did."""
    monkeypatch.setattr(CpuBackend, "least_admitted", 8)
    monkeypatch.setattr(CpuBackend, "crowd", rng.choice([0, 0, 30]))
    monkeypatch.setattr(CpuBackend, "most_waste", rng.choice([0, 0, 100]))
    monkeypatch.setattr(Rings, "thickness", rng.choice([0.3, 3, 100]))
    monkeypatch.setattr(Rings, "patience", rng.choice([0, 2]))
    monkeypatch.setattr(agenda, "_SPARE_PAIRS", rng.choice([1, 10**5]))
    if rng.integers(2):  # so that savings below 0 are used
        problem.fleet.vehicles["count"] = 1
    shape, crowds, advance = rng.choice(SHAPES), [], turns.Crowd.advance
    with monkeypatch.context() as patch:
        patch.setattr(
            turns.Crowd, "advance", lambda *a: crowds.append(1) or advance(*a)
        )
        ours, _ = routes(problem, shape=shape)
    assert ours == routes(problem, shape=shape, full_list=True)[0]
    return bool(crowds)


@pytest.mark.parametrize("layout", randomised.LAYOUTS)
def test_loads_alone(layout, monkeypatch, cases=24):
    rng, taken = np.random.default_rng(randomised.LAYOUTS.index(layout)), 0
    for _ in range(cases):
        size, most = rng.integers(50, 500), rng.choice([1, 100, 100, 10**12])
        demands = rng.integers(rng.integers(2), most + 1, size) * (np.arange(size) > 0)
        capacity = int(most * rng.choice([1, 2.5, 8, 500]))
        coords = randomised.points(rng, layout, size)
        problem = cwg.Problem.from_coordinates(coords, demands, capacity)
        plane = problem.geometry._replace(**rng.choice(PLANES))
        taken += check(replace(problem, geometry=plane), rng, monkeypatch)
    assert taken > cases / 2


def test_windows_lengths_durations_and_pickups(monkeypatch, cases=80):
    rng, taken = np.random.default_rng(0), 0
    for _ in range(cases):
        with warnings.catch_warnings(action="ignore"):
            problem = randomised.limited_plane(rng, rng.integers(50, 400))
        problem.stops["service"][1:] += rng.integers(2)
        taken += check(problem, rng, monkeypatch)
    assert taken > cases / 2


def test_only_wasteful_bands_give_way_and_ties_are_not_stored():
    """Light clients tie with every nearly full route along their ray."""
    pairs = {}
    for demands in "unit", "few-large":
        instance = generate(40_000, demands=demands, route_size=6)
        stats = routes(cwg.Problem.from_coordinates(*instance))[1]
        pairs[demands] = stats.pairs_generated / 40_000, stats.bands
        assert stats.pairs_scanned + stats.pairs_removed <= stats.pairs_generated
    assert pairs["few-large"][0] < 12 and pairs["few-large"][1] < pairs["unit"][1] / 2


def test_turns_end_with_the_clock(monkeypatch):
    monkeypatch.setattr(CpuBackend, "crowd", 0)
    problem = cwg.Problem.from_coordinates(*generate(500))
    arguments = problem, constraints_of(problem), cwg.SavingsParams(shape=0.5), "cpu"
    ticks = count()
    monkeypatch.setattr(Clock, "expired", property(lambda _: next(ticks) > 0))
    whole = savings_routes(*arguments, SavingsStats())
    cut_short = savings_routes(*arguments, SavingsStats(), Clock(1))
    assert cut_short.num_routes > whole.num_routes
    assert sorted(cut_short.stops) == sorted(whole.stops)


def test_the_heap_equals_pythons():
    rise, pop = kernel(heap.rise.function), kernel(heap.pop.function)
    rng, ours, theirs = np.random.default_rng(0), np.zeros(600, heap.ENTRY), []
    for tie in rng.permutation(600).tolist():
        if theirs and rng.random() < 0.4:
            saving, first_tie = heapq.heappop(theirs)
            assert ours[0].item() == (-saving, first_tie, -first_tie)
            pop(ours, len(theirs) + 1)
        else:
            saving = int(rng.integers(-5, 5))
            rise(ours, len(theirs), saving, tie, -tie)
            heapq.heappush(theirs, (-saving, tie))
