"""The examples of "Adding a constraint". No file of the package knows of them."""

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
from tests.constraints.stairs import Stairs
from tests.support import (
    ROOT,
    cvrp,
    euclidean,
    generated,
    is_drivable,
    make_data,
    objective,
)

pytestmark = pytest.mark.slow  # it compiles a search of its own


def with_lifts(data, lifts, pay, most):
    constraint = Lifts(*(np.array(one, np.int64) for one in (lifts, pay, most)))
    return replace(cwg.Problem.from_data(data), added_constraints=(constraint,))


def judged(data, problem, built):
    """The cost and feasibility, from PyVRP and a plain count of the lifts."""
    (own,), routes = problem.added_constraints, built._routes
    solution = to_solution(data, problem, routes)
    cost, is_feasible = objective(solution), is_drivable(data, solution)
    for stops, kind in zip(routes.as_lists(), built.vehicle_types):
        count = sum(own.lifts[stop] for stop in stops)
        cost += count * own.pay[kind]
        is_feasible &= count <= own.most[kind]
    return cost, is_feasible


@pytest.mark.parametrize("name", ["lifts.py", "stairs.py"])
def test_the_guide_shows_this_file(name):
    guide = (ROOT / "docs" / "adding-a-constraint.md").read_text()
    assert (ROOT / "tests" / "constraints" / name).read_text() in guide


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
        again = cwg.evaluate(problem, built)
        assert (again.cost, again.feasible) == (built.cost, built.feasible), seed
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
    problem = with_lifts(data, lifts, [1000, 0], [99, 99])
    for seed in range(50):
        built = cwg.construct(problem, seed=seed)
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


def on_a_street(vans, optional=()):
    """Four orders, ten apart, which are reached at 10, 20, 30 and 40."""
    choice = {"required": False, "prize": 100}
    clients = [choice if at in optional else {} for at in range(4)]
    return make_data(euclidean([(10 * at, 0) for at in range(5)]), clients, vans)


def test_lifts_are_judged_and_explained():
    problem = with_lifts(on_a_street([{}], optional=[3]), [0, 1, 1, 0, 1], [5], [2])
    built = cwg.evaluate(problem, [[1, 2, 3, 4]])
    assert (built.cost, built.feasible) == (80 + 15, False)
    assert built.violations == ["Route 0 has excess lifts 1."]
    (row,) = cwg.construct(problem).left_out
    assert row.reason == "no room" and "excess lifts" in row.message


def test_a_replan_counts_the_lifts_that_are_done():
    data = on_a_street([{"num_available": 2}])
    plan = cwg.evaluate(with_lifts(data, [0, 1, 1, 0, 0], [5], [2]), [[1, 2, 3, 4]])
    later = cwg.replan(with_lifts(data, [0, 1, 1, 0, 1], [5], [2]), plan, 15)
    assert later.feasible and later.routes[0][:2] == [1, 2] and 4 in later.routes[1]
    assert later.cost == sum(20 * max(route) for route in later.routes) + 15


def with_stairs(data, floors, *limits):
    constraint = Stairs(np.array(floors, np.int64), *map(float, limits))
    return replace(cwg.Problem.from_data(data), added_constraints=(constraint,))


@pytest.mark.long
class TestAPriceOnTheWholePlan:
    @pytest.mark.parametrize("part_stops", [20, 800])
    def test_it_steers_the_search(self, part_stops):
        rng = np.random.default_rng(0)
        lengths, floors = (
            euclidean(rng.integers(100, size=(81, 2))),
            rng.integers(9, size=81),
        )
        data, floors[0] = cvrp(lengths, [0] + [1] * 80, 15), 0
        problem, blind = with_stairs(data, floors, 20, 0.2), cwg.construct(data)
        with overridden({"parts.brief_stops": part_stops, "parts.routes": 2}):
            built = cwg.construct(problem)
        climbed = np.array([floors[route].sum() for route in built.routes])
        assert built.feasible and np.abs(climbed / climbed.mean() - 1).max() <= 0.2
        assert built.rule_cost == 20 * climbed.max()
        assert built.cost == objective(built.to_solution(data))
        unfair = cwg.evaluate(problem, blind)
        assert built.cost + built.rule_cost < unfair.cost + unfair.rule_cost

    def test_it_is_judged_and_explained(self):
        data = on_a_street([{"num_available": 2}], optional=[3])
        problem = with_stairs(data, [0, 1, 2, 3, 9], 30, 0.5)
        assert cwg.evaluate(problem, [[1], [2, 3]]).violations[0] == (
            "Route 0 breaks the fair share of floors: it has 1, which is not within "
            "50% of the mean, 3.0."
        )
        (row,) = cwg.evaluate(problem, [[1, 2], [3]]).left_out
        assert row.reason == "rule" and "break the fair share" in row.message
        (row,) = cwg.evaluate(
            with_stairs(data, [0, 1, 2, 3, 9], 30), [[1, 2], [3]]
        ).left_out
        assert f"at least {20 + 30 * 9}," in row.message

    def test_a_replan_counts_what_is_done(self):
        problem = with_stairs(on_a_street([{"num_available": 2}]), [0, 5, 5, 0, 5], 100)
        later = cwg.replan(problem, [[1, 2, 3, 4]], 15)
        assert later.rule_cost == 1000 and 4 in later.routes[1]
