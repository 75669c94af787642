"""Small problems, to run kernels on before they are needed."""

import numpy as np

from pyvrp_cwg.problem.arrays import Fleet, Problem, new_stops, new_vehicles
from pyvrp_cwg.problem.metric import BACKHAUL, Matrices, Plane, RestrictedPlane


def sample_problem(source: str, plain: bool, size: int) -> Problem:
    """``source`` is "matrices", "plane" or "restricted plane"."""
    plane = Plane(np.random.default_rng(0).uniform(0, 100, (size, 2)))
    geometry: Plane | RestrictedPlane | Matrices = plane
    if source == "matrices":
        steps = plane.coords[:, None] - plane.coords
        matrix = np.hypot(*steps.T).astype(np.int64, order="C")
        geometry = Matrices((matrix,), (matrix,))
    elif source != "plane":
        roles = np.zeros((1, size), np.uint8)
        roles[0, -1] = BACKHAUL  # without any role, savings take it for a plain plane
        geometry = RestrictedPlane(plane, roles)

    stops, vehicles = new_stops(size), new_vehicles(1)
    vehicles["count"] = size
    if not plain:
        stops["late"][1:] = 10**6
    loads = np.ones((size, 1), np.int64)
    fleet = Fleet(vehicles, 8 * loads[:1], 0 * loads[:1], np.zeros((1, 1), bool))
    return Problem(geometry, stops, 1, loads, 0 * loads, fleet)
