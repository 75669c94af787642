"""The worked example of "Adding a constraint". No file of the package knows of it."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.jit import inline
from pyvrp_cwg.jit.fingerprint import fingerprint
from pyvrp_cwg.problem.shortcuts import SHORTCUTS
from pyvrp_cwg.refine.tuning import overridden
from tests import randomised
from tests.constraints.lifts import Lifts
from tests.support import ROOT, cvrp, euclidean, generated, make_data, objective

pytestmark = pytest.mark.slow  # it compiles a search of its own


def with_lifts(data, lifts, pay, most):
    feature = Lifts(*(np.array(one, np.int64) for one in (lifts, pay, most)))
    return replace(cwg.Problem.from_data(data), added_features=(feature,))


def judged(data, problem, built):
    """The cost and feasibility, from PyVRP and a plain count of the lifts."""
    (feature,), routes = problem.added_features, built._routes
    solution = to_solution(data, problem, routes)
    cost, is_feasible = objective(solution), solution.is_feasible()
    for stops, kind in zip(routes.as_lists(), built.vehicle_types):
        count = sum(feature.lifts[stop] for stop in stops)
        cost += count * feature.pay[kind]
        is_feasible &= count <= feature.most[kind]
    return cost, is_feasible


def test_the_guide_shows_this_file():
    guide = (ROOT / "docs" / "adding-a-constraint.md").read_text()
    assert (ROOT / "tests" / "constraints" / "lifts.py").read_text() in guide


def test_no_shortcut_is_taken():
    problem = with_lifts(generated(5), [0] * 6, [0], [9])
    assert not any(one.covers(problem) for one in SHORTCUTS.values())


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
@pytest.mark.parametrize("part_stops", [3, 800])
def test_it_combines_with_every_feature_of_pyvrps(part_stops):
    rng, feasible = np.random.default_rng(part_stops), 0
    for seed in range(40):
        data = randomised.model(rng, 25)
        size, types = len(cwg.Problem.from_data(data).stops), data.num_vehicle_types
        lifts = rng.integers(3, size=size) * (np.arange(size) >= data.num_depots)
        problem = with_lifts(
            data, lifts, rng.integers(20, size=types), rng.integers(6, 30, types)
        )
        with overridden({"parts.brief_stops": part_stops, "parts.routes": 1}):
            built = cwg.construct(problem, effort=0.2, seed=seed)
        assert (built.cost, built.feasible) == judged(data, problem, built), seed
        feasible += built.feasible
    assert feasible >= 10


def test_the_limit_acts_as_a_second_load_does():
    rng = np.random.default_rng(0)
    lengths = euclidean(rng.integers(1000, size=(121, 2)))
    loads, lifts = rng.integers(1, 10, 121), rng.integers(4, size=121)
    lifts[0] = 0
    problem = with_lifts(cvrp(lengths, loads, 60), lifts, [0], [14])
    clients = [{"delivery": pair} for pair in np.c_[loads, lifts][1:].tolist()]
    twin = cwg.Problem.from_data(
        make_data(lengths, clients, [{"num_available": 121, "capacity": [60, 14]}])
    )
    assert (
        cwg.construct(problem, effort=0).routes == cwg.construct(twin, effort=0).routes
    )
    ours, theirs = (
        np.mean([cwg.construct(one, seed=seed).cost for seed in range(4)])
        for one in (problem, twin)
    )
    assert ours == pytest.approx(theirs, rel=0.015)


def test_the_price_steers_the_search():
    """Two like vans, whose crews are paid differently."""
    rng = np.random.default_rng(1)
    lengths, lifts = euclidean(rng.integers(100, size=(31, 2))), np.arange(31) % 2
    data = make_data(lengths, [{"delivery": [1]}] * 30, [{"capacity": [16]}] * 2)
    built = cwg.construct(with_lifts(data, lifts, [1000, 0], [99, 99]))
    on_the_dear_van = built.routes[built.vehicle_types.index(0)]
    assert built.feasible and not lifts[on_the_dear_van].any()


def test_a_warning_names_the_limit():
    problem = with_lifts(generated(4), [0, 1, 1, 5, 1], [0], [3])
    with pytest.warns(cwg.SeedWarning, match=r"client 2 .* excess lifts 2\."):
        assert not cwg.construct(problem).feasible


def test_it_travels_to_other_processes():
    problem = with_lifts(generated(1700), np.arange(1701) % 2, [5], [4])
    here = cwg.construct(problem, effort=0.02)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert cwg.construct(problem, effort=0.02, executor=pool).routes == here.routes
    assert here.feasible


def test_a_changed_method_is_compiled_anew(monkeypatch):
    before = fingerprint(Lifts)
    monkeypatch.setattr(Lifts, "start_front", inline(lambda *_: None))
    assert fingerprint(Lifts) != before
