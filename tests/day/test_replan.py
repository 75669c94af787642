"""``replan``, held to a checker that reads only timetables and models."""

import pickle
from collections import Counter

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.roads import building
from pyvrp_cwg.rules import Break, Keep, Only, Together
from tests import checker, randomised
from tests.business import HOUR
from tests.day.models import Firm, named
from tests.day.simulation import simulate
from tests.rules.trials import try_a_day
from tests.support import needs_activities

LINE = [(0, 0), (10, 0), (20, 0), (30, 0), (0, 10)]
ORDER = {"delivery": [1], "service_duration": 5}
VAN, SPARE = ({"name": name, "capacity": [9]} for name in ("van", "spare"))
DRIVEN = {"van": ["a", "b", "c"]}  # which it reaches at 10, 25 and 40


def calls(built, vehicle="van"):
    rows = (row for row in built.timetable if row.vehicle == vehicle)
    return [(row.name, row.start) for row in rows]


def test_any_model_through_a_day_of_events():
    rng = np.random.default_rng(0)
    counts = [try_a_day(rng, randomised.model(rng), effort) for effort in [0, 0.3] * 35]
    assert sum(counts) >= 60


@needs_activities
def test_days_that_are_driven_minute_by_minute():
    events = sum(map(simulate, range(120)), Counter())
    assert len(events) == 12 and events["feasible"] > 4 * events["infeasible"]


@needs_activities
class TestTheRecord:
    def driven(self, orders=(ORDER,) * 3, vans=(VAN,), **more):
        data = named(LINE, orders, vans)
        return data, cwg.evaluate(data, DRIVEN, **more)

    def test_stops_may_be_done_out_of_order(self):
        data, plan = self.driven()
        built = cwg.replan(data, plan, 45, progress={"van": (["a", "c"], 50)})
        assert calls(built)[1:4] == [("a", 10), ("c", 35), ("b", 60)]
        assert checker.check(data, built) == (built.cost, [])
        with pytest.raises(ValueError, match="earlier report, by which client 2 'c'"):
            cwg.replan(data, built, 70, progress={"van": (["a", "b"], 70)})
        with pytest.raises(ValueError, match=r"now is 44, but .* made at 45"):
            cwg.replan(data, built, 44)

    def test_a_failed_order_keeps_its_goods_on_board(self):
        _, plan = self.driven(vans=[VAN, SPARE])
        later = named(LINE, [ORDER | {"tw_early": 60}, ORDER, ORDER], [VAN, SPARE])
        built = cwg.replan(later, plan, 15, failed="a")
        assert [(row.kind, row.name, *row.load) for row in built.timetable] == [
            *(("start", "hub", 3), ("failed", "a", 3), ("client", "b", 2)),
            *(("client", "c", 1), ("client", "a", 0), ("end", "hub", 0)),
        ]
        assert (built.routes, built.cost, built.feasible) == ([[2, 3, 1]], 60, True)

    def test_the_goods_of_a_failed_order_cannot_leave_before_they_are_back(self):
        data, plan = self.driven(vans=[VAN, SPARE])
        built = cwg.replan(data, plan, 80, failed=["c"])
        assert calls(built, "spare")[:2] == [("hub", 80), ("c", 110)]
        turned = cwg.replan(data, plan, 50, failed=["c"])
        assert calls(turned)[3:5] == [
            ("c", 40),
            ("c", 55),
        ] and turned.vehicle_types == [0]

    @pytest.mark.parametrize("progress", [{}, {"van": (2, 36)}, {"van": (3, 36)}])
    def test_a_shipment_fails_where_the_van_last_was(self, progress):
        parcel = {"pickup_location": 1, "delivery_location": 3, "amount": [2]}
        data = named(LINE, [ORDER] * 2, [VAN], shipments=[parcel | {"name": "p"}])
        plan = cwg.evaluate(data, {"van": ["p", "b", "p", "a"]})
        built = cwg.replan(data, plan, 36, failed="p", progress=progress)
        kinds = [row.kind for row in built.timetable if row.name == "p"]
        assert built.feasible and kinds == ["pickup", "failed", "delivery"]

    def test_a_visit_fails_only_once(self):
        data = named(LINE, [ORDER | {"tw_early": 60}, ORDER, ORDER], [VAN])
        built = cwg.replan(data, self.driven()[1], 15, failed="a")
        with pytest.raises(ValueError, match="since it last failed"):
            cwg.replan(data, built, 16, failed="a")

    def test_a_cancelled_stop_is_driven_past_or_the_van_turns_back(self):
        _, plan = self.driven()
        without_b = named(LINE, [ORDER, ORDER | {"name": "c", "location": 3}], [VAN])
        assert calls(cwg.replan(without_b, plan, 24))[2] == ("c", 35)
        elsewhere = named(LINE, [ORDER, ORDER, ORDER | {"location": 1}], [VAN])
        assert calls(cwg.replan(elsewhere, plan, 39))[3] == ("c", 39 + 9 + 10)

    def test_cancelled_goods_can_overload_a_van(self):
        orders = [ORDER, ORDER | {"delivery": [8]}, {"pickup": [5]}]
        _, plan = self.driven(orders)
        rest = [orders[0], orders[2] | {"name": "c", "location": 3}]
        with pytest.warns(cwg.SeedWarning, match=r"carries \[13\]"):
            cwg.replan(named(LINE, rest, [VAN]), plan, 16)

    def test_an_index_that_means_another_place_is_refused(self):
        orders = [ORDER | {"name": "", "location": at} for at in (1, 2, 3)]
        plan = cwg.construct(named(LINE, orders, [VAN]))
        with pytest.raises(ValueError, match=r"client .* now means another place"):
            cwg.replan(named(LINE, orders[1:], [VAN]), plan, 0)

    def test_no_call_matches_a_repeated_name(self):
        _, plan = self.driven()
        data = named(LINE, [ORDER, ORDER, ORDER | {"name": "b"}], [VAN])
        for options in {"start": plan}, {"rules": Keep(plan, 1)}:
            with pytest.raises(ValueError, match="client 1 'b'"):
                cwg.construct(data, **options)
        with pytest.raises(ValueError, match="client 1 'b'"):
            cwg.evaluate(data, plan)

    def test_rules_follow_their_orders_to_new_indices(self):
        rules = [
            Only(0, [1, 2]),
            Together(["b", "c"]),
            Break(1, 0, 99),
            Keep(DRIVEN, 5),
        ]
        _, plan = self.driven(rules=rules)
        data = named(LINE, [ORDER, ORDER | {"name": "c", "location": 3}], [SPARE, VAN])
        built = cwg.replan(data, cwg.replan(data, plan, 1), 2, rules=rules[1:3])
        assert plan.rules == rules and built.rules == [Only(1, [1]), *rules[1:3]]
        assert cwg.evaluate(data, built).rules == built.rules
        assert cwg.replan(data, built, 3, keep_rules=False).rules == []
        assert cwg.construct(data, start=built).rules == []
        with pytest.raises(ValueError, match="client 'z', but none"):
            cwg.replan(data, built, 3, rules=Together(["a", "z"]))

    @pytest.mark.parametrize(("aside", "types"), [(3, [0, 1]), (300, [0])])
    def test_a_stop_changes_driver_only_for_a_real_gain(self, aside, types):
        points = [*LINE[:4], (0, 1)]
        data = named(points, [ORDER] * 4, [VAN, SPARE | {"fixed_cost": aside}])
        built = cwg.replan(data, DRIVEN | {"spare": ["d"]}, 0, effort=5)
        assert built.vehicle_types == types and built.rule_cost == 0


@needs_activities
class TestOneVan:
    def test_a_new_delivery_needs_a_depot_and_a_collection_does_not(self):
        plan = cwg.evaluate(named(LINE, [ORDER] * 3, [VAN]), DRIVEN)
        orders = [ORDER] * 3 + [ORDER | {"location": 3}]
        built = cwg.replan(named(LINE, orders, [VAN, SPARE]), plan, 12)
        assert calls(built) == calls(plan)
        assert calls(built, "spare") == [("hub", 12), ("d", 42), ("hub", 77)]

        built = cwg.replan(
            named(LINE, orders, [VAN | {"reload_depots": [0]}]), plan, 12
        )
        assert [name for name, _ in calls(built)][3:] in (
            ["c", "hub", "d", "hub"],
            ["b", "hub", "d", "hub"],
        )
        with pytest.warns(cwg.SeedWarning, match="No route serves client 3 'd'"):
            built = cwg.replan(named(LINE, orders, [VAN]), plan, 12)
        assert "its goods are at a depot" in built.left_out[0].message

        orders[3] = {"pickup": [1], "location": 3, "required": False, "prize": 1}
        built = cwg.replan(named(LINE, orders, [VAN, SPARE]), plan, 12, effort=0)
        assert (built.cost, built.left_out) == (plan.cost, [])

    def test_a_van_that_is_home_goes_out_again_if_no_other_can(self):
        van = VAN | {"reload_depots": [0]}
        plan = cwg.evaluate(named(LINE, [ORDER] * 3, [van]), DRIVEN)
        built = cwg.replan(named(LINE, [ORDER] * 4, [van]), plan, 100)
        assert calls(built)[4:] == [("hub", 100), ("d", 110), ("hub", 125)]

    def test_cancelled_goods_still_take_room(self):
        orders = [ORDER, ORDER, ORDER | {"delivery": [7]}]
        plan = cwg.evaluate(named(LINE, orders, [VAN]), DRIVEN)
        orders[2] = {"pickup": [3], "name": "new"}
        for now in 11, 12:
            plan = cwg.replan(named(LINE, orders, [VAN, SPARE]), plan, now)
            assert [name for name, _ in calls(plan, "spare")] == ["hub", "new", "hub"]

    def test_an_order_that_has_grown_or_moved_is_planned_anew(self):
        plan = cwg.evaluate(named(LINE, [ORDER] * 3, [VAN]), DRIVEN)
        grown = [ORDER, ORDER | {"delivery": [2]}, ORDER]
        built = cwg.replan(named(LINE, grown, [VAN, SPARE]), plan, 16)
        assert calls(built, "spare")[1] == ("b", 36) and calls(built)[2] == ("c", 35)
        moved = [ORDER, ORDER | {"location": 4}, ORDER]
        built = cwg.replan(data := named(LINE, moved, [VAN]), plan, 16)
        assert checker.check(data, built) == (built.cost, [])

    def test_a_delay_gives_the_least_lateness_and_names_the_stop(self):
        data = named(LINE, [ORDER, ORDER, ORDER | {"tw_late": 45}], [VAN, SPARE])
        built = cwg.replan(data, DRIVEN, 20.0, progress={"van": (1, 24.0)})
        assert calls(built)[1:4] == [("a", 10), ("c", 44), ("b", 59)]
        with pytest.warns(cwg.SeedWarning, match="client 2 'c' .* at 50 and not by 45"):
            built = cwg.replan(data, DRIVEN, 20, progress={0: (1, 30)})
        assert not built.feasible and built.timetable[1].end == 30

    def test_a_breakdown_leaves_shipments_where_the_van_stands(self):
        parcel = {
            "pickup_location": 1,
            "delivery_location": 4,
            "amount": [2],
            "name": "p",
        }
        data = named(LINE, [ORDER] * 3, [VAN, SPARE], shipments=[parcel])
        plan = {"van": ["p", "a", "b", "c", "p"]}
        built = cwg.replan(data, plan, 32, unavailable=["van"])
        for plan in built, cwg.replan(data, pickle.loads(pickle.dumps(built)), 33):
            assert checker.check(data, plan, [0]) == (plan.cost, [])
            van, spare = checker.tours(plan)
            assert (van[-1].kind, van[-1].location, van[-1].end) == ("end", 2, 32)
            places = {row.kind: row.location for row in spare[1:-1]}
            assert places == {"pickup": 2, "client": 3, "delivery": 4}
            assert plan.to_solution(data).is_complete()

    def test_a_van_that_fails_at_its_depot_stays_away(self):
        data = named(
            LINE, [ORDER] * 3, [VAN, SPARE | {"fixed_cost": 99, "tw_early": 9}]
        )
        built = cwg.replan(data, cwg.replan(data, DRIVEN, 0, unavailable=0), 1)
        assert built.vehicle_types == [1] and built.feasible

    @pytest.mark.parametrize(
        ("options", "error", "words"),
        [
            ({"now": -1}, ValueError, "now must be"),
            ({"now": 1.5}, ValueError, "now must be"),
            ({"progress": {0: (4, 9)}}, ValueError, "4 stops done, but it has only 3"),
            ({"progress": {1: (0, 9)}}, ValueError, "route 1, but the plan has only 1"),
            ({"progress": {0: 2}}, ValueError, r"must be \(stops done, time free\)"),
            ({"progress": {0: (1, -5)}}, ValueError, "The time free in progress"),
            ({"progress": [(1, 9)]}, TypeError, "progress must be a dict"),
            ({"unavailable": ["car"]}, ValueError, "vehicle 'car', but none"),
            (
                {"failed": ["c"]},
                ValueError,
                "client 2 'c' .* no vehicle has been there",
            ),
            ({"failed": ["z"]}, ValueError, "failed has order 'z', but none"),
            ({"progress": {0: (["z"], 9)}}, ValueError, "stop 'z', which is not left"),
            ({"keep_rules": "no"}, ValueError, "keep_rules must be True or False"),
            ({"unavailable": [-1]}, ValueError, "Each route in unavailable"),
            (
                {"orders": [1, 2]},
                ValueError,
                "called at client 0 'a' .* no longer has it",
            ),
        ],
    )
    def test_bad_input_is_named(self, options, error, words):
        plan = cwg.evaluate(named(LINE, [ORDER] * 3, [VAN]), DRIVEN)
        options = {"now": 20, "orders": range(3)} | options
        orders = [ORDER | {"name": "abc"[at]} for at in options.pop("orders")]
        with pytest.raises(error, match=words):
            cwg.replan(named(LINE, orders, [VAN]), plan, **options)


@needs_activities
@pytest.mark.parametrize("source", ["matrices", "plane", "roads", "roads in parts"])
def test_new_orders_from_any_source(monkeypatch, source):
    if source == "roads in parts":
        monkeypatch.setattr(building, "_MOST_FOR_WHOLE", 0)
    firm, seen = Firm(0, 90), []

    def problem_of(chosen):
        if source == "matrices":
            return cwg.Problem.from_data(firm.data(chosen))
        more = {"speed": 9} if source == "plane" else {"roads": firm.roads}
        return cwg.Problem.from_locations(**firm.members(chosen), **more)

    for order in firm.orders[90:]:
        order["tw_late"] = 9 * HOUR
    plan, problem = (
        cwg.construct(problem_of(range(90)), effort=0.2),
        problem_of(range(96)),
    )
    built = cwg.replan(problem, plan, HOUR, on_best=seen.append)
    checker.check_replan(data := problem.to_data(), plan, built, HOUR)
    assert checker.check(data, built) == (built.cost, [])
    assert built.cost == seen[-1].cost <= cwg.replan(problem, plan, HOUR, effort=0).cost
