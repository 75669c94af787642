"""The rules that say which vehicle serves which stop."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from itertools import permutations, product
from multiprocessing import get_context

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.refine.tuning import overridden
from pyvrp_cwg.roads import building
from pyvrp_cwg.rules import Keep, Only
from tests import checker, randomised
from tests.day.models import Firm, drivers, named
from tests.rules.trials import random_rules, try_rules
from tests.support import needs_activities

LINE = [(0, 0), (10, 0), (20, 0), (30, 0)]
VANS = [{"name": "van", "capacity": [9]}, {"name": "bike", "capacity": [3]}]


@pytest.mark.parametrize("part_stops", [3, 800])
def test_they_combine_with_every_feature_of_pyvrps(part_stops):
    rng = np.random.default_rng(part_stops)
    with overridden({"parts.brief_stops": part_stops, "parts.routes": 1}):
        verdicts = [
            try_rules(rng, randomised.model(rng, 16), effort)
            for effort in [0, 0.1] * 30
        ]
    assert sum(verdicts) >= 20


@needs_activities
def test_tiny_problems_get_the_optimum():
    rng = np.random.default_rng(0)
    for _ in range(12):
        orders = [{"delivery": [int(load)]} for load in rng.integers(1, 4, 4)]
        data = named(rng.integers(100, size=(5, 2)), orders, VANS)
        plans = [
            cwg.evaluate(data, {"van": order[:cut], "bike": order[cut:]})
            for order, cut in product(map(list, permutations("abcd")), range(5))
        ]
        rules = random_rules(rng, data, plans[rng.integers(len(plans))])
        verdicts = [(one, *checker.check_rules(one, rules)) for one in plans]
        costs = [
            one.cost + own
            for one, own, broken in verdicts
            if one.feasible and not broken
        ]
        if costs:
            built = cwg.construct(data, rules=rules)
            assert built.feasible and built.cost + built.rule_cost == min(costs)


@needs_activities
def test_a_higher_price_keeps_more_stops():
    firm, shares = Firm(0, 120), []
    old = drivers(yesterday := cwg.construct(firm.data(range(120))))
    for price in 0, 1000, math.inf:
        built = cwg.construct(firm.data(range(18, 138)), rules=[Keep(yesterday, price)])
        moved = sum(old.get(name, van) != van for name, van in drivers(built).items())
        assert built.feasible and built.rule_cost == (moved and price * moved)
        shares.append(moved)
    assert shares[0] > shares[1] > shares[2] == 0


def test_vehicles_of_one_type_are_told_apart_without_a_matrix():
    rng = np.random.default_rng(0)
    points, loads = rng.integers(10_000, size=(2001, 2)), rng.integers(1, 9, 2001)
    old = cwg.construct(
        cwg.Problem.from_coordinates(points[:1900], loads[:1900], 90), effort=0
    )
    problem = cwg.Problem.from_coordinates(points, loads, 100)
    options = {"rules": [Keep(old, math.inf, order=True)], "effort": 0.05}
    built = cwg.construct(problem, **options)
    kept = [[stop for stop in route if stop < 1900] for route in built.routes]
    assert built.feasible and kept[: len(old.routes)] == old.routes
    assert pickle.loads(pickle.dumps(built)).timetable == built.timetable


@pytest.mark.slow
@needs_activities
@pytest.mark.long
def test_rules_travel_to_other_processes():
    firm = Firm(0, 1700)
    rules = [Only([0, 1, 2], range(20))]
    here = cwg.construct(data := firm.data(range(1700)), rules=rules, effort=0.02)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = cwg.construct(data, rules=rules, effort=0.02, executor=pool)
    assert here.routes == there.routes and checker.check_rules(there, rules) == (0, [])


@needs_activities
@pytest.mark.parametrize("most_for_whole", [0, 2500])
def test_rules_on_roads(monkeypatch, most_for_whole):
    monkeypatch.setattr(building, "_MOST_FOR_WHOLE", most_for_whole)
    firm = Firm(1, 90)
    data = firm.data(range(90))
    rules = [Keep(cwg.construct(data, effort=0), 500), Only([0, 1], range(8))]
    problem = cwg.Problem.from_locations(**firm.members(range(90)), roads=firm.roads)
    built = cwg.construct(problem, rules=rules, effort=0.1)
    assert checker.check(data, built) == (built.cost, [])
    assert checker.check_rules(built, rules) == (built.rule_cost, [])


@needs_activities
def test_a_rule_that_cannot_be_kept_is_named():
    orders = [{"delivery": [5]}, {"delivery": [4], "required": False, "prize": 99}]
    data = named(LINE, orders, VANS)
    (row,) = cwg.construct(data, rules=[Only("bike", "b")]).left_out
    assert row.reason == "rule" and "'van', it would break the rule Only" in row.message
    with pytest.warns(cwg.SeedWarning, match=r"rule\(s\) Only.*carries \[5\]"):
        assert not cwg.construct(data, rules=[Only("bike", "a")]).feasible

    rules = [Only("bike", "a"), Keep({"van": ["b", "a"]}, 5, order=True)]
    first, second = cwg.evaluate(data, {"van": ["a", "b"]}, rules=rules).violations
    assert "rule Keep: client 0 'a' (location 1) comes before client 1" in first
    assert "rule Only: vehicle type 0 'van' may not serve client 0 'a'" in second


@needs_activities
@pytest.mark.parametrize(
    ("rules", "error", "words"),
    [
        (lambda: Only([]), ValueError, "at least one"),
        (lambda: Only([-1]), ValueError, "index -1"),
        (lambda: Only([0], [1.5]), TypeError, "clients must hold indices or names"),
        (lambda: Only("car"), ValueError, "vehicle type 'car', but none"),
        (lambda: Only(0, [2]), ValueError, "client 2, but the problem has only 2"),
        (lambda: Only(0, shipments="p"), ValueError, "shipment 'p', but none"),
        (lambda: [Only(0, "a"), Only(1, "a")], ValueError, "contradict.*client 0 'a'"),
        (lambda: Keep(None, 1), TypeError, "needs a plan"),
        (lambda: Keep([], -1), ValueError, "price must be"),
        (lambda: Keep([], math.nan), ValueError, "price must be"),
        (lambda: Keep([], 1e300), ValueError, "would overflow"),
        (lambda: Keep([], 1, "yes"), ValueError, "order must be"),
        (lambda: Keep({"van": ["z"]}, 1), ValueError, "stop 'z', but none"),
        (lambda: [Keep([], 1), Keep([], 2)], ValueError, "one Keep rule"),
        (
            lambda: [Keep({"van": ["a"]}, math.inf), Only("bike", "a")],
            ValueError,
            "Keep and Only contradict each other: client 0 'a'",
        ),
        (lambda: ["Keep"], TypeError, "must come from pyvrp_cwg.rules"),
    ],
)
def test_a_faulty_rule_is_named(rules, error, words):
    with pytest.raises(error, match=words):
        cwg.construct(named(LINE, [{"delivery": [1]}] * 2, VANS), rules=rules())
