"""From an instance file to ``ProblemData``."""

from typing import Any

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.problems import VEHICLE_FIELDS
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES, VERSION, explained
from pyvrp_cwg.formats.distances import MATRIX_ADVICE, dense
from pyvrp_cwg.formats.files import Where
from pyvrp_cwg.formats.instance import Instance, read_instance
from pyvrp_cwg.formats.rounding import RoundFunc
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Matrices

_NO_LIMIT = np.iinfo(np.int64).max


def read(path: Where, round_func: RoundFunc = None) -> "pyvrp.ProblemData":
    """Reads a VRPLIB, TSPLIB or Solomon file.

    Parameters
    ----------
    path
        The file.
    round_func
        As for ``pyvrp.read``: ``"round"``, ``"trunc"``, ``"dimacs"``, ``"exact"``,
        ``"none"`` or a function. By default, the file's own distance rule.

    Raises
    ------
    ValueError
        If the file is faulty. The message gives the line and the cause.
    MemoryError
        At once, if the matrices cannot fit.
    """
    return to_data(read_instance(path, round_func, for_pyvrp=True))


def to_data(instance: Instance) -> Any:
    problem = instance.problem
    size, first = len(problem.stops), problem.num_depots
    if problem.num_shipments and not HAS_ACTIVITIES:
        raise ValueError(f"{instance.path}: shipments need PyVRP 0.14, not {VERSION}.")
    # PyVRP copies ours twice: once for distances, and once for durations.
    what = f"{instance.path}: ProblemData for {size:,} locations"
    require_memory(3 * 8 * size**2 * problem.num_profiles, what, MATRIX_ADVICE)

    coords = np.zeros((size, 2)) if instance.coords is None else instance.coords
    if HAS_ACTIVITIES:  # locations keep the file's numbering
        order, places = np.arange(size), [(site,) for site in problem.sites.tolist()]
    else:
        order, places = problem.sites, coords[problem.sites].tolist()
    matrices = _matrices(problem, order)
    with explained():
        parts = {
            "clients": _clients(problem, places),
            "depots": [pyvrp.Depot(*place) for place in places[:first]],
            "vehicle_types": _vehicle_types(instance),
            "groups": [
                pyvrp.ClientGroup([stop - first * HAS_ACTIVITIES for stop in group])
                for group in instance.groups
            ],
        }
        if HAS_ACTIVITIES:
            parts["locations"] = [pyvrp.Location(*point) for point in coords.tolist()]
            parts["shipments"] = _shipments(problem)
        return pyvrp.ProblemData(
            distance_matrices=matrices, duration_matrices=matrices, **parts
        )


def _unclipped(values: np.ndarray) -> Any:
    return np.where(values >= UNLIMITED, _NO_LIMIT, values).tolist()


def _matrices(problem: Problem, order: np.ndarray) -> list[np.ndarray]:
    geometry = problem.geometry
    if not isinstance(geometry, Matrices):
        return [
            dense(geometry, profile, order) for profile in range(problem.num_profiles)
        ]
    if (np.diff(order) > 0).all():
        return list(geometry.distances)
    return [matrix[np.ix_(order, order)] for matrix in geometry.distances]


def _clients(problem: Problem, places: list[Any]) -> list[Any]:
    chosen = slice(problem.num_depots, problem.num_depots + problem.num_clients)
    stops = problem.stops[chosen]
    arguments = zip(
        problem.delivery[chosen].tolist(),
        problem.pickup[chosen].tolist(),
        *(
            _unclipped(stops[name])
            for name in ("service", "early", "late", "release", "prize")
        ),
        stops["required"].tolist(),
        [None if group < 0 else group for group in stops["group"].tolist()],
    )
    return [
        pyvrp.Client(*place, *rest) for place, rest in zip(places[chosen], arguments)
    ]


def _shipments(problem: Problem) -> list[Any]:
    shipments = []
    for stop in range(problem.num_depots + problem.num_clients, len(problem.stops), 2):
        steps = problem.stops[stop : stop + 2]
        source, target = steps["site"].tolist()
        times = np.column_stack([steps[name] for name in ("early", "late", "service")])
        shipments.append(
            pyvrp.Shipment(
                source,
                target,
                *_unclipped(times.ravel()),
                amount=problem.pickup[stop].tolist(),
                name=f"{source + 1} -> {target + 1}",
            )
        )
    return shipments


def _vehicle_types(instance: Instance) -> list[Any]:
    roster, types = instance.roster, []
    for kind, members in enumerate(roster.members):
        vehicle = roster.fleet.vehicles[kind]
        given = {
            name: _unclipped(vehicle[field]) for field, name in VEHICLE_FIELDS.items()
        }
        del given["max_duration"]
        if given["max_reloads"] == _NO_LIMIT:
            del given["max_reloads"]
        if not (roster.stated or HAS_ACTIVITIES or len(roster.members) > 1):
            members = range(max(len(instance.problem.stops) - 1, 1))  # as pyvrp.read
        given["num_available"] = len(members)
        types.append(
            pyvrp.VehicleType(
                capacity=_unclipped(roster.fleet.capacity[kind]),
                reload_depots=roster.reload_depots[kind],
                name=",".join(map(str, members)),  # which read_solution relies on
                **given,
            )
        )
    return types
