"""Drivers' breaks."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.problems import to_problem
from pyvrp_cwg.constraints.assess import assess, legs_of
from pyvrp_cwg.constraints.constraint import added_up
from pyvrp_cwg.constraints.model import (
    charges_of,
    extend_back,
    extend_front,
    general_constraints,
    start_back,
    start_front,
)
from pyvrp_cwg.constraints.plan import Plan
from pyvrp_cwg.day.rulebook import with_rules
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.rules import Break
from tests import checker, randomised
from tests.business import HOUR
from tests.day.models import Firm, named
from tests.rules.naive_breaks import least_duration
from tests.rules.trials import random_breaks
from tests.support import needs_activities

LINE = [(0, 0), (10, 0), (20, 0), (30, 0)]
VAN = {"name": "van", "start_late": 0, "unit_duration_cost": 1}


@kernel
def _price_at_each_cut(constraints, summaries, stops, lengths, times, kind, prices):
    for cut in range(len(stops) + 1):
        start_front(constraints, summaries, 0, kind)
        start_back(constraints, summaries, 1, kind)
        for at in range(cut):
            leg = lengths[at], times[at]
            extend_front(constraints, summaries, 0, 0, stops[at], leg, kind)
        for at in range(len(stops) - 1, cut - 1, -1):
            leg = lengths[at + 1], times[at + 1]
            extend_back(constraints, summaries, 1, 1, stops[at], leg, kind)
        leg = lengths[cut], times[cut]
        charges = charges_of(constraints, summaries, 0, leg, 1, kind)
        prices[cut, 0], prices[cut, 1] = added_up(charges)


def _random_routes(rng, count):
    """Yields a problem, its breaks, and one route, which may have a reload."""
    while count:
        data = randomised.model(rng, 8, with_shipments=False)
        if data.num_clients < 2:
            continue
        problem, count = to_problem(data, in_full=True), count - 1
        breaks, first = random_breaks(rng, data), problem.num_depots
        for _ in range(4):
            stops = first + rng.permutation(data.num_clients)[: rng.integers(1, 6)]
            walk = sorted(stops.tolist(), key=problem.stops["early"].__getitem__)
            if rng.random() < 0.4:
                walk.insert(rng.integers(len(walk) + 1), 0)
            yield (
                problem,
                breaks,
                routes_of([walk], [rng.integers(data.num_vehicle_types)]),
            )


@pytest.mark.parametrize("seed", [0, 2])
def test_prices_and_timetables_are_those_of_the_best_places(seed):
    seen = set()
    for problem, breaks, routes in _random_routes(np.random.default_rng(seed), 250):
        kind, ruled = int(routes.vehicle_types[0]), with_rules(problem, breaks)
        own = [one for one in breaks if kind in (one.vehicle_types or [kind])]
        best, bare = (
            least_duration(problem, routes.stops, kind, at) for at in (own, [])
        )
        seen.add((best is None, best == bare))

        day = Plan(ruled, routes, Source(problem).legs(problem, routes))
        (tour,), longest = day.tours, problem.fleet.vehicles["max_duration"][kind]
        is_kept = not (day.breaches or tour.warp or tour.duration > longest)
        assert is_kept == (best is not None)

        found = assess(ruled, constraints := general_constraints(ruled), routes)
        (excess,) = found.excesses["time warp"] + found.excesses["time lost to breaks"]
        assert is_kept == (excess == 0)
        legs, prices = (
            Source(problem).along(*legs_of(problem, routes)),
            np.zeros((len(routes.stops) + 1, 2)),
        )
        _price_at_each_cut(*constraints.with_room(2), routes.stops, *legs, kind, prices)
        assert ((prices[:, 1] > 0) == (found.violations > 0)).all()
        if is_kept:
            assert best == tour.duration == tour.calls[-1].end - tour.calls[0].start
            assert found.cost == day.cost
            assert prices[:, 0] == pytest.approx(found.route_costs[0])
    assert len(seen) == 4


def _times(built):
    return [(row.kind, row.start, row.end) for row in built.timetable]


@needs_activities
def test_a_break_interrupts_a_drive_but_not_a_service():
    data = named(LINE[:2], [{"service_duration": 20}], [VAN])
    driving = cwg.construct(data, rules=[Break(7, 4, 4)])
    assert _times(driving)[1:3] == [("break", 4, 11), ("client", 17, 37)]
    assert driving.cost == 20 + 47 and driving.routes == [[1]]
    assert driving.to_geojson()["features"][0]["geometry"]["coordinates"] == [
        [0, 0],
        [10, 0],
        [0, 0],
    ]
    (sentence,) = cwg.evaluate(
        named(LINE[:2], [{"service_duration": 20, "tw_late": 10}], [VAN]),
        [[1]],
        rules=[Break(7, 15, 25)],
    ).violations
    assert "Vehicle 'van' breaks the rule Break" in sentence and "15 and 25" in sentence


@needs_activities
@pytest.mark.parametrize(
    ("rule", "van", "rows"),
    [
        (Break(15, 10, 20), {}, 1),  # while it waits
        (Break(15, 60, 70), {}, 0),  # after the route
        (Break(15, 0, 25), {"start_late": 99}, 0),  # before it, as it is short
        (Break(15, 0, 5), {"tw_early": 15, "start_late": 99}, 0),  # before its hours
        (Break(0, 5, 5), {}, 0),
    ],
)
def test_free_time_counts(rule, van, rows):
    data = named(LINE[:2], [{"tw_early": 50, "tw_late": 50}], [VAN | van])
    built = cwg.construct(data, rules=[rule])
    assert built.feasible and built.cost == cwg.construct(data).cost
    assert sum(row.kind == "break" for row in built.timetable) == rows


@needs_activities
def test_a_break_that_rules_a_stop_out_is_named():
    order = {"tw_early": 10, "tw_late": 10, "service_duration": 30}
    rules = [Break(5, 20, 25)]
    optional = named(LINE[:2], [order | {"required": False, "prize": 999}], [VAN])
    (row,) = cwg.construct(optional, rules=rules).left_out
    assert row.reason == "rule" and "the rule Break" in row.message
    with pytest.warns(cwg.SeedWarning, match="Vehicle 'van' breaks the rule Break"):
        assert not cwg.construct(named(LINE[:2], [order], [VAN]), rules=rules).feasible


@needs_activities
@pytest.mark.parametrize("now", [2 * HOUR, int(4.2 * HOUR), 6 * HOUR])
def test_each_driver_has_one_lunch_in_a_day_that_is_replanned(now):
    firm, rules = Firm(0, 60, start_late=0), [Break(1800, 4 * HOUR, 5 * HOUR)]
    data = firm.data(range(60))
    plan = cwg.construct(data, rules=rules, effort=0.2)
    new = cwg.replan(data, plan, now, rules=rules)
    checker.check_replan(data, plan, new, now)
    assert new.feasible and checker.check(data, new) == (new.cost, [])
    assert checker.check_rules(new, rules, data) == (0, [])
    lunches = [row.route for row in new.timetable if row.kind == "break"]
    assert len(lunches) == len(set(lunches)) > 0


@needs_activities
def test_a_late_driver_still_gets_the_break():
    data, rules = named(LINE, [{}] * 3, [VAN]), [Break(9, 62, 80)]
    plan = cwg.construct(data, rules=rules)
    assert "break" not in [row.kind for row in plan.timetable]
    new = cwg.replan(data, plan, 45, progress={0: (1, 50)}, rules=rules)
    (rest,) = (row for row in new.timetable if row.kind == "break")
    assert new.feasible and 62 <= rest.start <= 80 and new.timetable[-1].end == 109


@needs_activities
@pytest.mark.parametrize(
    ("rules", "error", "words"),
    [
        (lambda: Break(-1, 0, 5), ValueError, "duration must be a whole number"),
        (lambda: Break(1, 0.5, 5), ValueError, "earliest must be a whole number"),
        (lambda: Break(1, 0, "noon"), ValueError, "latest must be a whole number"),
        (lambda: Break(1, 6, 5), ValueError, "latest is 5, which is before"),
        (lambda: Break(1, 0, 5, []), ValueError, "needs some vehicle_types"),
        (lambda: Break(1, 0, 5, "car"), ValueError, "vehicle type 'car', but none"),
        (lambda: Break(1 << 62, 0, 5), ValueError, "would overflow"),
        (lambda: [Break(1, 0, 5), Break(1, 4, 9)], ValueError, "must be apart"),
        (lambda: [Break(20, 0, 5), Break(1, 6, 9)], ValueError, "contradict"),
        (lambda: [Break(1, at, at) for at in (0, 2, 4, 6)], ValueError, "'van' has 4"),
    ],
)
def test_a_faulty_break_is_named(rules, error, words):
    with pytest.raises(error, match=words):
        cwg.construct(named(LINE, [{}] * 3, [VAN]), rules=rules())


@needs_activities
@pytest.mark.parametrize(("latest", "breaks"), [(19, 1), (20, 0)])
def test_a_late_start_counts_only_for_a_short_route(latest, breaks):
    van = VAN | {"start_late": 99}
    built = cwg.construct(named(LINE[:2], [{}], [van]), rules=Break(5, 0, latest))
    assert built.feasible and built.cost == 40 + 5 * breaks
    assert [row.kind for row in built.timetable].count("break") == breaks
