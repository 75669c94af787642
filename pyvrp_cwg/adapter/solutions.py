"""Between our routes and PyVRP's ``Solution``."""

from itertools import pairwise
from typing import Any

import pyvrp

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES, explained
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.routes import Routes, routes_of


def to_solution(data: Any, problem: Problem, routes: Routes) -> Any:
    make = _route_of_activities if HAS_ACTIVITIES else _route_of_trips
    with explained():
        kinds = routes.vehicle_types.tolist()
        made = [make(data, problem, *route) for route in zip(routes.as_lists(), kinds)]
        return pyvrp.Solution(data, made)


def from_solution(problem: Problem, solution: Any) -> Routes:
    visits = []
    for route in solution.routes():
        if HAS_ACTIVITIES:
            visits.append([stop_of(problem, step) for step in route][1:-1])
        else:
            trips = [[trip.start_depot(), *trip.visits()] for trip in route.trips()]
            visits.append([stop for trip in trips for stop in trip][1:])
    return routes_of(visits, [route.vehicle_type() for route in solution.routes()])


def cost_of(solution: Any) -> int:
    """PyVRP's objective, without penalties for any violation."""
    free = pyvrp.CostEvaluator([0] * len(solution.excess_load()), 0, 0)
    return free.penalised_cost(solution)


def activity_of(problem: Problem, stop: int) -> Any:
    kinds, client = pyvrp.ActivityType, stop - problem.num_depots
    if client < 0:
        return pyvrp.Activity(kinds.DEPOT, stop)
    if client < problem.num_clients:
        return pyvrp.Activity(kinds.CLIENT, client)
    shipment, is_delivery = divmod(client - problem.num_clients, 2)
    return pyvrp.Activity(kinds.DELIVERY if is_delivery else kinds.PICKUP, shipment)


def stop_of(problem: Problem, activity: Any) -> int:
    if activity.is_shipment():
        first = problem.num_depots + problem.num_clients
        return first + 2 * activity.idx + activity.is_delivery()
    return activity.idx + problem.num_depots * activity.is_client()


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
