"""Clients that share a route."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.rules import Only, Together
from tests import checker
from tests.business import HOUR
from tests.day.models import Firm, drivers, named
from tests.support import euclidean, make_data, needs_activities

CROSS = [(0, 0), (10, 0), (20, 0), (-10, 0), (-20, 0)]
VANS = [{"name": name, "capacity": [2]} for name in ("Ann", "Ben")]
ORDER = {"delivery": [1]}


@needs_activities
@pytest.mark.parametrize("effort", [0, 1])
def test_they_share_a_route_in_their_order(effort):
    rules = [Together(["d", "a"], in_order=True)]
    built = cwg.construct(named(CROSS, [ORDER] * 4, VANS), rules=rules, effort=effort)
    assert built.feasible and [4, 1] in built.routes and built.cost == 120


@needs_activities
@pytest.mark.parametrize(("prize", "routes"), [(59, []), (61, [[1, 4]])])
def test_optional_clients_pay_for_each_other(prize, routes):
    orders = [ORDER | {"required": False, "prize": one} for one in (0, 0, 0, prize)]
    rules = [Together([0, 3], in_order=True)]
    built = cwg.construct(named(CROSS, orders, VANS), rules=rules)
    assert built.routes == routes
    if not routes:
        row = built.left_out[0]
        assert (
            row.reason == "does not pay" and "60, and the prizes are 59" in row.message
        )


@needs_activities
def test_a_set_that_fits_no_vehicle_is_named():
    rules, optional = (
        [Together([0, 1]), Together([1, 2])],
        {"required": False, "prize": 99},
    )
    built = cwg.construct(named(CROSS, [ORDER | optional] * 4, VANS), rules=rules)
    assert built.routes == [[4]] and {row.reason for row in built.left_out} == {"rule"}
    assert "Together ties it to 2 other" in built.left_out[0].message
    with pytest.warns(cwg.SeedWarning, match=r"rule\(s\) Together.*carries \[3\]"):
        assert not cwg.construct(named(CROSS, [ORDER] * 4, VANS), rules=rules).feasible


@needs_activities
def test_evaluate_names_each_way_to_break_it():
    data, plan = named(CROSS, [ORDER] * 4, VANS), {"Ann": ["a", "b"], "Ben": ["c"]}
    rules = Together(["b", "a"], True), Together(["a", "c"]), Together(["c", "d"])
    order, split, partial = (
        cwg.evaluate(data, plan, rules=one).violations[0] for one in rules
    )
    assert "Vehicle 'Ann' breaks the rule Together: client 0 'a'" in order
    assert "'Ann', but client 2 'c' (location 3) is with vehicle 'Ben'" in split
    assert partial.endswith("client 3 'd' (location 4) is left out.")


def test_a_tie_decides_a_group():
    orders, vans = [{}, {}, {}, {}], [{"num_available": 2}]
    data = make_data(euclidean(CROSS), orders, vans, groups=[([0, 1], True)])
    built = cwg.construct(data, rules=[Together([1, 2])])
    assert built.feasible and sorted(np.concatenate(built.routes)) == [2, 3, 4]
    with pytest.raises(ValueError, match="contradicts the model's groups"):
        cwg.construct(data, rules=[Together([0, 1, 2])])


@needs_activities
def test_a_set_that_was_begun_stays_with_its_vehicle():
    firm = Firm(0, 60, windows=0, start_late=0)
    firm.orders[60:] = [one | {"delivery": [0]} for one in firm.orders[60:]]
    plan = cwg.construct(firm.data(range(60)), effort=0)
    done = [
        row.index for row in plan.timetable if row.kind == "client" and row.end < HOUR
    ]
    rules = [Together([done[0], 60]), Together([done[-1], 61, 62], in_order=True)]
    new = cwg.replan(data := firm.data(range(63)), plan, HOUR, rules=rules)
    assert checker.check_rules(new, rules) == (0, []) and new.feasible
    assert drivers(new)["order 60"] == drivers(plan)[f"order {done[0]}"]
    assert checker.check(data, new) == (new.cost, [])


@needs_activities
@pytest.mark.parametrize(
    ("rules", "error", "words"),
    [
        (lambda: Together([]), ValueError, "needs some clients"),
        (lambda: Together([0, 0]), ValueError, "has 0 twice"),
        (lambda: Together([0, "a"]), ValueError, "client 0 'a' .* twice"),
        (lambda: Together([0, 1.5]), TypeError, "indices or names"),
        (lambda: Together([0, 4]), ValueError, "client 4, but the problem has only 4"),
        (lambda: Together([0, 1], "yes"), ValueError, "in_order must be"),
        (lambda: Together({0, 1}, True), TypeError, "A set has no order"),
        (
            lambda: [Together([0, 1, 2], True), Together([2, 0], True)],
            ValueError,
            "contradict each other on the order",
        ),
        (
            lambda: [Together([0, 1]), Only("Ann", "a"), Only("Ben", "b")],
            ValueError,
            "Only and Together contradict",
        ),
    ],
)
def test_a_faulty_tie_is_named(rules, error, words):
    with pytest.raises(error, match=words):
        cwg.construct(named(CROSS, [ORDER] * 4, VANS), rules=rules())


@needs_activities
def test_it_says_that_it_takes_no_shipments():
    parcel = {"pickup_location": 1, "delivery_location": 2, "name": "p"}
    data = named([(0, 0), (1, 0), (2, 0)], [{}], [{}], shipments=[parcel])
    with pytest.raises(ValueError, match="takes no shipments, and 'p' is one"):
        cwg.construct(data, rules=[Together(["a", "p"])])
