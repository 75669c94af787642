"""Plans as files."""

import json
import math
import os

import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.rules import Balance, Break, Keep, Only, Together
from tests.day.models import Firm, named
from tests.support import ROOT, needs_activities

pytestmark = needs_activities
STORED = ROOT / "tests" / "stored" / "plan-1.json"
ANSWERS = "routes vehicle_types timetable cost rule_cost feasible violations left_out"


def model():
    points = [(0, 0), (10, 0), (20, 0), (30, 0), (0, 10), (0, 40)]
    orders = [{"delivery": [1], "service_duration": 5}] * 4
    orders.append({"delivery": [99], "required": False, "name": "café"})
    vans = [{"name": name, "capacity": [9]} for name in ("Ann", "Ben", "Cas")]
    parcel = {"pickup_location": 1, "delivery_location": 3, "amount": [2], "name": "p"}
    return named(points, orders, vans, shipments=[parcel])


def eventful():
    routes = {"Ann": ["p", "a", "b", "c", "p"], "Ben": ["d"]}
    rules = [Break(4, 20, 60), Only("Ann", ["a"]), Together([1, 2], True)]
    rules += [Balance("stops", price=1.5), Keep(routes, math.inf)]
    events = {"failed": ["a"], "unavailable": ["Cas"], "progress": {"Ben": (1, 30)}}
    return cwg.replan(model(), routes, 14, rules=rules, **events)


def answers(plan):
    return [getattr(plan, name) for name in ANSWERS.split()], plan.to_geojson()


def test_a_loaded_plan_answers_and_goes_on_as_the_original(tmp_path):
    plan, data = eventful(), model()
    plan.save(path := tmp_path / "plan.json")
    loaded = cwg.Construction.load(path)
    assert answers(loaded) == answers(plan) and loaded.rules[:4] == plan.rules[:4]
    assert loaded.to_solution(data) == plan.to_solution(data)
    for use in (
        lambda one: cwg.replan(data, one, 31, rules=one.rules),
        lambda one: cwg.evaluate(data, one),
        lambda one: cwg.construct(data, start=one),
        lambda one: cwg.construct(data, rules=Keep(one, 9)),
    ):
        assert answers(use(loaded)) == answers(use(plan))
    loaded.save(again := tmp_path / "again.json")
    assert again.read_text() == path.read_text()


def test_a_file_of_format_1_opens():
    plan = cwg.Construction.load(STORED)
    kinds = [type(one).__name__ for one in plan.rules]
    assert kinds == ["Break", "Only", "Together", "Balance", "Keep"]
    assert (plan.cost, plan.rule_cost, plan.feasible) == (80, 7.5, True)
    assert [row.name for row in plan.timetable if row.kind == "failed"] == ["a"]
    assert [row[2:4] for row in plan.left_out] == [("café", "load")]
    later = cwg.replan(model(), plan, 20, unavailable=["Ben"])
    assert later.timetable[:3] == plan.timetable[:3] and 2 not in later.vehicle_types


def test_it_holds_no_matrix_and_no_service(tmp_path):
    firm = Firm(0, 300)
    problem = cwg.Problem.from_locations(**firm.members(range(300)), roads=firm.roads)
    plan = cwg.construct(problem, effort=0)
    plan.save(path := tmp_path / "plan.json")
    assert path.stat().st_size < 300 * 300
    assert cwg.Construction.load(path).timetable == plan.timetable


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_have_saved_it(tmp_path, encoding):
    text = json.dumps(json.loads(STORED.read_bytes()), indent=2, ensure_ascii=False)
    (path := tmp_path / "plan.json").write_text(text, encoding, newline="\r\n")
    assert answers(cwg.Construction.load(path)) == answers(
        cwg.Construction.load(STORED)
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:500], "is cut short"),
        (lambda text: "", "is cut short"),
        (lambda text: "[1]", "is not a plan"),
        (lambda text: text.replace('version": 1', 'version": 2'), "format 2.*Upgrade"),
        (lambda text: text.replace('"calls"', '"cells"'), "is damaged.*calls"),
        (lambda text: text.replace('"stops": [[', '"stops": [[99, '), "is damaged"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, change, words):
    (path := tmp_path / "plan.json").write_text(change(STORED.read_text()))
    with pytest.raises(ValueError, match=words):
        cwg.Construction.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    plan, path = eventful(), tmp_path / "plan.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        plan.save(path)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]
