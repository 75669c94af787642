"""From an instance file to ``ProblemData``."""

from typing import Any

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.problems import VEHICLE_FIELDS
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES, VERSION, explained
from pyvrp_cwg.formats.distances import dense
from pyvrp_cwg.formats.explicit import MATRIX_ADVICE
from pyvrp_cwg.formats.instance import Instance, read_instance
from pyvrp_cwg.formats.rounding import RoundFunc
from pyvrp_cwg.machine.memory import require_memory
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.writing import Where

_NO_LIMIT = np.iinfo(np.int64).max
_MOST_VEHICLES = 10**7  # each is named in its type


def read(path: Where, round_func: RoundFunc = None) -> "pyvrp.ProblemData":
    """Reads an instance: VRPLIB, TSPLIB, LKH, Solomon, or another standard set's.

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
    limits: dict[str, Any] = {
        "most_vehicles": _MOST_VEHICLES,
        "negative_costs": HAS_ACTIVITIES,
    }
    return to_data(read_instance(path, round_func, for_pyvrp=True, **limits))


def to_data(instance: Instance, lean: bool = False) -> Any:
    """``lean`` leaves out the vehicles beyond one for each stop, which stay idle."""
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
    distances, durations = _matrices(problem, order)
    with explained():
        parts = {
            "clients": _clients(problem, places),
            "depots": [
                pyvrp.Depot(*place, name=problem.names.of_stop(stop))
                for stop, place in enumerate(places[:first])
            ],
            "vehicle_types": _vehicle_types(instance, lean),
            "groups": [
                pyvrp.ClientGroup([stop - first * HAS_ACTIVITIES for stop in group])
                for group in instance.groups
            ],
        }
        if HAS_ACTIVITIES:
            parts["locations"] = [pyvrp.Location(*point) for point in coords.tolist()]
            parts["shipments"] = _shipments(problem)
        return pyvrp.ProblemData(
            distance_matrices=distances, duration_matrices=durations, **parts
        )


def _unclipped(values: np.ndarray) -> Any:
    return np.where(values >= UNLIMITED, _NO_LIMIT, values).tolist()


def _matrices(problem: Problem, order: np.ndarray) -> list[list[np.ndarray]]:
    """Distances, and durations."""
    geometry = problem.geometry
    if not isinstance(geometry, Matrices):
        return [
            [dense(geometry, one, order) for one in range(problem.num_profiles)]
        ] * 2
    both = geometry.distances, geometry.durations
    made = {id(matrix): matrix for matrices in both for matrix in matrices}
    if (np.diff(order) < 0).any():
        made = {key: matrix[np.ix_(order, order)] for key, matrix in made.items()}
    return [[made[id(matrix)] for matrix in matrices] for matrices in both]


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
        pyvrp.Client(*places[stop], *rest, name=problem.names.of_stop(stop))
        for stop, rest in enumerate(arguments, problem.num_depots)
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


def _vehicle_types(instance: Instance, lean: bool) -> list[Any]:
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
        if lean:
            members = members[: len(instance.problem.stops)]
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
