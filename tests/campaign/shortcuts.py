"""Each shortcut against the general path. A check says whether the shortcut acted."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import pyvrp_cwg as cwg
from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.shortcuts import SHORTCUTS
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine import Incumbent, SearchSpace, optimum_of, whole_job
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.presolve import presolved
from pyvrp_cwg.refine.presolve.addresses import merge_orders
from pyvrp_cwg.refine.repair.guided_ejection import search as guided
from pyvrp_cwg.refine.repair.guided_ejection.loop import empty_pool
from pyvrp_cwg.refine.schedule.cooling import cool
from pyvrp_cwg.refine.space.subproblem import extract_all
from pyvrp_cwg.refine.stages import multilevel, tours
from pyvrp_cwg.refine.state.step import HEAVY_FIRST
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import exhaustive
from tests.campaign import whole
from tests.campaign.judging import (
    check_no_worse_with,
    is_usable,
    judged,
    to_solution,
    without,
)
from tests.refine.searches import planned
from tests.support import objective

TINY, SMALL = (3, 5), (14, 30)  # stops: few enough to try everything, or else


class Check(NamedTuple):
    run: Callable
    sizes: tuple[int, int] = SMALL
    # Without these, the shortcut would seldom have anything to do.
    traits: Trait = Trait(0)
    habits: tuple[str, ...] = ()


def _opened(draft, effort=0):
    data, problem = draft.build()
    space = SearchSpace(problem)
    return data, space, Assessed(*build(space, Settings(effort))[:2])


def pricing(name, draft, rng):
    """The books of a search are PyVRP's, with the shortcut and without."""
    for off in (), ("plain pricing", "pricing by totals"):
        with without(*off):
            data, space, start = _opened(draft)
            part = extract_all(space, start.routes)
            search = Search(part.space, part.routes, int(rng.integers(1000)))
            search.anneal(100, 1.0, may_violate=1)
        solution = judged(data, space.problem, part.restore(search.routes()))
        assert is_usable(solution) == (not search.num_violating), "misjudged: limits"
        rate = data.vehicle_type(0).unit_distance_cost if space.plain else 1
        cost = rate * search.cost + space.prizes.sum()
        if is_usable(solution) and start.assessment.feasible:
            assert abs(cost - objective(solution)) < 0.01, "misjudged: the cost"
    return SHORTCUTS[name].covers(space.problem)


def guided_ejection(draft, rng):
    """Routes stay feasible, and each job is served whole or waits."""
    data, space, start = _opened(draft)
    part = extract_all(space, start.routes)
    routes = part.routes
    if not (
        guided.suits(part.space) and start.assessment.feasible and routes.num_routes > 1
    ):
        return False
    search = Search(part.space, routes, int(rng.integers(1000)))
    kept = routes.select(np.arange(routes.num_routes - 1))
    absent, times = (
        routes.stops[routes.offsets[-2] :],
        guided.EjectionSearch(search)._times,
    )
    table = guided.new_timetable(search, times, kept, absent)
    empty_pool(table, 100_000, 100.0)
    found = guided.routes_in(table, kept.vehicle_types)
    solution = to_solution(data, space.problem, part.restore(found))
    assert all(one.is_feasible() for one in solution.routes()), "misjudged: limits"
    waiting = table.pool[: table.books["waiting"][0]].tolist()
    waiting += [one + 1 for one in waiting if data.num_shipments]
    assert sorted([*found.stops, *waiting]) == sorted(routes.stops), "invalid: lost job"
    return True


def tiny_optimum(draft, rng):
    data, problem = draft.build()
    if (routes := optimum_of(SearchSpace(problem).problem)) is None:
        return False
    _check_optimal(data, problem, routes)
    return True


def _check_optimal(data, problem, routes):
    best = exhaustive.best_routes(problem)
    ours = None if routes is None else judged(data, problem, routes)
    if best is not None:
        least = objective(judged(data, problem, best))
        assert ours and is_usable(ours), "lost optimum: nothing is feasible"
        assert objective(ours) <= least, f"lost optimum: {objective(ours)} for {least}"


def or_opt(name, set_up, draft, rng):
    """What it says that it gained is what PyVRP finds."""
    data, space, start = _opened(draft)
    routes, longest = start.routes, int(start.routes.sizes.argmax())
    if not SHORTCUTS[name].covers(space.problem) or routes.sizes[longest] < 9:
        return False
    tour = set_up(space, routes.select(np.array([longest])))
    gain, order, _ = tours._shorten(tour, Run(0.1, rng=rng))
    stops = routes.stops.copy()
    stops[routes.offsets[longest] : routes.offsets[longest + 1]] = order
    before, after = (
        judged(data, space.problem, one)
        for one in (routes, routes._replace(stops=stops))
    )
    assert before.distance() - after.distance() == gain, "misjudged: the gain"
    assert before.is_feasible() == after.is_feasible(), "misjudged: limits"
    return True


def coarse_levels(draft, rng):
    data, space, start = _opened(draft)
    if not (
        multilevel.SUPPORTS.covers(space.problem) and start.assessment.feasible_to_pyvrp
    ):
        return False
    best = Incumbent(space, start.routes)
    routes = multilevel.anneal_level(best, start.routes, 2.0, Run(0.1, rng=rng))
    assert judged(data, space.problem, routes).is_feasible(), "misjudged: limits"
    return True


def heavy_stops_first(draft, rng):
    data, space, start = _opened(draft)
    search = planned(space, start.routes, int(rng.integers(1000)), is_afresh=True)
    search.advance(0)
    if search.state.job["phase"] != HEAVY_FIRST:
        return False
    routes = cool(search, Run()).current
    assert judged(data, space.problem, routes).is_feasible(), "misjudged: limits"
    return True


def one_job(draft, rng):
    """Its savings are the pipeline's, PyVRP agrees, and it is not far behind."""
    data, problem = draft.build()
    job = whole_job(problem, 0, 0, shape := float(rng.choice([1, 0.6, 1.4])))
    if not (found := job and job.do(None)):
        return False
    with without("whole job"):
        general = cwg.construct(problem, effort=0, savings=cwg.SavingsParams(shape))
    assert found.routes.as_lists() == general._routes.as_lists(), "wrong savings: other"
    assert (True, found.cost) == (general.feasible, general.cost), "misjudged: savings"
    check_no_worse_with(["whole job"], data, problem, rng)
    return True


def exact_rule(rule, draft, rng):
    """The best plan of the simpler problem is a best plan of the user's."""
    data, problem = draft.build()
    if (reduction := rule(problem)) is None:
        return False
    routes = exhaustive.best_routes(reduction.problem)
    _check_optimal(data, problem, routes and reduction.restore(routes))
    return True


def guess(rule, draft, rng):
    """Its routes are valid for the user, and the search does about as well with it."""
    data, space, start = _opened(draft)
    needs_start = rule is not merge_orders
    if not start.routes.num_routes:
        return False
    if (reduction := rule(space.problem, *[start] * needs_start)) is None:
        return False
    routes, _, _ = build(SearchSpace(reduction.problem), Settings(0))
    judged(data, space.problem, reduction.restore(routes))
    check_no_worse_with([rule.SUPPORTS.shortcut], data, space.problem, rng)
    return True


_NONE = Trait(0)
_FOR_RULES = {
    "drop_implied_loads": (_NONE, "repeated loads"),
    "cost_time_as_distance": (Trait.DURATION_COSTS | Trait.MATRICES,),
    "merge_profiles": (_NONE, "equal profiles"),
    "merge_depots": (_NONE, "equal depots"),
    "merge_vehicle_types": (_NONE, "equal vans"),
    "trips_as_routes": (Trait.RELOADS,),
    "take_out_overheads": (_NONE, "parking"),
    "shipments_as_clients": (_NONE, "shipments at the depot"),
    "merge_orders": (_NONE, "orders at one address", "long routes", "loose limits"),
    "forbid_vast_edges": (_NONE, "vast edges"),
    "drop_idle_types": (Trait.MIXED_FLEET, "dear vehicles"),
    "drop_needless_reloads": (Trait.RELOADS,),
    "drop_loose_times": (Trait.WORKING_HOURS, "loose limits"),
}


def rule_check(rule, is_exact):
    traits, *habits = _FOR_RULES[rule.SUPPORTS.shortcut]
    run = partial(exact_rule if is_exact else guess, rule)
    return Check(run, TINY if is_exact else SMALL, traits, tuple(habits))


CHECKS = {
    "savings on a plane": Check(whole.savings, (5, 40)),
    "merging by summaries": Check(whole.savings, (5, 40)),
    "whole job": Check(one_job, (13, 40)),
    "plain pricing": Check(partial(pricing, "plain pricing")),
    "pricing by totals": Check(partial(pricing, "pricing by totals")),
    "guided ejection": Check(guided_ejection, traits=Trait.WINDOWS),
    "optimum_of": Check(tiny_optimum, TINY),
    "two-way Or-opt": Check(
        partial(or_opt, "two-way Or-opt", tours._two_way_tour), habits=("long routes",)
    ),
    "one-way Or-opt": Check(
        partial(or_opt, "one-way Or-opt", tours._one_way_tour), habits=("long routes",)
    ),
    "coarse levels": Check(coarse_levels),
    "heavy stops first": Check(heavy_stops_first, habits=("heavy stops",)),
} | {
    rule.SUPPORTS.shortcut: rule_check(rule, rule in presolved.EXACT_RULES)
    for rule in (
        *presolved.EXACT_RULES,
        *presolved.GUESSES,
        merge_orders,
    )
}
