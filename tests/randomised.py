"""Seeded random inputs for the property tests."""

import numpy as np
import pyvrp

from pyvrp_cwg import Problem, SavingsParams
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES
from tests.support import MAX_VALUE, euclidean, make_data, solution_of

LAYOUTS = ("spread", "ties", "fractions", "at depot", "ring", "line", "far cluster")
MATRICES = ("asymmetric", "ties", "non-metric", "forbidden")


def points(rng, layout, size):
    coords = rng.integers(0, 4 if layout == "ties" else 1000, (size, 2)).astype(float)
    if layout == "fractions":
        coords = coords / 10 - 50
    elif layout == "at depot":
        coords[rng.random(size) < 0.4] = coords[0]
    elif layout == "ring":
        angles = rng.integers(0, 24, size) * np.pi / 12
        coords = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
        coords[0] = 0
    elif layout == "line":
        coords[:, 1] = 0
    elif layout == "far cluster":
        coords[1:] = 1e6 + coords[1:] / 200
    return coords


def matrix(rng, kind, size):
    entries = rng.integers(0, 3 if kind == "ties" else 100, (size, size))
    if kind == "non-metric":
        entries = np.minimum(entries, entries.T) ** 3
    elif kind == "forbidden":
        entries[rng.random((size, size)) < 0.25] = MAX_VALUE
    np.fill_diagonal(entries, 0)
    return entries


def loads(rng, size):
    """Demands, some of them 0, and a capacity that each one fits."""
    demands = rng.integers(0, rng.choice([1, 2, 10]), size)
    demands[0] = 0
    return demands, int(demands.max() + rng.integers(0, 30))


def settings(rng, shape=1):
    return SavingsParams(
        shape=shape,
        lapr=bool(rng.integers(3)),
        tabu_size=int(rng.choice([1, 3, 1000])),
        band_size=[None, 1, 7, 60][rng.integers(4)],
        block_size=int(rng.choice([3, 8, 16, 32])),
        full_list=not rng.integers(4),
    )


def feasible_in(data):
    """PyVRP's verdict on one route, with any type of vehicle."""
    shift = data.num_depots * HAS_ACTIVITIES
    return lambda route: any(
        pyvrp.Route(data, [site - shift for site in route], kind).is_feasible()
        for kind in range(data.num_vehicle_types)
    )


def timed_model(rng, size):
    """One depot and ample vehicles, where each client can be served alone."""
    distances = euclidean(rng.integers(0, 60, (size, 2)))
    durations = distances + rng.integers(0, 9, (size, size)) * (
        1 - np.eye(size, dtype=int)
    )
    clients = []
    for _ in range(size - 1):
        early = int(rng.integers(0, 300))
        clients.append(
            {
                "delivery": rng.integers(0, 9, 2).tolist(),
                "pickup": rng.integers(0, 9, 2).tolist(),
                "tw_early": early,
                "tw_late": early + int(rng.integers(130, 300)),
                "service_duration": int(rng.integers(0, 20)),
                "release_time": int(rng.integers(0, 30)),
            }
        )
    vehicle = {
        "num_available": size,
        "capacity": rng.integers(12, 50, 2).tolist(),
        "initial_load": [int(rng.integers(4)), 0],
        "max_distance": int(rng.integers(170, 400)),
        "shift_duration": int(rng.integers(210, 500)),
    }
    data = make_data(distances, clients, [vehicle], durations=durations)
    assert solution_of(data, [[client] for client in range(1, size)]).is_feasible()
    return data


def model(rng, most_clients=14, with_shipments=HAS_ACTIVITIES):
    """Any mix of PyVRP's features, feasible or not."""

    def maybe(chance=0.35):
        return rng.random() < chance

    def upto(high, low=0):
        return int(rng.integers(low, high + 1))

    def amounts(high, low=0):
        return rng.integers(low, high + 1, dims).tolist()

    def window(prefix=""):
        early = upto(300) if timed else 0
        closes = {f"{prefix}tw_late": early + upto(400, 40)} if timed else {}
        return {
            f"{prefix}tw_early": early,
            f"{prefix}service_duration": upto(15),
            **closes,
        }

    num_clients = upto(most_clients)
    num_depots = upto(3, 1)
    dims = upto(2)
    num_profiles = upto(2, 1)
    num_shipments = upto(4) if with_shipments and maybe() else 0
    size = num_depots + num_clients + 2 * num_shipments
    timed, optional, collects, released = maybe(0.5), maybe(), maybe(), maybe()

    clients = [
        {"delivery": amounts(9), "pickup": amounts(9 * collects), **window()}
        | ({"release_time": upto(40)} if released else {})
        | ({"prize": upto(200), "required": maybe()} if optional else {})
        | ({"location": upto(size - 1)} if HAS_ACTIVITIES and maybe(0.15) else {})
        for _ in range(num_clients)
    ]
    shipments = [
        {"pickup_location": upto(size - 1), "delivery_location": upto(size - 1)}
        | {"amount": amounts(9), "prize": upto(300), "required": not maybe()}
        | window("pickup_")
        | {"delivery_tw_late": upto(1500, 700), "delivery_service_duration": upto(9)}
        for _ in range(num_shipments)
    ]
    depots = [
        ({"tw_early": upto(20), "tw_late": upto(1500, 600)} if maybe(0.2) else {})
        | ({"service_duration": upto(20)} if not GENETIC and maybe() else {})
        for _ in range(num_depots)
    ]

    def vehicle():
        options = {
            "fixed_cost": upto(300, -60 * HAS_ACTIVITIES),
            "unit_distance_cost": upto(3),
            "unit_duration_cost": upto(3),
            "tw_early": upto(50),
            "tw_late": upto(1200, 500),
            "start_late": upto(200, 50),
            "shift_duration": upto(700, 200),
            "max_overtime": upto(100),
            "unit_overtime_cost": upto(5),
            "max_distance": upto(600, 150),
            "initial_load": amounts(5),
            "reload_depots": sorted({upto(num_depots - 1) for _ in range(2)}),
            "max_reloads": upto(3),
        }
        return {name: value for name, value in options.items() if maybe()} | {
            "num_available": upto(4, 1),
            "capacity": amounts(40, 9),
            "start_depot": upto(num_depots - 1),
            "end_depot": upto(num_depots - 1),
            "profile": upto(num_profiles - 1),
        }

    def edges():
        if maybe(0.3):
            return matrix(rng, "forbidden" if maybe(0.3) else "asymmetric", size)
        return euclidean(rng.integers(0, 60, (size, 2)))

    members = (
        np.array_split(rng.permutation(num_clients)[: upto(6)], 2) if maybe() else []
    )
    return make_data(
        [edges() for _ in range(num_profiles)],
        clients,
        [vehicle() for _ in range(upto(3, 1))],
        depots,
        [edges() for _ in range(num_profiles)],
        [(group.tolist(), not maybe()) for group in members if len(group)],
        shipments,
    )


def limited_plane(rng, size):
    """Points with any mix of windows, limits and pickups; each can be served alone."""
    coords = rng.uniform(0, rng.choice([4, 300]), (size, 2))
    problem = Problem.from_coordinates(
        coords, rng.integers(rng.integers(2), 9, size), 60, scale=1
    )
    stops, vehicle = problem.stops, problem.fleet.vehicles[0]
    radii = euclidean(coords)[0]
    reach, (timed, far, long, collects) = radii.max() + 1, rng.random(4) < 0.5
    stops["service"][1:] = rng.integers(0, 1 + reach // 8, size - 1)
    if timed:
        stops["release"][1:] = rng.integers(0, reach, size - 1)
        stops["early"][1:] = radii[1:] + rng.integers(0, 3 * reach, size - 1)
        stops["late"][1:] = stops["early"][1:] + reach
        vehicle["late"] = vehicle["start_late"] = 6 * reach
    if far:
        vehicle["max_distance"] = 2.3 * reach
    if long:
        vehicle["max_duration"] = vehicle["shift"] = 2.6 * reach
    problem.pickup[1:, 0] = rng.integers(0, 20, size - 1) * collects
    return problem


def untimed_model(rng, size):
    """Tight loads and no times: one load, two, or backhauls, on a mixed fleet."""
    kind, dims = rng.integers(3), 1
    lengths = euclidean(rng.integers(0, 60, (size + 2, 2)))
    clients = [{"delivery": [int(one)]} for one in rng.integers(1, 10, size)]
    if kind == 1:
        dims = 2
        clients = [{"delivery": rng.integers(0, 10, 2).tolist()} for _ in clients]
    elif kind == 2:
        half = size // 2
        clients[half:] = [{"pickup": client["delivery"]} for client in clients[half:]]
        lengths[2 + half :, 2 : 2 + half] = MAX_VALUE
    vehicles = [
        {
            "num_available": int(rng.integers(3, size)),
            "capacity": rng.integers(12, 40, dims).tolist(),
            "fixed_cost": int(rng.integers(40)),
            "unit_distance_cost": int(rng.integers(1, 4)),
            "start_depot": int(rng.random() < 0.3),
        }
        | ({"max_distance": 190} if rng.random() < 0.3 else {})
        for _ in range(rng.integers(2, 4))
    ]
    groups = [([0, 1, 2], True)] * int(rng.integers(2))
    return make_data(lengths, clients, vehicles, ({}, {}), groups=groups)
