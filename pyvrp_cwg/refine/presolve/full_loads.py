"""Clients that fill a vehicle. Their routes leave nothing to decide."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Fleet, Problem
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.presolve.reduction import (
    Reduction,
    never_carried,
    some_stops,
)


def _rooms(fleet: Fleet) -> np.ndarray:
    """Returns each type's room. A vehicle that can reload is rid of its initial load
    after one trip.
    """
    return fleet.capacity - fleet.initial_load * ~fleet.can_reload[:, None]


@supports(
    traits.ROADS
    | traits.DEPOTS
    | traits.DELIVERIES
    | Trait.INITIAL_LOADS
    | Trait.RELOADS
    | traits.TIMES
    | traits.FLEETS
    | traits.CHOICES
)
def set_full_loads_aside(problem: Problem) -> Reduction | None:
    """Sets aside the clients that fit one type of vehicle only, and leave no room in it
    for anyone else.
    """
    fleet, first, stops = problem.fleet, problem.num_depots, problem.stops
    if not problem.delivery.size:
        return None
    loads, rooms = problem.delivery[first:], _rooms(fleet)
    lightest = loads.min(axis=0)
    suspects = np.flatnonzero((loads + lightest > rooms.max(axis=0)).any(axis=1))
    fits = (loads[suspects, None] <= rooms).all(axis=2)
    alone = (fits.sum(axis=1) == 1) & stops["required"][first + suspects]
    types = fits.argmax(axis=1)
    alone &= ~fleet.can_reload[types]
    clients, types = first + suspects[alone], types[alone]
    left = fleet.vehicles["count"] - np.bincount(types, minlength=len(rooms))
    if len(clients) in (0, len(loads)) or left.min() < 0 or not left.any():
        return None

    kept, kept_types = (
        np.setdiff1d(np.arange(len(stops)), clients),
        np.flatnonzero(left),
    )
    rest = fleet.select(kept_types)
    rest.vehicles["count"] = left[kept_types]
    aside = Routes(clients, np.arange(len(clients) + 1), types)

    def restore(routes: Routes) -> Routes:
        own = Routes(
            kept[routes.stops], routes.offsets, kept_types[routes.vehicle_types]
        )
        return concatenate([own, aside])

    simple = replace(some_stops(problem, kept), fleet=rest)
    return Reduction(simple, restore=restore, carry=never_carried)
