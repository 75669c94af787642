"""Limits on time that routes stay far from."""

from dataclasses import replace

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.refine.presolve.rewrite import Kind, Rewrite, with_vehicles
from pyvrp_cwg.refine.presolve.settings import PRESOLVE


@supports(traits.PYVRP_MODELS)
def drop_loose_times(problem: Problem, start: Assessed) -> Rewrite | None:
    """Drops all limits on time, if a long route fits into the hours in which everything
    is open.
    """
    stops, vehicles = problem.stops.copy(), problem.fleet.vehicles.copy()
    opens = max(stops["early"].max(), stops["release"].max(), vehicles["early"].max())
    closes = min(stops["late"].min(), vehicles["late"].min())
    shift = min(vehicles["shift"].min(), vehicles["max_duration"].min())
    if min(closes, shift, vehicles["start_late"].min()) == UNLIMITED and not opens:
        return None
    needed = PRESOLVE.margin * start.assessment.totals["duration"].max()
    if not minds_time(problem.fleet, stops) or opens > vehicles["start_late"].min():
        return None
    if needed >= min(closes - opens, shift):
        return None
    stops["early"] = stops["release"] = vehicles["early"] = 0
    stops["late"] = UNLIMITED
    for name in "start_late", "late", "shift", "max_duration":
        vehicles[name] = UNLIMITED
    return Rewrite(replace(with_vehicles(problem, vehicles), stops=stops), Kind.GUESS)
