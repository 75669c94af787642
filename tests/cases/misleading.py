"""Small models on which a shortcut once crashed or misled. They need PyVRP 0.14."""

import numpy as np
import pyvrp
from pyvrp import Client, Depot, Location, Route, Shipment, Solution, VehicleType
from pyvrp.constants import MAX_VALUE

import pyvrp_cwg as cwg


def scatter(count, side, seed=0):
    return np.random.default_rng(seed).integers(0, side, (count, 2))


def straight(points):
    return np.linalg.norm(points[:, None] - points, axis=2).round().astype(int)


def model(points, clients, fleet, depots=1, shipments=(), matrix=None):
    matrix = straight(points) if matrix is None else matrix
    places = [Location(*point) for point in points.tolist()]
    homes = [Depot(place) for place in range(depots)]
    return pyvrp.ProblemData(
        places, clients, homes, fleet, [matrix], [matrix], [], list(shipments)
    )


def cost(plan):
    return pyvrp.CostEvaluator([0] * len(plan.excess_load()), 0, 0).cost(plan)


def clients_of(route):
    return [step.idx for step in route if step.is_client()]


def letters():
    """Shipments that weigh nothing."""
    for seed in range(8):
        ready = np.random.default_rng(seed).integers(80, 500, 20).tolist()
        jobs = [
            Shipment(1 + 2 * k, 2 + 2 * k, at, at + 100, 0, at, at + 250)
            for k, at in enumerate(ready)
        ]
        vans = [VehicleType(20, fixed_cost=1000)]
        data = model(scatter(41, 100, seed), [], vans, shipments=jobs)
        yield cwg.initial_solution(data).is_feasible()


def ending_elsewhere():
    """Routes start at one depot and end at another: on a plane, and on matrices."""
    points = np.vstack([(200, 500), (800, 500), scatter(1600, 1000)])
    loads = np.random.default_rng(1).integers(1, 101, 1600).tolist()
    clients = [Client(2 + k, [load]) for k, load in enumerate(loads)]
    data = model(points, clients, [VehicleType(1600, [400], 0, 1)], depots=2)
    members = data.locations(), clients, data.depots(), data.vehicle_types()
    for problem in cwg.Problem.from_locations(*members), cwg.Problem.from_data(data):
        for full_list in False, True:
            savings = cwg.SavingsParams(shape=0.9, full_list=full_list)
            yield cwg.construct(problem, effort=0, savings=savings)


def two_towns():
    """Driving to the other town is cheaper than hiring a van there."""
    points = np.vstack([(50, 50), (5050, 50), scatter(60, 100)])
    points[32:, 0] += 5000
    fleet = [VehicleType(5, [40], k, k, fixed_cost=50_000 * k) for k in (0, 1)]
    data = model(points, [Client(2 + k, [1]) for k in range(60)], fleet, depots=2)
    return data


def landfill():
    """A truck must tip at depot 1 before it drives home."""
    points = np.vstack([(50, 50), (110, 50), scatter(30, 100, 1)])
    matrix = straight(points)
    matrix[2:, 0] = MAX_VALUE
    trucks = [VehicleType(3, [8], reload_depots=[1], max_distance=10**4)]
    bins = [Client(2 + k, [0], [1]) for k in range(30)]
    data = model(points, bins, trucks, depots=2, matrix=matrix)
    return data


def bins_to_one_tip():
    """As shipments first, and then as clients."""
    points, places = scatter(2002, 10_000), range(2, 2002)
    truck = [VehicleType(1, [2000], 0, 1)]
    bins = [Shipment(place, 1, amount=[1]) for place in places]
    data = model(points, [], truck, depots=2, shipments=bins)
    yield cost(cwg.initial_solution(data))
    data = model(points, [Client(place, [0], [1]) for place in places], truck, 2)
    yield cost(cwg.initial_solution(data))


def named_drivers():
    """Equal vans, and a plan that gives them its routes out of order."""
    vans = [VehicleType(1, [11], name=f"van {k}") for k in range(6)]
    points = np.vstack([(500, 500), scatter(60, 1000)])
    data = model(points, [Client(1 + k, [1]) for k in range(60)], vans)
    rota = zip(cwg.initial_solution(data, effort=0).routes(), (3, 5, 0, 4, 1, 2))
    return data, Solution(
        data, [Route(data, clients_of(one), van) for one, van in rota]
    )


def late_stops(seed=19):
    """Three timed stops join a round of 100. Are the old ones still in order?"""
    points = scatter(104, 1000, seed)
    old = [Client(place, service_duration=20) for place in range(1, 101)]
    new = [Client(place, [], [], 20, 3000, 5000) for place in (101, 102, 103)]
    van = [VehicleType(1)]
    order = clients_of(cwg.initial_solution(model(points, old, van)).routes()[0])
    plan = cwg.initial_solution(model(points, old + new, van), start=[order], effort=0)
    yield [k for k in clients_of(plan.routes()[0]) if k < 100] == order
    yield cost(plan)


def overbooked(share):
    """A day with room for this share of its load."""
    points = scatter(301, 1000)
    loads = np.random.default_rng(1).integers(1, 20, 300).tolist()
    clients = [Client(1 + k, [load], tw_late=9000) for k, load in enumerate(loads)]
    return model(points, clients, [VehicleType(10, [int(sum(loads) * share / 10)])])


def two_causes():
    """One order is too heavy, and the other is due too soon."""
    orders = [Client(1, [99], name="heavy"), Client(2, [1], tw_late=10, name="early")]
    data = model(np.array([(0, 0), (100, 0), (0, 100)]), orders, [VehicleType(9, [10])])
    yield cwg.initial_solution(data).is_feasible()


def more_effort():
    """Twenty clients with windows, at efforts 1 and 10."""
    points, rng = np.random.default_rng(12), np.random.default_rng(13)
    places, loads = points.random((21, 2)) * 10_000, points.integers(1, 10, 20)
    reach = straight(places)[0]
    middles, widths = rng.uniform(reach, 44_000 - reach), rng.uniform(900, 10_000, 21)
    opens = np.maximum(middles - widths, 0).astype(int).tolist()
    closes = (np.minimum(middles + widths, 46_000).astype(int) + 1).tolist()
    clients = [
        Client(k, [load], [], 2000, opens[k], closes[k])
        for k, load in enumerate(loads.tolist(), 1)
    ]
    data = model(places, clients, [VehicleType(20, [30], tw_late=46_000)])
    yield from (cost(cwg.initial_solution(data, effort=one)) for one in (1, 10))
