"""Models as the arguments of ``from_locations``, and PyVRP's verdict on routes."""

import numpy as np
import pytest
import pyvrp

from pyvrp_cwg import Problem
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.formats.generate import generate
from tests import families
from tests.support import euclidean

needs_locations = pytest.mark.skipif(not HAS_ACTIVITIES, reason="needs PyVRP 0.14")
SPEED, DAY = 7.3, 30_000


def fleet_model(size, seed=0, coords=None, side=30_000):
    """Windows, three depots and a mixed fleet. Metres and seconds."""
    rng = np.random.default_rng(seed)
    if coords is None:
        coords = rng.uniform(0, side, (size + 3, 2))
    opens, loads = rng.integers(6000, DAY - 15_000, size), rng.integers(1, 20, size)
    clients = [
        pyvrp.Client(
            3 + at,
            [load],
            service_duration=300,
            tw_early=at_time,
            tw_late=at_time + 5000,
        )
        for at, (load, at_time) in enumerate(zip(loads.tolist(), opens.tolist()))
    ]
    vehicles = [
        pyvrp.VehicleType(
            2 + size // share, [room], depot, depot, fixed_cost=20 * room, tw_late=DAY
        )
        for depot in range(3)
        for share, room in ((25, 120), (60, 250))
    ]
    return {
        "locations": [pyvrp.Location(*point) for point in coords.tolist()],
        "clients": clients,
        "depots": [pyvrp.Depot(at) for at in range(3)],
        "vehicle_types": vehicles,
    }


def round_model(coords, route_size):
    """One depot, no windows, and a vehicle for each so many stops."""
    size = len(coords) - 1
    return {
        "locations": [pyvrp.Location(*point) for point in coords.tolist()],
        "clients": [pyvrp.Client(1 + at, [1]) for at in range(size)],
        "depots": [pyvrp.Depot(0)],
        "vehicle_types": [pyvrp.VehicleType(-(-size // route_size), [route_size])],
    }


def arguments_of(data, rng, side=60):
    """Of a model that had matrices, at random places. All vehicles get one profile."""
    points = rng.uniform(0, side, (data.num_locations, 2)).tolist()
    return {
        "locations": [pyvrp.Location(*point) for point in points],
        "clients": data.clients(),
        "depots": data.depots(),
        "vehicle_types": [one.replace(profile=0) for one in data.vehicle_types()],
        "groups": data.groups(),
        "shipments": data.shipments(),
    }


def straight_lines(model, speed, scale=1):
    points = np.array([(one.x, one.y) for one in model["locations"]])
    lengths = euclidean(scale * points)
    return lengths, np.rint(lengths / speed).astype(np.int64)


def with_matrices(model, lengths, times):
    return pyvrp.ProblemData(
        **model, distance_matrices=[lengths], duration_matrices=[times]
    )


def judged(data, built):
    return to_solution(data, Problem.from_data(data), built._routes)


def small_problems(count, most=120):
    """Each is one job: on planes and matrices, and some with windows."""
    problems = []
    for seed in range(count):
        size = int(np.random.default_rng(seed).integers(13, most))
        if seed % 3 == 2:
            problems.append(Problem.from_data(families.model("windows", size)))
        elif seed % 3:
            problems.append(Problem.from_data(families.model("heavy_stops", size)))
        else:
            points = generate(size, seed, route_size=6)
            problems.append(Problem.from_coordinates(*points, scale=100))
    return problems
