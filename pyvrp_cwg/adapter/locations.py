"""PyVRP's clients, depots and vehicles without a ``ProblemData``, which checks them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyvrp

from pyvrp_cwg.adapter.problems import Members
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES, VERSION
from pyvrp_cwg.problem.checks import as_numbers

_KINDS = "Client", "Depot", "VehicleType", "ClientGroup", "Shipment"


def checked_locations(locations: Iterable[Any]) -> list[Any]:
    if not HAS_ACTIVITIES:
        raise RuntimeError(f"Problem.from_locations needs PyVRP 0.14, not {VERSION}.")
    return _listed("locations", locations, "Location")


def points_of(locations: list[Any]) -> np.ndarray:
    points = [(one.x, one.y) for one in locations]
    return as_numbers("locations", points).reshape(-1, 2)


def checked_members(num_locations: int, *given: Iterable[Any]) -> Members:
    members = Members(*map(_listed, Members._fields, given, _KINDS))
    for name in "depots", "vehicle_types":
        if not getattr(members, name):
            raise ValueError(f"{name} must not be empty.")
    _check_locations(members, num_locations)
    _check_loads(members)
    _check_groups(members)
    for index, vehicle in enumerate(members.vehicle_types):
        _check_vehicle(f"Vehicle type {index}", vehicle, members.depots)
    return members


def _listed(name: str, items: Any, kind: str) -> list[Any]:
    if not isinstance(items, Iterable):
        raise TypeError(f"{name} must be a list of pyvrp.{kind}, not {items!r:.60}.")
    listed, wanted = list(items), getattr(pyvrp, kind)
    for index, item in enumerate(listed):
        if not isinstance(item, wanted):
            found = type(item).__name__
            raise TypeError(f"{name}[{index}] must be a pyvrp.{kind}, not a {found}.")
    return listed


def _check_locations(members: Members, count: int) -> None:
    for name, places in (
        ("Client", members.clients),
        ("Depot", members.depots),
        ("The pickup of shipment", [one.pickup for one in members.shipments]),
        ("The delivery of shipment", [one.delivery for one in members.shipments]),
    ):
        for index, place in enumerate(places):
            if place.location >= count:
                raise ValueError(
                    f"{name} {index} is at location {place.location}, but there are "
                    f"only {count} locations."
                )


def _check_loads(members: Members) -> None:
    dims = len(members.vehicle_types[0].capacity)
    for name, items, field in (
        ("Vehicle type", members.vehicle_types, "capacity"),
        ("Client", members.clients, "delivery"),
        ("Client", members.clients, "pickup"),
        ("Shipment", members.shipments, "amount"),
    ):
        for index, item in enumerate(items):
            if len(loads := getattr(item, field)) != dims:
                raise ValueError(
                    f"{name} {index} has {field} {loads}, but the capacity of vehicle "
                    f"type 0 has {dims} dimension(s)."
                )


def _check_groups(members: Members) -> None:
    clients, listed = members.clients, set()
    for index, group in enumerate(members.groups):
        if not group.clients:
            raise ValueError(f"Group {index} is empty.")
        for member in group.clients:
            if member >= len(clients) or clients[member].group != index:
                raise ValueError(
                    f"Group {index} lists client {member}, but there is no such client "
                    f"with group={index}."
                )
            if clients[member].required:
                raise ValueError(
                    f"Client {member} is in a group, so needs required=False."
                )
            listed.add(member)
    for index, client in enumerate(clients):
        if client.group is not None and index not in listed:
            raise ValueError(
                f"Client {index} has group={client.group}, but no such group lists it."
            )


def _check_vehicle(name: str, vehicle: Any, depots: Sequence[Any]) -> None:
    if vehicle.profile:
        raise ValueError(
            f"{name} has profile {vehicle.profile}, but without matrices there is only "
            "profile 0."
        )
    ends = vehicle.start_depot, vehicle.end_depot
    for index in *ends, *vehicle.reload_depots:
        if index >= len(depots):
            raise ValueError(
                f"{name} uses depot {index}, but there are only {len(depots)}."
            )
    for index in ends:
        depot = depots[index]
        if vehicle.tw_early > depot.tw_late or depot.tw_early > vehicle.tw_late:
            raise ValueError(f"{name} works at no time at which depot {index} is open.")
