"""Builds and judges PyVRP data in the same way on every PyVRP version."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvrp

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.machine import threads

ROOT = Path(__file__).parent.parent
MAX_VALUE = 1 << 44
ROUNDINGS = {
    **dict.fromkeys(["CVRP", "VRPB", "GVRP", "TSP"], "round"),
    **dict.fromkeys(["VRPTW", "PCVRPTW", "MTVRPTWR"], "dimacs"),
    **dict.fromkeys(["MDVRPTW", "SDVRPTW", "HFVRP"], "exact"),
}

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or modes")
needs_activities = pytest.mark.skipif(not HAS_ACTIVITIES, reason="needs PyVRP 0.14")


def euclidean(coords):
    coords = np.asarray(coords, float)
    dx, dy = (coords[:, None] - coords[None]).transpose(2, 0, 1)
    return np.round(np.sqrt(dx * dx + dy * dy)).astype(np.int64)


def make_data(
    distances, clients, vehicles, depots=({},), durations=None, groups=(), shipments=()
):
    """Takes dicts of PyVRP's arguments, and groups as (client indices, required)."""
    distances = list(np.array(distances, np.int64, ndmin=3))
    durations = (
        distances if durations is None else list(np.array(durations, np.int64, ndmin=3))
    )
    clients = [dict(client) for client in clients]
    for index, (members, _) in enumerate(groups):
        for member in members:
            clients[member] |= {"group": index, "required": False}

    def place(index):
        return {"location": index} if HAS_ACTIVITIES else {"x": 0, "y": 0}

    first, extras = len(depots), {}
    if HAS_ACTIVITIES:
        extras["locations"] = [pyvrp.Location(0, 0)] * len(distances[0])
        extras["shipments"] = [pyvrp.Shipment(**shipment) for shipment in shipments]
    return pyvrp.ProblemData(
        clients=[
            pyvrp.Client(**place(first + at) | one) for at, one in enumerate(clients)
        ],
        depots=[pyvrp.Depot(**place(at) | one) for at, one in enumerate(depots)],
        vehicle_types=[pyvrp.VehicleType(**vehicle) for vehicle in vehicles],
        distance_matrices=distances,
        duration_matrices=durations,
        groups=[
            pyvrp.ClientGroup(
                [at + first * (not HAS_ACTIVITIES) for at in members], required
            )
            for members, required in groups
        ],
        **extras,
    )


def cvrp(distances, demands, capacity, fleet=None):
    """``demands`` has the depot's first."""
    clients = [{"delivery": [int(demand)]} for demand in demands[1:]]
    vehicle = {"num_available": fleet or len(demands), "capacity": [int(capacity)]}
    return make_data(distances, clients, [vehicle])


def generated(num_clients, **options):
    coords, demands, capacity = generate(num_clients, **options)
    return cvrp(euclidean(coords), demands, capacity)


def solution_of(data, routes):
    """From lists of locations, where each client has its own."""
    shift = data.num_depots * HAS_ACTIVITIES
    return pyvrp.Solution(data, [[site - shift for site in route] for route in routes])


def visits(solution, num_depots=1):
    """Each route's clients, by location."""
    if not HAS_ACTIVITIES:
        return [route.visits() for route in solution.routes()]
    return [
        [step.idx + num_depots for step in route if step.is_client()]
        for route in solution.routes()
    ]


def objective(solution):
    free = pyvrp.CostEvaluator([0] * len(solution.excess_load()), 0, 0)
    return free.penalised_cost(solution)


def is_drivable(data, solution):
    """PyVRP's verdict, but that a missing edge is not merely long."""
    for route in solution.routes():
        if HAS_ACTIVITIES:
            kinds = "depot", "client", "pickup", "delivery"
            calls = [
                (kind, one.idx)
                for one in route
                for kind in kinds
                if getattr(one, f"is_{kind}")()
            ]
            sites = [
                getattr(data.shipment(at), kind).location
                if kind in kinds[2:]
                else getattr(data, kind)(at).location
                for kind, at in calls
            ]
        else:
            trips = ([one.start_depot(), *one.visits()] for one in route.trips())
            sites = [*(site for trip in trips for site in trip), route.end_depot()]
        lengths = data.distance_matrix(data.vehicle_type(route.vehicle_type()).profile)
        if lengths[sites[:-1], sites[1:]].max() >= MAX_VALUE:
            return False
    return solution.is_feasible()


def exact_costs(instances):
    """Each reference row's file, cost and route count."""
    table = instances.parent / "reference" / "exact_costs.csv"
    if not table.exists():
        pytest.skip("There is no reference/exact_costs.csv beside CWG_INSTANCES.")
    paths = {path.stem: path for path in instances.glob("CVRP*/*.vrp")}
    with table.open() as file:
        rows = [row for row in csv.DictReader(file) if row["instance"] in paths]
    assert len(rows) >= 42, "CWG_INSTANCES lacks some of the paper's instances."
    return [
        (paths[row["instance"]], int(row["cost"]), int(row["routes"])) for row in rows
    ]


def python(*arguments, env=None, check=True, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=600,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}),
        **options,
    )
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def set_threads(monkeypatch, count):
    monkeypatch.setenv("NUMBA_NUM_THREADS", str(count))
    monkeypatch.setattr(threads, "usable_cores", lambda: count)
