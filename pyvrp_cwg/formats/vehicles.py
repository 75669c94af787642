"""The fleet of an instance file."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.formats.columns import Columns
from pyvrp_cwg.problem.arrays import Fleet, new_vehicles
from pyvrp_cwg.problem.checks import UNLIMITED

_MOST_VEHICLES = 1 << 53
_FIELDS = {
    "max_distance": ("VEHICLES_MAX_DISTANCE", UNLIMITED),
    "shift": ("VEHICLES_MAX_DURATION", UNLIMITED),
    "max_reloads": ("VEHICLES_MAX_RELOADS", UNLIMITED),
    "fixed_cost": ("VEHICLES_FIXED_COST", 0),
    "distance_cost": ("VEHICLES_UNIT_DISTANCE_COST", 1),
}


class Roster(NamedTuple):
    fleet: Fleet
    members: list[Sequence[int]]  # the file's vehicles of each type, from 0
    reload_depots: list[tuple[int, ...]]  # by type
    allowed: list[tuple[int, ...] | None]  # the nodes that each profile may serve
    stated: bool  # whether the file fixes the number of vehicles


def read_fleet(
    columns: Columns,
    depots: list[int],
    stops: np.ndarray,
    windows: np.ndarray,
    dims: int,
) -> Roster:
    """Groups equal vehicles into types, in the order in which they first appear."""
    count, stated = _fleet_size(columns, len(stops) - len(depots))
    capacity = columns.whole("CAPACITY", UNLIMITED, count)
    if columns.has("CAPACITY") and capacity.shape[1] != dims:
        cause = (
            f"CAPACITY has {capacity.shape[1]} dimension(s), but demands have {dims}."
        )
        raise columns.error("CAPACITY", 0, cause)

    # Each list has an item for each vehicle, or one item for all.
    traits: list[list] = [
        [tuple(row) for row in capacity.tolist()],
        _depot_lists(columns, "VEHICLES_DEPOT", depots, count) or [(0,)],
        _depot_lists(columns, "VEHICLES_RELOAD_DEPOT", depots, count) or [()],
        [None],
        *(columns.whole(*source, count)[:, 0].tolist() for source in _FIELDS.values()),
    ]
    if columns.has("VEHICLES_ALLOWED_CLIENTS"):
        traits[3] = columns.node_lists("VEHICLES_ALLOWED_CLIENTS", count)
    types: dict[tuple, list[int]] = {}
    for vehicle in range(max(map(len, traits))):
        key = tuple(trait[vehicle % len(trait)] for trait in traits)
        types.setdefault(key, []).append(vehicle)
    members: list[Sequence[int]] = (
        [range(count)] if len(types) == 1 else [*types.values()]
    )

    capacities, homes, reloads, allowed, *values = zip(*types)
    vehicles, profiles = new_vehicles(len(types)), list(dict.fromkeys(allowed))
    for name, column in zip(_FIELDS, values):
        vehicles[name] = column
    vehicles["count"] = [len(group) for group in members]
    vehicles["start"] = vehicles["end"] = [home[0] for home in homes]
    vehicles["profile"] = [profiles.index(nodes) for nodes in allowed]
    vehicles["early"], vehicles["late"] = windows[vehicles["start"]].T
    _limit_routes(columns, vehicles, has_service=bool(stops["service"].any()))
    vehicles["start_late"] = vehicles["late"]
    vehicles["max_duration"] = vehicles["shift"]

    reloads_at = np.zeros((len(types), len(depots)), bool)
    for kind, places in enumerate(reloads):
        reloads_at[kind, list(places)] = True
    capacity = np.array(capacities, np.int64) + np.zeros(dims, np.int64)
    fleet = Fleet(vehicles, capacity, np.zeros_like(capacity), reloads_at)
    return Roster(fleet, members, list(reloads), profiles, stated)


def _fleet_size(columns: Columns, num_clients: int) -> tuple[int, bool]:
    if columns.has("VEHICLES"):
        return columns.document.count("VEHICLES", _MOST_VEHICLES), True
    if columns.document.word("TYPE") in ("TSP", "ATSP", "TSPTW"):
        return 1, True
    return max(num_clients, 1), False


def _limit_routes(columns: Columns, vehicles: np.ndarray, has_service: bool) -> None:
    """DISTANCE bounds a route's travel plus its service. 0 means no bound."""
    if columns.has("DISTANCE") and columns.raw("DISTANCE").any():
        limit = columns.whole("DISTANCE", UNLIMITED)[0, 0]
        for name in ("max_distance", "shift") if has_service else ("max_distance",):
            vehicles[name] = np.minimum(vehicles[name], limit)


def _depot_lists(
    columns: Columns, name: str, depots: list[int], count: int
) -> list[tuple[int, ...]]:
    if not columns.has(name):
        return []
    lists = columns.node_lists(name, count)
    place = {node: at for at, node in enumerate(depots)}
    for vehicle, nodes in enumerate(lists):
        if name == "VEHICLES_DEPOT" and len(nodes) != 1:
            raise columns.error(name, vehicle, "expected one depot for this vehicle.")
        for node in set(nodes) - place.keys():
            raise columns.error(
                name, vehicle, f"node {node + columns.first_node} is no depot."
            )
    return [tuple(place[node] for node in nodes) for nodes in lists]
