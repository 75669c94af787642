"""The traits of a problem: all in which it differs from a tour through some points.

A shortcut lists the traits that it supports, so a new trait switches every shortcut
off. For that reason a new trait must never join one of the groups at the end.
"""

from collections.abc import Callable
from enum import Flag, auto
from operator import lt
from typing import Any

import numpy as np

from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import (
    BACKHAUL,
    FORBIDDEN,
    LINEHAUL,
    Matrices,
    Plane,
    RestrictedPlane,
    has_own_times,
    plane_of,
)


class Trait(Flag):
    """The quickest to detect come first, as the first that is unsupported decides."""

    UNLISTED = auto()  # an added constraint that the package does not know
    RULES = auto()  # one of the package's own on single routes
    TIES = auto()  # stops that move as one
    WORKLOADS = auto()  # a price or a band on the plan as a whole
    MATRICES = auto()  # which need not keep to the triangle inequality
    RESTRICTED_PLANE = auto()  # coordinates, with some edges forbidden
    PROFILES = auto()
    MIXED_FLEET = auto()
    SHIPMENTS = auto()
    CLIENTS_AND_SHIPMENTS = auto()
    WEIGHTLESS_SHIPMENTS = auto()
    GROUPS = auto()
    OPTIONAL_STOPS = auto()

    LOADS = auto()
    TWO_LOADS = auto()  # or more
    THREE_LOADS = auto()  # or more
    WEIGHTLESS_CLIENTS = auto()  # although there are loads
    PICKUPS = auto()  # at clients
    INITIAL_LOADS = auto()
    RELOADS = auto()

    WINDOWS = auto()  # that close, at clients or shipments
    WORKING_HOURS = auto()  # that end, for vehicles or depots
    SHIFTS = auto()  # that are shorter than the working hours
    OVERTIME = auto()
    DURATION_COSTS = auto()
    RELEASE_TIMES = auto()
    OWN_TIMES = auto()  # that may differ from the distances

    FIXED_COSTS = auto()
    NEGATIVE_FIXED_COSTS = auto()
    FREE_DISTANCE = auto()
    DISTANCE_LIMITS = auto()
    SEVERAL_DEPOTS = auto()
    END_ELSEWHERE = auto()  # a vehicle ends at another place than it starts

    SHARED_ADDRESSES = auto()
    ASYMMETRIC = auto()
    PICKUPS_AMONG_DELIVERIES = auto()  # any but backhauls with one kind of load
    FORBIDDEN_EDGES = auto()

    __hash__ = object.__hash__  # Enum's own is slow enough to show in a small call


def has(problem: Problem, trait: Trait) -> bool:
    """Works each trait out once, and only if it is asked for, as some read a matrix."""
    known = problem.known_traits
    if trait not in known:
        if detect := _DETECTORS.get(trait):
            known[trait] = bool(detect(problem))
        else:
            known[trait] = any(one.TRAIT is trait for one in problem.added_constraints)
    return known[trait]


def traits_of(problem: Problem) -> set[Trait]:
    return {trait for trait in Trait if has(problem, trait)}


def _clients(problem: Problem) -> slice:
    return slice(problem.num_depots, problem.num_depots + problem.num_clients)


def _has_weightless_shipments(problem: Problem) -> bool:
    amounts = problem.pickup[_clients(problem).stop :: 2]
    return len(amounts) > 0 and not amounts.any(axis=1).all()


def _has_optional_stops(problem: Problem) -> bool:
    stops = problem.stops[problem.num_depots :]
    if np.count_nonzero(stops["required"]) == len(stops):
        return not all(problem.group_required)
    is_needed = stops["required"] | (stops["group"] >= 0)
    return not (is_needed.all() and problem.group_required.all())


def _has_weightless_clients(problem: Problem) -> bool:
    loads = (problem.delivery + problem.pickup)[_clients(problem)]
    return loads.size > 0 and not loads.any(axis=1).all()


def _has_working_hours(problem: Problem) -> bool:
    vehicles, depots = (
        problem.fleet.columns,
        problem.stops["late"][: problem.num_depots],
    )
    return min(*vehicles["start_late"], *vehicles["late"], *depots.tolist()) < UNLIMITED


def _has_shifts(problem: Problem) -> bool:
    if min(problem.fleet.columns["max_duration"]) >= UNLIMITED:
        return False
    vehicles = problem.fleet.vehicles
    closing = np.minimum(vehicles["late"], problem.stops["late"][vehicles["end"]])
    hours = np.where(closing < UNLIMITED, closing - vehicles["early"], UNLIMITED)
    return bool((vehicles["max_duration"] < hours).any())


def _has_overtime(problem: Problem) -> bool:
    vehicles = problem.fleet.columns
    return any(map(lt, vehicles["shift"], vehicles["max_duration"]))


def _ends_elsewhere(problem: Problem) -> bool:
    vehicles = problem.fleet.vehicles
    starts, ends = problem.sites[vehicles["start"]], problem.sites[vehicles["end"]]
    if isinstance(problem.geometry, Plane):
        starts, ends = problem.geometry.coords[starts], problem.geometry.coords[ends]
    return not np.array_equal(starts, ends)


def _shares_addresses(problem: Problem) -> bool:
    places = problem.sites
    if not isinstance(problem.geometry, Matrices):
        places = plane_of(problem.geometry).coords[places]
    return len(np.unique(places, axis=0)) < len(places)


def _is_asymmetric(problem: Problem) -> bool:
    """Judged on the depots' edges and a few of each stop's, which takes linear time.

    So a shortcut that leaves this trait out must have its result costed.
    """
    geometry, sites = problem.geometry, problem.sites
    if not isinstance(geometry, Matrices):
        return isinstance(geometry, RestrictedPlane) and bool(
            (geometry.roles & BACKHAUL).any()
        )
    others = [np.roll(sites, step) for step in (1, 2, 3, len(sites) // 2)]
    others += sites[: problem.num_depots].tolist()
    return any(
        (matrix[sites, other] != matrix[other, sites]).any()
        for matrix in geometry.distances
        for other in others
    )


def _has_pickups_among_deliveries(problem: Problem) -> bool:
    """Says no where forbidden edges put every pickup after every delivery."""
    if not has(problem, Trait.PICKUPS):
        return False
    geometry, clients = problem.geometry, _clients(problem)
    collects, sites = problem.pickup[clients, 0] > 0, problem.sites[clients]
    if has(problem, Trait.TWO_LOADS) or problem.delivery[clients][collects].any():
        return True
    backhauls, linehauls = sites[collects], sites[~collects]
    if isinstance(geometry, Matrices):
        return any(
            (matrix[site, linehauls] < FORBIDDEN).any()
            for matrix in geometry.distances
            for site in backhauls
        )
    return isinstance(geometry, Plane) or not (
        (geometry.roles[:, backhauls] & BACKHAUL).all()
        and (geometry.roles[:, linehauls] & LINEHAUL).all()
    )


def _has_forbidden_edges(problem: Problem) -> bool:
    if not isinstance(problem.geometry, Matrices):
        return isinstance(problem.geometry, RestrictedPlane)
    return any(matrix.max() >= FORBIDDEN for matrix in problem.geometry.distances)


def _of_vehicles(name: str, is_so: Callable[[Any], Any]) -> Callable[[Problem], Any]:
    return lambda problem: any(map(is_so, problem.fleet.columns[name]))


# An added constraint needs no detector, as it names its trait.
_DETECTORS: dict[Trait, Callable[[Problem], Any]] = {
    Trait.MATRICES: lambda one: isinstance(one.geometry, Matrices),
    Trait.RESTRICTED_PLANE: lambda one: isinstance(one.geometry, RestrictedPlane),
    Trait.PROFILES: lambda one: one.num_profiles > 1,
    Trait.MIXED_FLEET: lambda one: len(one.fleet.vehicles) > 1,
    Trait.SHIPMENTS: lambda one: one.num_shipments,
    Trait.CLIENTS_AND_SHIPMENTS: lambda one: one.num_shipments and one.num_clients,
    Trait.WEIGHTLESS_SHIPMENTS: _has_weightless_shipments,
    Trait.GROUPS: lambda one: len(one.group_required),
    Trait.OPTIONAL_STOPS: _has_optional_stops,
    Trait.LOADS: lambda one: one.delivery.shape[1] >= 1,
    Trait.TWO_LOADS: lambda one: one.delivery.shape[1] >= 2,
    Trait.THREE_LOADS: lambda one: one.delivery.shape[1] >= 3,
    Trait.WEIGHTLESS_CLIENTS: _has_weightless_clients,
    Trait.PICKUPS: lambda one: np.count_nonzero(one.pickup[_clients(one)]),
    Trait.INITIAL_LOADS: lambda one: np.count_nonzero(one.fleet.initial_load),
    Trait.RELOADS: lambda one: (
        np.count_nonzero(one.fleet.reloads_at) and one.fleet.can_reload.any()
    ),
    Trait.WINDOWS: lambda one: one.has_windows,
    Trait.WORKING_HOURS: _has_working_hours,
    Trait.SHIFTS: _has_shifts,
    Trait.OVERTIME: _has_overtime,
    Trait.DURATION_COSTS: _of_vehicles("duration_cost", lambda cost: cost != 0),
    Trait.RELEASE_TIMES: lambda one: (
        np.count_nonzero(one.stops["release"]) and minds_time(one.fleet, one.stops)
    ),
    Trait.OWN_TIMES: lambda one: any(
        has_own_times(one.geometry, profile) for profile in range(one.num_profiles)
    ),
    Trait.FIXED_COSTS: _of_vehicles("fixed_cost", lambda cost: cost > 0),
    Trait.NEGATIVE_FIXED_COSTS: _of_vehicles("fixed_cost", lambda cost: cost < 0),
    Trait.FREE_DISTANCE: _of_vehicles("distance_cost", lambda cost: cost == 0),
    Trait.DISTANCE_LIMITS: _of_vehicles("max_distance", lambda most: most < UNLIMITED),
    Trait.SEVERAL_DEPOTS: lambda one: one.num_depots > 1,
    Trait.END_ELSEWHERE: _ends_elsewhere,
    Trait.SHARED_ADDRESSES: _shares_addresses,
    Trait.ASYMMETRIC: _is_asymmetric,
    Trait.PICKUPS_AMONG_DELIVERIES: _has_pickups_among_deliveries,
    Trait.FORBIDDEN_EDGES: _has_forbidden_edges,
}

# Groups that shorten the lists of what a shortcut supports. They are closed.
TWO_WAY_ROADS = (
    Trait.MATRICES
    | Trait.PROFILES
    | Trait.OWN_TIMES
    | Trait.SHARED_ADDRESSES
    | Trait.FORBIDDEN_EDGES
)
ROADS = TWO_WAY_ROADS | Trait.ASYMMETRIC | Trait.RESTRICTED_PLANE
DEPOTS = Trait.SEVERAL_DEPOTS | Trait.END_ELSEWHERE
ONE_LOAD = Trait.LOADS | Trait.WEIGHTLESS_CLIENTS
DELIVERIES = ONE_LOAD | Trait.TWO_LOADS | Trait.THREE_LOADS
LOADS = (
    DELIVERIES | Trait.PICKUPS | Trait.PICKUPS_AMONG_DELIVERIES | Trait.INITIAL_LOADS
)
WINDOWS = Trait.WINDOWS | Trait.WORKING_HOURS
DURATIONS = Trait.SHIFTS | Trait.OVERTIME | Trait.DURATION_COSTS
TIMES = WINDOWS | DURATIONS | Trait.RELEASE_TIMES
FIXED_COSTS = Trait.FIXED_COSTS | Trait.NEGATIVE_FIXED_COSTS
FLEETS = FIXED_COSTS | Trait.MIXED_FLEET | Trait.FREE_DISTANCE | Trait.DISTANCE_LIMITS
CHOICES = Trait.OPTIONAL_STOPS | Trait.GROUPS
SHIPMENTS = Trait.SHIPMENTS | Trait.WEIGHTLESS_SHIPMENTS | Trait.CLIENTS_AND_SHIPMENTS
CLIENT_MODELS = ROADS | DEPOTS | LOADS | TIMES | FLEETS | CHOICES | Trait.RELOADS
PYVRP_MODELS = CLIENT_MODELS | SHIPMENTS  # all that PyVRP 0.14 can express
