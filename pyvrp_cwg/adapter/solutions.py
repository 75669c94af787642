"""Between our routes and PyVRP's ``Solution``."""

from itertools import pairwise
from typing import Any, cast

import pyvrp

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES, explained
from pyvrp_cwg.constraints.assess import route_legs
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.directory import Visit, numbering_of
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.routes import Routes, routes_of


def to_solution(data: Any, problem: Problem, routes: Routes) -> Any:
    make = _route_of_activities if HAS_ACTIVITIES else _route_of_trips
    with explained():
        kinds = routes.vehicle_types.tolist()
        made = [make(data, problem, *route) for route in zip(routes.as_lists(), kinds)]
        return pyvrp.Solution(data, made)


def from_solution(problem: Problem, solution: Any) -> Routes:
    numbering, routes = numbering_of(problem), solution.routes()
    stops = [[*map(numbering.stop, visits_of(problem, route))] for route in routes]
    return routes_of(
        cast(list[list[int]], stops), [route.vehicle_type() for route in routes]
    )


def visits_of(problem: Problem, route: Any) -> list[Visit]:
    """Lists the visits of a PyVRP ``Route``, without its start and end depots."""
    if HAS_ACTIVITIES:
        return [visit_of_activity(step) for step in route][1:-1]
    visits = []
    for trip in route.trips():
        visits.append(("depot", trip.start_depot()))
        visits += [("client", site - problem.num_depots) for site in trip.visits()]
    return visits[1:]


def visit_of_activity(activity: Any) -> Visit:
    if activity.is_shipment():
        return "delivery" if activity.is_delivery() else "pickup", activity.idx
    return "client" if activity.is_client() else "depot", activity.idx


def cost_of(solution: Any) -> int:
    """PyVRP's objective, without penalties for any violation."""
    free = pyvrp.CostEvaluator([0] * len(solution.excess_load()), 0, 0)
    return free.penalised_cost(solution)


def activity_of(problem: Problem, stop: int) -> Any:
    role, index = numbering_of(problem).visit(stop)
    return pyvrp.Activity(getattr(pyvrp.ActivityType, role.upper()), index)


def _route_of_activities(
    data: Any, problem: Problem, stops: list[int], kind: int
) -> Any:
    first = problem.num_depots
    if min(stops) >= first and not problem.num_shipments:
        return pyvrp.Route(data, [stop - first for stop in stops], kind)
    return pyvrp.Route(data, [activity_of(problem, stop) for stop in stops], kind)


def _route_of_trips(data: Any, problem: Problem, stops: list[int], kind: int) -> Any:
    if min(stops) >= problem.num_depots:
        return pyvrp.Route(data, stops, kind)
    vehicle = data.vehicle_type(kind)
    walk = [vehicle.start_depot, *stops, vehicle.end_depot]
    calls = [place for place, stop in enumerate(walk) if stop < problem.num_depots]
    trips = [
        pyvrp.Trip(data, walk[start + 1 : end], kind, walk[start], walk[end])
        for start, end in pairwise(calls)
    ]
    return pyvrp.Route(data, trips, kind)


def is_drivable(problem: Problem, solution: Any) -> bool:
    """Whether it is feasible, and has no edge that PyVRP merely takes to be long."""
    if not solution.is_feasible() or solution.distance() < FORBIDDEN:
        return solution.is_feasible()
    legs = route_legs(problem, from_solution(problem, solution))
    return all(one.max(initial=0) < FORBIDDEN for one in legs)
