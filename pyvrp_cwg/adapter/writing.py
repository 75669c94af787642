"""From coordinates or roads to ``ProblemData``, with whole matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.problems import Members
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES, explained
from pyvrp_cwg.formats.distances import dense
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN, Matrices, Plane, travel_times
from pyvrp_cwg.roads.asking import Asker
from pyvrp_cwg.roads.store import Roads, whole_table

_BYTES_PER_ENTRY = 4 * 8  # our two matrices, and PyVRP's copies


def data_of_points(problem: Problem, points: np.ndarray) -> Any:
    """``points`` are the x and y to show, for a problem from ``from_coordinates``."""
    matrices, capacity = _matrices(problem, None), problem.fleet.capacity[0].tolist()
    places = (
        [[site] for site in range(len(points))] if HAS_ACTIVITIES else points.tolist()
    )
    with explained():
        loads = problem.delivery[1:].tolist()
        members = {
            "clients": [pyvrp.Client(*at, load) for at, load in zip(places[1:], loads)],
            "depots": [pyvrp.Depot(*places[0])],
            "vehicle_types": [pyvrp.VehicleType(len(points), capacity)],
        }
        if HAS_ACTIVITIES:
            members["locations"] = [pyvrp.Location(*one) for one in points.tolist()]
        return pyvrp.ProblemData(**members, **matrices)


def data_of_members(
    problem: Problem, roads: Roads | None, locations: Sequence[Any], members: Members
) -> Any:
    matrices = _matrices(problem, roads)
    with explained():
        return pyvrp.ProblemData(locations=locations, **members._asdict(), **matrices)


def _matrices(problem: Problem, roads: Roads | None) -> dict[str, list[np.ndarray]]:
    plane = problem.geometry
    assert isinstance(plane, Plane)
    size = len(plane.coords)
    require_memory(
        _BYTES_PER_ENTRY * size**2,
        f"ProblemData for {size:,} locations",
        "pyvrp_cwg.construct takes the Problem itself, and needs no matrix.",
    )
    if roads is None:
        lengths = dense(plane, 0, np.arange(size))
        times = lengths if plane.speed == 1 else travel_times(plane, lengths)
    else:
        with Asker(roads.service, Run()) as asker:
            found = whole_table(roads, asker, size, FORBIDDEN)
        assert isinstance(found, Matrices)
        (lengths,), (times,) = found.distances, found.durations
    return {"distance_matrices": [lengths], "duration_matrices": [times]}
