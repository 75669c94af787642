"""Other solvers on PyVRP's data, for equal vehicles and shipments alone.

Each returns a PyVRP ``Solution``, so that PyVRP judges them all.
"""

from datetime import timedelta

import numpy as np
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.problem.routes import routes_of


def _solution(data, problem, routes):
    routes = [route for route in routes if route]
    return to_solution(data, problem, routes_of(routes, [0] * len(routes)))


def _arrays(data):
    problem = cwg.Problem.from_data(data)
    matrix = data.distance_matrix(0)[np.ix_(problem.sites, problem.sites)]
    stops = problem.stops.copy()
    stops["late"] = np.minimum(stops["late"], data.vehicle_type(0).tw_late)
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


def with_pyvroom(data, seconds):
    import vroom

    problem, matrix, stops, pickups = _arrays(data)
    model, kind = vroom.Input(), data.vehicle_type(0)
    model.set_durations_matrix("car", matrix)

    def window(stop):
        return vroom.TimeWindow(int(stops["early"][stop]), int(stops["late"][stop]))

    def step(stop):
        service = int(stops["service"][stop])
        return vroom.ShipmentStep(
            stop, stop, default_service=service, time_windows=[window(stop)]
        )

    costs = vroom.VehicleCosts(fixed=kind.fixed_cost)
    for index in range(min(kind.num_available, 20 + len(stops) // 10)):
        model.add_vehicle(
            vroom.Vehicle(
                index, 0, 0, capacity=kind.capacity, time_window=window(0), costs=costs
            )
        )
    for stop in pickups:
        model.add_shipment(
            step(stop), step(stop + 1), vroom.Amount(problem.pickup[stop].tolist())
        )
    table = model.solve(5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    visits = table[table["type"].isin(["pickup", "delivery"])]
    return _solution(
        data, problem, [one["id"].tolist() for _, one in visits.groupby("vehicle_id")]
    )


SOLVERS = {"pyvrp": with_pyvrp, "commiv": with_commiv, "pyvroom": with_pyvroom}
