"""Fair workloads."""

import math

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.rules import Balance, Break
from tests import business, checker
from tests.business import HOUR
from tests.day.models import Firm, named
from tests.support import euclidean, make_data, needs_activities

CROSS = [(0, 0), (10, 0), (20, 0), (30, 0), (0, 30)]
VANS = [{"name": name, "capacity": [9]} for name in ("Ann", "Ben")]
ORDERS = [{"delivery": [1], "pickup": [at]} for at in range(4)]
MEASURES = "duration", "distance", "stops", "load"


@pytest.mark.parametrize("effort", [0, 1])
@pytest.mark.parametrize("measure", MEASURES)
def test_each_measure_is_kept_within_its_band(measure, effort):
    data, rules = business.model("tight_fleet", 90), [Balance(measure, within=0.15)]
    built = cwg.construct(data, rules=rules, effort=effort)
    assert checker.check(data, built) == (built.cost, [])
    assert built.feasible and checker.check_rules(built, rules, data) == (0, [])


def test_a_higher_price_shortens_the_longest_route():
    points = np.random.default_rng(0).integers(1000, size=(80, 2))
    data = make_data(euclidean(points), [{}] * 79, [{"num_available": 4}])
    longest = []
    for price in 0.01, 1.5, 100:
        built = cwg.construct(data, rules=[Balance("distance", price=price)])
        longest.append(
            max(checker.distance_of(data, at) for at in checker.tours(built))
        )
        assert built.rule_cost == price * longest[-1]
    assert longest[0] > longest[1] > longest[2] and longest[0] > 2.5 * longest[2]


def test_the_search_keeps_its_books():
    """Its running figures equal those of the whole plan, after undone moves too."""
    rules = [Balance("duration", price=3), Balance("load", within=0.02)]
    rules.append(Break(1800, 3 * HOUR, 4 * HOUR))
    built = cwg.construct(business.model("time_alone", 60), rules=rules[2:], effort=0)
    scope, routes = cwg.evaluate(built._problem, built, rules=rules)._searched
    search = Search(space := SearchSpace(scope.problem), routes, 0)
    saved, excesses = search.snapshot(), set()
    for turn in range(12):
        search.restore(saved) if turn % 4 == 3 else search.anneal(30, 1.0)
        found = space.assess(search.routes())
        assert search.cost == found.cost
        assert search.plan_excess == pytest.approx(found.plan_excess)
        excesses.add(found.plan_excess)
    assert len(excesses) > 3


@needs_activities
def test_evaluate_measures_each_route():
    data, plan = named(CROSS, ORDERS, VANS), {"Ann": ["a", "b", "c"], "Ben": ["d"]}
    prices = [Balance(one, price=2) for one in MEASURES]
    found = [cwg.evaluate(data, plan, rules=[one]).rule_cost for one in prices]
    assert found == [120, 120, 6, 12]
    assert cwg.evaluate(data, plan, rules=[Balance("load", within=0.2)]).feasible
    first, _ = cwg.evaluate(data, plan, rules=[Balance("load", within=0.19)]).violations
    assert first == (
        "Vehicle 'Ann' breaks the rule Balance of load: it has 6, which is not within "
        "19% of the mean, 5.0."
    )


@needs_activities
def test_a_band_that_cannot_be_kept_is_named():
    data = named(CROSS[:3], [{"delivery": [9]}, {"delivery": [1]}], VANS)
    with pytest.warns(cwg.SeedWarning, match="breaks the rule Balance of load"):
        built = cwg.construct(data, rules=[Balance("load", within=0.5)], effort=0.1)
    assert not built.feasible and built.to_solution(data).is_feasible()


@needs_activities
def test_a_stop_that_would_break_the_band_is_left_out_by_the_rule():
    orders = [{"delivery": [9]}, {"delivery": [1], "required": False, "prize": 999}]
    built = cwg.construct(
        named(CROSS[:3], orders, VANS), rules=[Balance("load", within=0.5)]
    )
    (row,) = built.left_out
    assert row.reason == "rule" and "the rule Balance" in row.message


@needs_activities
def test_a_stop_does_not_pay_for_a_longer_route():
    orders = [{"delivery": [1]}, {"delivery": [1], "required": False, "prize": 100}]
    data = named(CROSS[:3], orders, VANS)
    (row,) = cwg.construct(data, rules=[Balance("distance", price=5)]).left_out
    assert row.message == "Serving it would cost at least 120, and its prize is 100."


def test_seven_stops_on_two_vehicles_need_a_third_way():
    """Three and four stops are too uneven, and one route is too heavy."""
    points = np.random.default_rng(0).integers(100, size=(8, 2))
    vans = [{"num_available": 7, "capacity": [4], "fixed_cost": 500}]
    data = make_data(euclidean(points), [{"delivery": [1]}] * 7, vans)
    built = cwg.construct(data, rules=[Balance("stops", within=0.1)])
    assert built.feasible and len(built.routes) == 7


@needs_activities
@pytest.mark.parametrize("measure", MEASURES)
def test_a_replan_counts_what_is_done(measure):
    firm, rules = Firm(2, 70, windows=0, start_late=0), [Balance(measure, within=0.15)]
    firm.orders[62:] = [one | {"delivery": [0]} for one in firm.orders[62:]]
    plan = cwg.construct(firm.data(range(62)), rules=rules)
    new = cwg.replan(data := firm.data(range(70)), plan, HOUR, rules=rules)
    checker.check_replan(data, plan, new, HOUR)
    assert new.feasible and checker.check_rules(new, rules, data) == (0, [])


@needs_activities
@pytest.mark.parametrize(
    ("rule", "error", "words"),
    [
        (lambda: Balance("time", within=0.1), ValueError, "of must be one of"),
        (lambda: Balance(["stops"], within=0.1), ValueError, "of must be one of"),
        (lambda: Balance("stops", 0.1), TypeError, "positional"),
        (lambda: Balance("stops", within=-0.1), ValueError, "within must be"),
        (lambda: Balance("stops", within=math.nan), ValueError, "within must be"),
        (lambda: Balance("stops", price=math.inf), ValueError, "price must be"),
        (lambda: Balance("stops", price=1e30), ValueError, "would overflow"),
        (lambda: Balance("load", price=1), ValueError, "has no loads"),
    ],
)
def test_a_faulty_balance_is_named(rule, error, words):
    with pytest.raises(error, match=words):
        cwg.construct(named(CROSS, [{}] * 4, [{}]), rules=[rule()])


@pytest.mark.parametrize(("measure", "price"), [("distance", 100), ("stops", 10**5)])
def test_a_price_brings_out_a_large_fleet(measure, price):
    """No route can be shorter than the way to the farthest stop and back."""
    lengths = euclidean(np.random.default_rng(0).integers(10_000, size=(601, 2)))
    data = make_data(lengths, [{}] * 600, [{"num_available": 60}])
    built = cwg.construct(data, rules=[Balance(measure, price=price)], effort=0.3)
    least = 2 * lengths[0].max() if measure == "distance" else 10
    assert built.rule_cost / price < 1.05 * least


@needs_activities
@pytest.mark.parametrize("measure", MEASURES)
def test_left_out_gives_the_least_cost_under_a_price(measure):
    rng, rules = np.random.default_rng(0), [Balance(measure, price=3)]
    for _ in range(15):
        orders = [
            {"delivery": [1], "tw_early": int(at)} for at in rng.integers(300, size=7)
        ]
        orders[6] |= {"required": False}
        vans = [{"name": name, "capacity": [9], "start_late": 0} for name in "xy"]
        data = named(rng.integers(100, size=(8, 2)), orders, vans)
        routes = {"x": [*"abcd"], "y": [*"ef"]}
        ways = [routes] + [
            routes | {van: [*own[:at], "g", *own[at:]]}
            for van, own in routes.items()
            for at in range(len(own) + 1)
        ]
        plans = [cwg.evaluate(data, one, rules=rules) for one in ways]
        before, *after = (one.cost + one.rule_cost for one in plans)
        assert f" {min(after) - before:.0f}, and" in plans[0].left_out[0].message


@pytest.mark.slow
@pytest.mark.parametrize("size", [2000, 3000])
def test_a_large_problem_keeps_a_band_that_its_shortest_plan_is_far_from(size):
    problem = cwg.Problem.from_coordinates(*generate(size, 1, route_size=20))
    built = cwg.construct(problem, rules=[Balance("distance", within=0.25)])
    points = problem.geometry.coords
    lengths = np.array(
        [
            np.hypot(*np.diff(points[[0, *route, 0]], axis=0).T).round().sum()
            for route in built.routes
        ]
    )
    assert built.feasible and (np.abs(lengths / lengths.mean() - 1) <= 0.25).all()
