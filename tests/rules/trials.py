"""Random rules and events for any model, judged by the naive checker."""

import math
import warnings

import pyvrp_cwg as cwg
from pyvrp_cwg.rules import Keep, Only
from tests import checker
from tests.support import MAX_VALUE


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


def try_rules(rng, data, effort):
    """Returns whether the plan under the rules was feasible."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cwg.SeedWarning)
        plan = cwg.construct(data, effort=0)
        rules = random_rules(rng, data, plan)
        built = cwg.construct(data, rules=rules, effort=effort)
    cost, broken = checker.check_rules(built, rules)
    assert (built.rule_cost, broken) == (cost, [])
    assert built.feasible == built.to_solution(data).is_feasible()
    assert all(row.message for row in built.left_out)
    given = cwg.evaluate(data, plan, rules=rules)
    assert given.feasible == (plan.feasible and not checker.check_rules(plan, rules)[1])
    if built.feasible:
        assert checker.check(data, built) == (built.cost, [])
    if given.feasible and isinstance(rules[0], Keep):
        assert built.feasible and built.cost + built.rule_cost <= plan.cost
    return built.feasible


def try_a_day(rng, data, effort):
    """Replans three times, and returns how many of the plans were feasible."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cwg.SeedWarning)
        plan, now, feasible = cwg.construct(data, effort=0), 0, 0
        if not plan.feasible or not plan.routes or plan.cost >= MAX_VALUE:
            return 0
        longest = max(row.end for row in plan.timetable)
        for _ in range(3 * (longest < MAX_VALUE)):
            now += int(rng.integers(1 + longest // 2))
            routes, progress, broken = checker.tours(plan), {}, []
            number, dice = int(rng.integers(len(routes) or 1)), rng.random()
            is_whole = [not one.is_cut_short for one in plan._day.tours]
            if routes and dice < 0.3:
                broken = [number]
            elif routes and dice < 0.6 and is_whole[number]:
                done = [row for row in routes[number][1:-1] if row.end <= now]
                free = max(now, routes[number][0].end) + int(
                    rng.integers(1 + longest // 5)
                )
                progress = {number: (len(done), free)}
            rules = random_rules(rng, data, plan) if rng.random() < 0.3 else []
            events = {"progress": progress, "unavailable": broken, "rules": rules}
            new = cwg.replan(data, plan, now, effort=effort, **events)
            cut = [at for at, one in enumerate(new._day.tours) if one.is_cut_short]
            broken += [at for at, whole in enumerate(is_whole) if not whole]
            checker.check_replan(data, plan, new, now, progress, broken)
            cost, faults = checker.check(data, new, cut)
            assert new.cost == cost and all(row.message for row in new.left_out)
            assert new.feasible == (not faults + new._day.verdict.violations)
            if plan.feasible and not (progress or broken or rules):
                assert new.feasible
            plan, feasible = new, feasible + new.feasible
    return feasible
