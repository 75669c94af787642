"""From ``ProblemData`` to ``Problem``."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.adapter.fields import warn_of_unknown_fields
from pyvrp_cwg.adapter.series import GENETIC, HAS_ACTIVITIES, as_data, explained
from pyvrp_cwg.problem.arrays import (
    VEHICLE,
    Fleet,
    Problem,
    minds_time,
    new_stops,
)
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Matrices, Plane
from pyvrp_cwg.problem.names import Lists, Names

VEHICLE_FIELDS = {
    "count": "num_available",
    "start": "start_depot",
    "end": "end_depot",
    "profile": "profile",
    "max_reloads": "max_reloads",
    "fixed_cost": "fixed_cost",
    "distance_cost": "unit_distance_cost",
    "duration_cost": "unit_duration_cost",
    "overtime_cost": "unit_overtime_cost",
    "early": "tw_early",
    "start_late": "start_late",
    "late": "tw_late",
    "shift": "shift_duration",
    "max_duration": "max_duration",
    "max_distance": "max_distance",
}


class Members(NamedTuple):
    """What a ``ProblemData`` has beside its locations and matrices."""

    clients: Sequence[Any]
    depots: Sequence[Any]
    vehicle_types: Sequence[Any]
    groups: Sequence[Any]
    shipments: Sequence[Any]


def to_problem(data: Any, in_full: bool = False) -> Problem:
    data = as_data(data)
    with explained():
        shipments = data.shipments() if HAS_ACTIVITIES else []
        members = Members(
            data.clients(),
            data.depots(),
            data.vehicle_types(),
            data.groups(),
            shipments,
        )
        matrices = Matrices(
            tuple(data.distance_matrices()), tuple(data.duration_matrices())
        )
        has_windows = data.has_time_windows()
    locations = data.locations if HAS_ACTIVITIES else list
    names = Names(lambda: names_in(members, locations()))
    return problem_of(members, matrices, names, has_windows, in_full)


def coordinates_of(data: Any) -> np.ndarray:
    """Returns the x and y of each location."""
    places = data.locations() if HAS_ACTIVITIES else [*data.depots(), *data.clients()]
    return np.array([(one.x, one.y) for one in places], float)


def names_in(members: Members, locations: Sequence[Any]) -> Lists:
    """A client without a name goes by that of its location."""
    stops = [
        one.name or (locations[one.location].name if locations else "")
        for one in (*members.depots, *members.clients)
    ]
    stops += [one.name for one in members.shipments for _ in range(2)]
    return stops if any(stops) else (), [one.name for one in members.vehicle_types]


def problem_of(
    members: Members,
    geometry: Plane | Matrices,
    names: Names,
    may_have_windows: bool = True,
    in_full: bool = False,
) -> Problem:
    """Reading attributes is much of a short call. So times and prizes that cannot
    matter to a search are skipped, unless it is read ``in_full``.
    """
    clients, depots, vehicle_types, groups, shipments = members
    warn_of_unknown_fields()
    with explained():
        steps = [step for one in shipments for step in (one.pickup, one.delivery)]
        first, last = len(depots), len(depots) + len(clients)
        fleet = _fleet(vehicle_types, first)
        places = [*depots, *clients, *steps]
        stops = _stops(members, fleet, places, may_have_windows, in_full)
        stops["required"][first:last] = required = _column(clients, "required")
        # Older neighbour lists use prizes.
        if in_full or not (HAS_ACTIVITIES and required.all()):
            stops["prize"][first:last] = _column(clients, "prize")
        for index, group in enumerate(groups):
            grouped = np.array(group.clients, np.int64)
            stops["group"][grouped + first * HAS_ACTIVITIES] = index

        dims = fleet.capacity.shape[1]
        delivery, pickup = np.zeros((2, len(stops), dims), np.int64)
        delivery[first:last] = _loads(clients, "delivery", dims)
        pickup[first:last] = _loads(clients, "pickup", dims)
        if shipments:
            pickup[last::2] = delivery[last + 1 :: 2] = _loads(
                shipments, "amount", dims
            )
            stops["partner"][last:] = last + (np.arange(len(steps)) ^ 1)
            stops["prize"][last::2] = _column(shipments, "prize")
            stops["required"][last:] = np.repeat(_column(shipments, "required"), 2)
        required = _column(groups, "required").astype(bool)
    return Problem(
        geometry, stops, first, delivery, pickup, fleet, required, len(shipments), names
    )


def _column(items: Sequence[Any], name: str) -> np.ndarray:
    values = np.fromiter(map(attrgetter(name), items), np.int64, len(items))
    return np.minimum(values, UNLIMITED)


def _loads(items: Sequence[Any], name: str, dims: int) -> np.ndarray:
    values = chain.from_iterable(map(attrgetter(name), items))
    return np.fromiter(values, np.int64, len(items) * dims).reshape(len(items), dims)


def _stops(
    members: Members,
    fleet: Fleet,
    places: list[Any],
    may_have_windows: bool,
    in_full: bool,
) -> np.ndarray:
    stops, first = new_stops(len(places)), len(members.depots)
    if HAS_ACTIVITIES:
        stops["site"] = _column(places, "location")
    if may_have_windows:
        stops["late"] = _column(places, "tw_late")
    if in_full or minds_time(fleet, stops):
        served = first * GENETIC  # 0.12: no depot service
        last = first + len(members.clients)
        stops["service"][served:] = _column(places[served:], "service_duration")
        stops["early"] = _column(places, "tw_early")
        stops["release"][first:last] = _column(places[first:last], "release_time")
    return stops


def _fleet(types: Sequence[Any], num_depots: int) -> Fleet:
    dims = len(types[0].capacity)
    fields_of = attrgetter(*(VEHICLE_FIELDS[name] for name in VEHICLE.names or ()))
    rows = [tuple(min(x, UNLIMITED) for x in fields_of(one)) for one in types]
    vehicles = np.array(rows, VEHICLE)
    reloads_at = np.zeros((len(types), num_depots), bool)
    for kind, vehicle in enumerate(types):
        reloads_at[kind, vehicle.reload_depots] = True
    capacity = np.minimum(_loads(types, "capacity", dims), UNLIMITED)
    return Fleet(vehicles, capacity, _loads(types, "initial_load", dims), reloads_at)
