"""Other solvers on PyVRP's data, for equal vehicles, and shipments or clients alone.

Each returns a PyVRP ``Solution``, so that PyVRP judges them all.
"""

from datetime import timedelta
from functools import partial

import numpy as np
import pyvrp

import pyvrp_cwg as cwg
from benchmarks.common import timed
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.problem.routes import routes_of

_SOUNDING = 50_000  # iterations


def _solution(data, problem, routes):
    routes = [route for route in routes if route]
    return to_solution(data, problem, routes_of(routes, [0] * len(routes)))


def _arrays(data):
    problem = cwg.Problem.from_data(data)
    matrix = data.distance_matrix(0)[np.ix_(problem.sites, problem.sites)]
    stops = problem.stops.copy()
    stops["late"] = np.minimum(
        stops["late"], min(data.vehicle_type(0).tw_late, 1 << 30)
    )
    return problem, matrix.astype(np.uint32), stops, range(1, len(stops), 2)


def with_pyvrp(data, seconds):
    return pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), collect_stats=False).best


def with_commiv(data, seconds):
    import commiv

    problem, matrix, stops, pickups = _arrays(data)
    found = commiv.solve_pdptw(
        matrix,
        [*pickups],
        [one + 1 for one in pickups],
        problem.pickup[pickups, 0].tolist(),
        data.vehicle_type(0).capacity[0],
        *(stops[name].tolist() for name in ("early", "late", "service")),
        fleet_min=True,
        wall_ms=int(1000 * seconds),
    )
    return _solution(data, problem, found.routes)


def _commiv_for_clients(data, seconds):
    """It cools by iterations, so a short run before finds how many fill the time."""
    import commiv

    problem, matrix, stops, _ = _arrays(data)
    loads = problem.delivery[:, 0].tolist(), data.vehicle_type(0).capacity[0]
    solve = partial(commiv.solve_cvrp, matrix, *loads)
    if problem.has_windows:
        times = (stops[name].tolist() for name in ("early", "late", "service"))
        solve = partial(commiv.solve_vrptw, matrix, *loads, *times)
    few, more = (timed(solve, iters=count)[0] for count in (1000, 1000 + _SOUNDING))
    count = int(_SOUNDING * (seconds - few) / (more - few))
    return _solution(data, problem, solve(iters=count).routes)


def _hygese(data, seconds):
    import hygese

    problem, matrix, _, _ = _arrays(data)
    places = [data.location(site) for site in problem.sites.tolist()]
    model = {
        "distance_matrix": matrix.astype(float),
        "x_coordinates": [one.x for one in places],
        "y_coordinates": [one.y for one in places],
        "demands": problem.delivery[:, 0],
        "vehicle_capacity": data.vehicle_type(0).capacity[0],
    }
    solver = hygese.Solver(hygese.AlgorithmParameters(timeLimit=seconds), verbose=False)
    return _solution(data, problem, solver.solve_cvrp(model).routes)


def with_pyvroom(data, seconds, rest=None):
    """``rest`` is a Break for every driver."""
    import vroom

    problem, matrix, stops, pickups = _arrays(data)
    model, kind = vroom.Input(), data.vehicle_type(0)
    model.set_durations_matrix("car", matrix)

    def window(stop):
        return vroom.TimeWindow(int(stops["early"][stop]), int(stops["late"][stop]))

    def step(stop, make=vroom.ShipmentStep, **more):
        service, windows = int(stops["service"][stop]), [window(stop)]
        return make(stop, stop, default_service=service, time_windows=windows, **more)

    options = {"costs": vroom.VehicleCosts(fixed=kind.fixed_cost)}
    if rest:
        hours = [vroom.TimeWindow(rest.earliest, rest.latest)]
        options["breaks"] = [vroom.Break(1, hours, rest.duration)]
    needed = 0 if problem.num_shipments else problem.delivery.sum() / kind.capacity[0]
    fleet = 20 + max(len(stops) // 10, int(1.2 * needed))
    for index in range(min(kind.num_available, fleet)):
        model.add_vehicle(
            vroom.Vehicle(
                index, 0, 0, capacity=kind.capacity, time_window=window(0), **options
            )
        )
    for stop in pickups if problem.num_shipments else ():
        model.add_shipment(
            step(stop), step(stop + 1), vroom.Amount(problem.pickup[stop].tolist())
        )
    for stop in range(1, 1 + problem.num_clients):
        model.add_job(step(stop, vroom.Job, delivery=problem.delivery[stop].tolist()))
    table = model.solve(5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    visits = table[table["type"].isin(["pickup", "delivery", "job"])]
    return _solution(
        data, problem, [one["id"].tolist() for _, one in visits.groupby("vehicle_id")]
    )


def longest_by_ortools(data, seconds, price):
    """The longest route, with a span cost and guided local search."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    matrix = data.distance_matrix(0)
    manager = pywrapcp.RoutingIndexManager(len(matrix), data.num_vehicles, 0)
    model = pywrapcp.RoutingModel(manager)
    lengths = model.RegisterTransitMatrix(matrix.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(lengths)
    model.AddDimension(lengths, 0, int(matrix.max()) * len(matrix), True, "length")
    (driven := model.GetDimensionOrDie("length")).SetGlobalSpanCostCoefficient(price)
    params = pywrapcp.DefaultRoutingSearchParameters()
    methods = routing_enums_pb2.LocalSearchMetaheuristic
    params.local_search_metaheuristic = methods.GUIDED_LOCAL_SEARCH
    params.time_limit.seconds = seconds
    if not (found := model.SolveWithParameters(params)):
        return float("inf")
    ends = (model.End(vehicle) for vehicle in range(data.num_vehicles))
    return max(found.Value(driven.CumulVar(end)) for end in ends)


SHIPMENT_SOLVERS = {"pyvrp": with_pyvrp, "commiv": with_commiv, "pyvroom": with_pyvroom}
CLIENT_SOLVERS = {
    "commiv": _commiv_for_clients,
    "hygese": _hygese,
    "pyvroom": with_pyvroom,
}
