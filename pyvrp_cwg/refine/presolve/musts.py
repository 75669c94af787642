"""Other ways to say that a stop must be served."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.refine.presolve.reduction import Kind, Reduction
from pyvrp_cwg.refine.presolve.settings import PRESOLVE
from pyvrp_cwg.refine.repair.route_elimination import fewest_routes


@supports(traits.PYVRP_MODELS)
def ungroup_lone_members(problem: Problem) -> Reduction | None:
    """A group of one is a client, required if the group is."""
    if not len(problem.group_required):
        return None
    stops = problem.stops.copy()
    groups = stops["group"]
    sizes = np.bincount(groups[groups >= 0], minlength=len(problem.group_required))
    if not (sizes == 1).any():
        return None
    alone = np.append(sizes == 1, False)[groups]
    stops["required"][alone] = problem.group_required[groups[alone]]
    stops["prize"][alone & stops["required"]] = 0
    stops["group"] = np.where(
        alone | (groups < 0), -1, np.cumsum(sizes != 1)[groups] - 1
    )
    required = problem.group_required[sizes != 1]
    return Reduction(replace(problem, stops=stops, group_required=required))


@supports(traits.PYVRP_MODELS)
def require_vast_prizes(problem: Problem, start: Assessed) -> Reduction | None:
    """Requires the stops whose prizes would pay for a route of their own, if the fleet
    has room for all.
    """
    stops = problem.stops.copy()
    dearest = np.abs(start.assessment.route_costs).max()
    vast = ~stops["required"] & (stops["prize"] > PRESOLVE.margin * dearest)
    vast &= stops["group"] < 0
    if not vast.any():
        return None
    partners = stops["partner"][vast]
    vast[partners[partners >= 0]] = True
    stops["required"][vast], stops["prize"][vast] = True, 0
    simple = replace(problem, stops=stops)
    if fewest_routes(simple) > problem.fleet.size:
        return None
    return Reduction(simple, Kind.GUESS)
