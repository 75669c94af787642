"""``replan``, held to a checker that reads only timetables and models."""

import pickle

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.roads import building
from tests import checker, randomised
from tests.business import HOUR
from tests.day.models import Firm, named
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
        assert calls(built, "spare")[1] == ("b", 36) and calls(built)[2] == ("c", 36)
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
