"""All five rules at once: with every feature, on roads, in parts and on workers."""

import pickle
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.refine.tuning import overridden
from pyvrp_cwg.roads import building, parts
from pyvrp_cwg.rules import Balance, Break, Only, Together
from tests import checker, randomised
from tests.business import HOUR
from tests.day.models import Firm, named
from tests.rules import exhaustive
from tests.rules.trials import tiny_case, try_a_day, try_any_rules
from tests.support import ROOT, needs_activities

RULES = [
    Break(1800, 3 * HOUR, 5 * HOUR),
    Balance("stops", within=0.3, price=500),
    Together([20, 30]),
    Together([21, 31, 41]),
    Only([0, 1], range(4)),
]


@pytest.mark.parametrize("part_stops", [3, 800])
def test_they_combine_with_every_feature_of_pyvrps(part_stops):
    rng = np.random.default_rng(part_stops)
    with overridden({"parts.brief_stops": part_stops, "parts.routes": 1}):
        verdicts = [
            try_any_rules(rng, randomised.model(rng, 16), effort)
            for effort in [0, 0.1] * 12
        ]
    assert sum(verdicts) >= 12


def test_they_hold_through_a_day():
    rng = np.random.default_rng(0)
    days = [try_a_day(rng, randomised.model(rng, 12), 0.1, True) for _ in range(20)]
    assert sum(days) >= 15


def test_tiny_problems_get_the_optimum():
    verdicts = []
    for seed in range(25):
        data, rules = tiny_case(np.random.default_rng(seed))
        try:
            best = exhaustive.optimum(data, rules)
        except exhaustive.TooMany:
            continue
        if best < np.inf:
            built = cwg.construct(data, rules=rules)
            verdicts.append(built.feasible and built.cost + built.rule_cost == best)
    assert len(verdicts) >= 10 and all(verdicts)


def _check(data, built):
    assert built.feasible and checker.check(data, built) == (built.cost, [])
    assert checker.check_rules(built, RULES, data) == (built.rule_cost, [])


@needs_activities
@pytest.mark.parametrize(
    ("most_for_whole", "part_stops"), [(0, 300), (0, 40), (2500, 300)]
)
def test_on_roads(monkeypatch, most_for_whole, part_stops):
    monkeypatch.setattr(building, "_MOST_FOR_WHOLE", most_for_whole)
    monkeypatch.setattr(parts, "PART_STOPS", part_stops)
    monkeypatch.setattr(parts, "_PART_ROUTES", 2)
    firm = Firm(1, 200)
    problem = cwg.Problem.from_locations(**firm.members(range(200)), roads=firm.roads)
    _check(firm.data(range(200)), cwg.construct(problem, rules=RULES, effort=0.2))


@pytest.mark.slow
@needs_activities
@pytest.mark.long
def test_on_other_processes():
    data = Firm(0, 1700).data(range(1700))
    _check(data, here := cwg.construct(data, rules=RULES, effort=0.1))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = cwg.construct(data, rules=RULES, effort=0.1, executor=pool)
    assert there.routes == here.routes
    assert pickle.loads(pickle.dumps(there)).timetable == here.timetable


def test_without_a_matrix_and_with_an_observer():
    rng, seen = np.random.default_rng(0), []
    points, loads = rng.integers(10_000, size=(2001, 2)), rng.integers(1, 9, 2001)
    problem = cwg.Problem.from_coordinates(points, loads, 100)
    rules = [Balance("load", within=0.05), Break(500, 4000, 5000)]
    rules += [Together([at, at + 1], in_order=True) for at in range(0, 40, 2)]
    built = cwg.construct(problem, rules=rules, effort=0.2, on_best=seen.append)
    carried = [int(loads[route].sum()) for route in built.routes]
    assert built.feasible and checker.is_balanced(carried, 0.05)
    assert checker.check_rules(built, rules[1:], problem.to_data()) == (0, [])
    assert seen[-1].routes == built.routes and all(one.feasible for one in seen)


@needs_activities
@pytest.mark.parametrize(
    "rule", [Break(5, 0, 99), Balance("stops", price=1), Together([0, 1])]
)
def test_a_rule_is_not_blamed_for_an_oversize_order(rule):
    orders = [{"delivery": [1]}, {"delivery": [11]}]
    data = named(
        [(0, 0), (1, 0), (2, 0)], orders, [{"capacity": [10], "num_available": 2}]
    )
    with pytest.warns(
        cwg.SeedWarning, match="found. The load of client 1 'b' .* fits no"
    ):
        cwg.construct(data, rules=[rule])


def test_only_its_own_module_and_the_catalogue_name_a_rule():
    package = ROOT / "pyvrp_cwg"
    for name, own in (
        ("Balance", "balance"),
        ("Break", "breaks"),
        ("Together", "together"),
    ):
        paths = (one for one in package.rglob("*.py") if one.stem != "built")
        found = [
            one for one in paths if re.search(rf"\b{name}\b", one.read_text("utf-8"))
        ]
        modules = {
            one.relative_to(package).parts[1].removesuffix(".py") for one in found
        }
        assert modules == {own, "catalogue"}


@pytest.mark.parametrize(
    "rule", [Only([0], range(30)), Together([3]), Break(50, 100, 200), Break(0, 1, 2)]
)
def test_a_rule_that_forbids_nothing_changes_no_route(rule):
    problem = cwg.Problem.from_coordinates(*generate(60))
    built = cwg.construct(problem, rules=[rule], effort=0.2)
    assert built.feasible and built.routes == cwg.construct(problem, effort=0.2).routes
