"""Reloads that do nothing which another vehicle could not."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.routes import Routes, routes_of
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.presolve.rewrite import Kind, Rewrite


def _reloads_at_home(problem: Problem) -> np.ndarray:
    """Says for each type whether every trip runs from its one depot to that depot."""
    fleet, vehicles = problem.fleet, problem.fleet.vehicles
    at_home = fleet.reloads_at[np.arange(len(vehicles)), vehicles["start"]]
    alone = (fleet.reloads_at.sum(axis=1) == 1) & (vehicles["start"] == vehicles["end"])
    return fleet.can_reload & at_home & alone & ~fleet.initial_load.any(axis=1)


def _without_reloads(problem: Problem, chosen: np.ndarray) -> Problem:
    fleet, vehicles = problem.fleet, problem.fleet.vehicles.copy()
    vehicles["max_reloads"][chosen] = 0
    reloads_at = fleet.reloads_at & ~chosen[:, None]
    return replace(
        problem, fleet=replace(fleet, vehicles=vehicles, reloads_at=reloads_at)
    )


def _trips_of(problem: Problem, routes: Routes, chosen: np.ndarray) -> Routes:
    """Makes a route of each trip of the chosen types."""
    types = routes.vehicle_types.repeat(routes.sizes)
    cut = (routes.stops < problem.num_depots) & chosen[types]
    starts = np.union1d(np.flatnonzero(cut), routes.offsets[:-1])
    return Routes(routes.stops, np.append(starts, len(cut)), types[starts]).keeping(
        ~cut
    )


@supports(
    traits.ROADS
    | traits.DEPOTS
    | traits.LOADS
    | Trait.RELOADS
    | traits.FLEETS
    | traits.CHOICES
    | traits.SHIPMENTS
)
def trips_as_routes(problem: Problem) -> Rewrite | None:
    """Counts each trip as a vehicle, where neither time nor a fixed cost tells them
    apart.
    """
    fleet, vehicles, size = problem.fleet, problem.fleet.vehicles, len(problem.stops)
    if not fleet.can_reload.any():
        return None
    trips = 1 + np.minimum(vehicles["max_reloads"], size)
    one_does_all = (len(vehicles) == 1) & ((trips > size) | (vehicles["count"] == 1))
    one_does_all &= (vehicles["fixed_cost"] > 0) & problem.stops["required"][
        problem.num_depots :
    ].any()
    chosen = _reloads_at_home(problem) & (vehicles["max_distance"] == UNLIMITED)
    chosen &= (vehicles["fixed_cost"] == 0) | one_does_all
    if not chosen.any():
        return None
    simple = _without_reloads(problem, chosen)
    counts = np.minimum(np.minimum(vehicles["count"], size) * trips, size)
    simple.fleet.vehicles["count"][chosen] = counts[chosen]
    simple.fleet.vehicles["fixed_cost"][chosen] = 0

    def restore(routes: Routes) -> Routes:
        lists, types = routes.as_lists(), routes.vehicle_types
        joined, kinds = [], []
        for kind in np.unique(types).tolist():
            own, most = (
                np.flatnonzero(types == kind),
                trips[kind] if chosen[kind] else 1,
            )
            for first in range(0, len(own), most):
                depot = vehicles["start"][kind]
                joined.append(
                    [
                        stop
                        for trip in own[first : first + most]
                        for stop in (depot, *lists[trip])
                    ][1:]
                )
                kinds.append(kind)
        return routes_of(joined, kinds)

    return Rewrite(
        simple, back=restore, forth=lambda routes: _trips_of(problem, routes, chosen)
    )


@supports(traits.PYVRP_MODELS)
def drop_needless_reloads(problem: Problem, start: Assessed) -> Rewrite | None:
    """Where vehicles are free and plentiful, a spare one can drive any second trip.

    Nor does a vehicle need one if it has room for everything, unless goods are
    released late or a depot is the way round a forbidden edge.
    """
    fleet, vehicles = problem.fleet, problem.fleet.vehicles
    if not fleet.can_reload.any():
        return None
    spared = _reloads_at_home(problem) & (vehicles["fixed_cost"] == 0)
    trips = _trips_of(problem, start.routes, spared).vehicle_types
    spared &= np.bincount(trips, minlength=len(vehicles)) + 1 < vehicles["count"]
    everything = (problem.delivery + problem.pickup).sum(axis=0)
    roomy = (everything + fleet.initial_load <= fleet.capacity).all(axis=1)
    roomy &= fleet.can_reload
    if has(problem, Trait.RELEASE_TIMES) or has(problem, Trait.FORBIDDEN_EDGES):
        roomy[:] = False
    if not (spared | roomy).any():
        return None

    def carry(routes: Routes) -> Routes:
        is_reload = routes.stops < problem.num_depots
        idle = is_reload & (roomy & ~spared)[routes.vehicle_types.repeat(routes.sizes)]
        return _trips_of(problem, routes.keeping(~idle), spared)

    return Rewrite(_without_reloads(problem, spared | roomy), Kind.GUESS, forth=carry)
