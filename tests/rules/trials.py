"""Random rules and events for any model, judged by the naive checker."""

import math
import warnings

import numpy as np

import pyvrp_cwg as cwg
from pyvrp_cwg.rules import Balance, Break, Keep, Only, Together
from tests import checker
from tests.exhaustive import tiny_model
from tests.support import MAX_VALUE, is_drivable


def random_rules(rng, data, plan):
    def some(count, share):
        return [at for at in range(count) if rng.random() < share]

    rules, price = [], [0, 7, 150, math.inf][rng.integers(4)]
    if rng.random() < 0.6:
        rules.append(Keep(plan, price, order=rng.random() < 0.4))
    if not rules or (price < math.inf and rng.random() < 0.5):
        types = some(data.num_vehicle_types, 0.5) or [0]
        shipments = some(getattr(data, "num_shipments", 0), 0.3)
        rules.append(Only(types, some(data.num_clients, 0.3), shipments))
    return rules


def random_breaks(rng, data):
    breaks, time = [], 0
    for _ in range(rng.integers(1, 4)):
        earliest, duration = time + int(rng.integers(150)), int(rng.integers(1, 50))
        latest = earliest + int(rng.integers(80))
        types = [int(rng.integers(data.num_vehicle_types))]
        own = types if rng.random() < 0.25 else None
        breaks.append(Break(duration, earliest, latest, own))
        time = max(latest, earliest + duration)
    return breaks


def random_ties(rng, data):
    """They may overlap, but never disagree on an order."""
    clients, ties = rng.permutation(data.num_clients), []
    for _ in range(rng.integers(1, 2 + data.num_clients // 4) * (len(clients) > 1)):
        size = min(rng.integers(2, 4), len(clients))
        chosen = clients[np.sort(rng.choice(len(clients), size, replace=False))]
        ties.append(Together(chosen.tolist(), in_order=rng.random() < 0.5))
    return ties


def random_balance(rng, data):
    measures = ["duration", "distance", "stops", "load"][
        : 3 + bool(data.num_load_dimensions)
    ]
    within, price = [(0.1, 0), (0.3, 0), (None, 2), (None, 50), (0.5, 5)][
        rng.integers(5)
    ]
    return Balance(str(rng.choice(measures)), within=within, price=price)


def any_rules(rng, data, plan):
    """Any mix of all five, which do not contradict each other or the model."""
    while True:
        rules = random_rules(rng, data, plan) if rng.random() < 0.3 else []
        rules += random_breaks(rng, data) if rng.random() < 0.5 else []
        rules += random_ties(rng, data) if rng.random() < 0.5 else []
        rules += [
            random_balance(rng, data) for share in (0.5, 0.1) if rng.random() < share
        ]
        try:
            if rules and cwg.evaluate(data, plan, rules=rules, keep_rules=False):
                return [*dict.fromkeys(rules)]  # an equal rule counts once
        except ValueError as error:
            assert "contradict" in str(error)


def tiny_case(rng):
    """A model of four to seven stops, and some rules for it."""
    while True:
        data = tiny_model(rng, 7)
        if data.num_clients + 2 * getattr(data, "num_shipments", 0) >= 4:
            with warnings.catch_warnings():  # a plan to keep need not be feasible
                warnings.simplefilter("ignore", cwg.SeedWarning)
                return data, any_rules(rng, data, cwg.construct(data, effort=0))


def try_any_rules(rng, data, effort):
    """Returns whether the plan was feasible. Some mixes cannot be kept."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cwg.SeedWarning)
        plan = cwg.construct(data, effort=0)
        rules = any_rules(rng, data, plan)
        start = plan if rng.random() < 0.3 else None
        built = cwg.construct(data, rules=rules, effort=effort, start=start)
    assert all(row.message for row in built.left_out)
    for one in built, cwg.evaluate(data, plan, rules=rules):
        if one.feasible:
            assert checker.check(data, one) == (one.cost, [])
            assert checker.check_rules(one, rules, data) == (one.rule_cost, [])
        elif is_drivable(data, one.to_solution(data)):
            broken = checker.check_rules(one, rules, data)[1]
            assert one.violations and all(
                name in str(one.violations) for name in broken
            )
            assert broken
    return built.feasible


def try_rules(rng, data, effort):
    """Returns whether the plan under the rules was feasible."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cwg.SeedWarning)
        plan = cwg.construct(data, effort=0)
        rules = random_rules(rng, data, plan)
        built = cwg.construct(data, rules=rules, effort=effort)
    cost, broken = checker.check_rules(built, rules)
    assert built.rule_cost == cost
    assert all(row.message for row in built.left_out)
    if broken:  # only a forbidden edge is worse, and a rule may leave no other way
        for rule in rules:
            _check_it_had_to_give_way(data, built, rule)
        assert all(name in str(built.violations) for name in broken)
        return False
    assert built.feasible == is_drivable(data, built.to_solution(data))
    given = cwg.evaluate(data, plan, rules=rules)
    assert given.feasible == (plan.feasible and not checker.check_rules(plan, rules)[1])
    if built.feasible:
        assert checker.check(data, built) == (built.cost, [])
    if given.feasible and isinstance(rules[0], Keep):
        assert built.feasible and built.cost + built.rule_cost <= plan.cost
    return built.feasible


def _check_it_had_to_give_way(data, built, rule):
    if not checker.check_rules(built, [rule])[1]:
        return
    if isinstance(rule, Keep):
        assert rule.plan.cost >= MAX_VALUE
        return
    named = [("client", one) for one in rule.clients]
    named += [(kind, one) for one in rule.shipments for kind in ("pickup", "delivery")]
    for row in built.timetable:
        if (
            row.kind,
            row.index,
        ) in named and row.vehicle_type not in rule.vehicle_types:
            is_client = row.kind == "client"
            places = [
                one.location
                for one in built.timetable
                if (one.kind, one.index) in named
                and (one.kind == "client", one.index) == (is_client, row.index)
            ]
            for vehicle in map(data.vehicle_type, rule.vehicle_types):
                ends = vehicle.start_depot, vehicle.end_depot
                first, last = (getattr(data.depot(at), "location", at) for at in ends)
                legs = data.distance_matrix(vehicle.profile)[
                    [first, *places], [*places, last]
                ]
                assert legs.max() >= MAX_VALUE


def try_a_day(rng, data, effort, has_rules=False):
    """Replans three times, and returns how many of the plans were feasible.

    If it ``has_rules``, some hold all day.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cwg.SeedWarning)
        plan, now, feasible, cut = cwg.construct(data, effort=0), 0, 0, []
        lasting = any_rules(rng, data, plan) if has_rules else []
        lasting = [one for one in lasting if not isinstance(one, Keep | Only)]
        if lasting:
            plan = cwg.construct(data, rules=lasting, effort=0.1)
        if not plan.feasible or not plan.routes or plan.cost >= MAX_VALUE:
            return 0
        longest = max(row.end for row in plan.timetable)
        reported = set()  # such a stop stays done, though its delay outlasts now
        for _ in range(3 * (longest < MAX_VALUE)):
            now += int(rng.integers(1 + longest // 2))
            routes, progress, broken = checker.tours(plan), {}, []
            number, dice = int(rng.integers(len(routes) or 1)), rng.random()
            if routes and dice < 0.3:
                broken = [number]
            elif routes and dice < 0.6 and number not in cut:
                done = [
                    row
                    for row in routes[number][1:-1]
                    if row.kind != "break"
                    and (row.end <= now or (row.kind, row.index, row.start) in reported)
                ]
                reported |= {(row.kind, row.index, row.start) for row in done}
                free = max(now, routes[number][0].end) + int(
                    rng.integers(1 + longest // 5)
                )
                progress = {number: (len(done), free)}
            rules = random_rules(rng, data, plan) if rng.random() < 0.3 else []
            rules = [one for one in rules if not (lasting and isinstance(one, Only))]
            events = {
                "progress": progress,
                "unavailable": broken,
                "rules": rules + lasting,
                "keep_rules": False,
            }
            new = cwg.replan(data, plan, now, effort=effort, **events)
            broken += cut
            cut = checker.check_replan(data, plan, new, now, progress, broken)
            cost, faults = checker.check(data, new, cut)
            assert new.cost == cost and all(row.message for row in new.left_out)
            charged, breaches = checker.check_rules(new, rules + lasting, data)
            assert new.feasible == (not faults + breaches)
            assert new.rule_cost == charged or not new.feasible
            if plan.feasible and not (progress or broken or rules):
                assert new.feasible
            plan, feasible = new, feasible + new.feasible
    return feasible
