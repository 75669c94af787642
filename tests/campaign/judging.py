"""PyVRP's verdict on our routes, and ways to send a problem down another path."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.problem import narrow
from pyvrp_cwg.problem.shortcuts import SHORTCUTS
from pyvrp_cwg.refine.space import space, subproblem
from pyvrp_cwg.refine.tuning import overridden
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from tests.support import MAX_VALUE, is_drivable, objective

TOLERATED = 0.2  # of another search's cost, by which ours may exceed it


def judged(data, problem, routes):
    """As a ``Solution``, which refuses routes that are not valid."""
    solution = to_solution(data, problem, routes)
    assert solution.is_complete(), "incomplete: a required stop is not served"
    for route in solution.routes():
        allowed = data.vehicle_type(route.vehicle_type()).reload_depots
        calls = [step.idx for step in route if step.is_depot()][1:-1]
        assert set(calls) <= set(allowed), "invalid: a reload is not allowed"
    return solution


def agreed(data, problem, built):
    solution = judged(data, problem, built._routes)
    ours, theirs = (built.feasible, built.cost), verdict_of(data, solution)
    assert ours == theirs, f"misjudged: we say {ours}, and PyVRP {theirs}"
    return solution


def verdict_of(data, solution):
    return is_drivable(data, solution), objective(solution)


def is_usable(solution):
    """Feasible, and without a forbidden edge."""
    return solution.is_feasible() and solution.distance() < MAX_VALUE // 2


def check_near(ours, theirs, whose):
    if not is_usable(theirs):
        return
    assert is_usable(ours), f"infeasible: {whose} has a feasible plan"
    # A bonus for vehicles can bring a cost near 0, which is no measure of its size.
    size = objective(theirs) - 2 * min(theirs.fixed_vehicle_cost(), 0)
    assert objective(ours) - objective(theirs) <= TOLERATED * size, (
        f"dear: {objective(ours)}, where {whose} has {objective(theirs)}"
    )


def check_no_worse_with(shortcuts, data, problem, rng):
    """Either search can have bad luck, so a shortcut is blamed if three seeds agree."""
    for seeds_left in 2, 1, 0:
        seed = int(rng.integers(1000))
        ours = agreed(data, problem, cwg.construct(problem, seed=seed))
        with without(*shortcuts):
            general = agreed(data, problem, cwg.construct(problem, seed=seed))
        try:
            return check_near(ours, general, "the general path")
        except AssertionError:
            if not seeds_left:
                raise


@contextmanager
def without(*shortcuts):
    with ExitStack() as stack:
        for name in shortcuts:
            stack.enter_context(
                patch.object(SHORTCUTS[name], "covers", lambda _: False)
            )
        yield


@contextmanager
def as_if_large(rng):
    """Lowers the sizes from which there are crowds, parts, levels and populations."""
    settings = {
        **dict.fromkeys(["parts.stops", "parts.brief_stops"], 4),
        **dict.fromkeys(["parts.routes", "parts.threaded_routes"], 1),
        "elimination.part_stops": 8,
        "levels.route_size": 6,
        "levels.coarsest_size": 3,
        "tours.route_size": 9,
        "population.stops_per_effort": 10**6,
        "population.usual_stops": 10**4,
        "insertion.exhaustive_until": 0,
    }
    constants = [
        (CpuBackend, "crowd"),
        (CpuBackend, "most_waste"),
        (space, "LARGEST_FULL_SCAN"),
        (narrow, "MOST_ENTRIES"),
        (subproblem, "_CACHED"),
    ]
    if rng.random() < 0.7:
        del settings["population.stops_per_effort"]
    with ExitStack() as stack:
        stack.enter_context(overridden(settings))
        stack.enter_context(without("whole job"))
        for owner, name in constants:
            if owner is CpuBackend or rng.random() < 0.3:
                stack.enter_context(patch.object(owner, name, 0))
        yield
