"""A user's start, in PyVRP's terms, as a plan."""

from collections.abc import Mapping
from typing import Any

import pyvrp

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES, explained
from pyvrp_cwg.adapter.solutions import visit_of_activity, visits_of
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.directory import Visit
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.seeding.matching import KnownPlan, plan_of_known, plan_of_names
from pyvrp_cwg.seeding.plans import as_index, as_list, plan_of


def plan_of_start(problem: Problem, start: Any) -> Routes | None:
    """Numbers in lists mean what they do to this PyVRP's ``Solution``."""
    if start is None:
        return None
    if isinstance(start, KnownPlan):
        return plan_of_known(problem, start)
    if isinstance(start, Mapping):
        return plan_of_names(problem, start)
    routes = start.routes() if isinstance(start, pyvrp.Solution) else as_list(start)
    shift = 0 if HAS_ACTIVITIES else problem.num_depots
    with explained():
        visits = [_visits(problem, route, shift) for route in routes]
        types = [
            one.vehicle_type() if isinstance(one, pyvrp.Route) else None
            for one in routes
        ]
    return plan_of(problem, visits, types, shift)


def _visits(problem: Problem, route: Any, shift: int) -> list[Visit]:
    if isinstance(route, pyvrp.Route):
        return visits_of(problem, route)
    return [_visit(step, shift) for step in as_list(route, "made of lists of clients")]


def _visit(step: Any, shift: int) -> Visit:
    if hasattr(step, "is_client"):
        return visit_of_activity(step)
    index = as_index(step)
    return ("depot", index) if 0 <= index < shift else ("client", index - shift)
