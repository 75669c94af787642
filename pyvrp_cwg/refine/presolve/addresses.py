"""Orders at one address, as one stop. Apart, they crowd the neighbour lists."""

import numpy as np

from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.metric import Matrices, Plane, leg_lengths, times_of
from pyvrp_cwg.problem.routes import Routes, offsets_of
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.refine.presolve.matrices import landmarks
from pyvrp_cwg.refine.presolve.rewrite import (
    Kind,
    Rewrite,
    never_carried,
    some_stops,
)
from pyvrp_cwg.refine.presolve.settings import PRESOLVE


@supports(traits.CLIENT_MODELS)
def merge_orders(problem: Problem) -> Rewrite | None:
    """Merges required orders with the same window, as long as they leave much of a
    vehicle free.
    """
    stops, first = problem.stops, problem.num_depots
    if (places := _places(problem)) is None:
        return None
    # Fewer would not repay the search that has to follow with all orders apart.
    most = (1 - PRESOLVE.apart) * len(stops)
    if len(np.unique(places)) > most:
        return None
    alone = np.where(stops["required"], -1, np.arange(len(stops)))
    keys = [places, alone, stops["early"], stops["late"], stops["release"]]
    order = first + np.lexsort([key[first:] for key in (stops["service"], *keys)])
    order = np.append(np.arange(first), order)
    alike = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
    starts = _bundle_starts(problem, order, alike)
    if len(starts) > most:
        return None

    sizes = np.diff(starts, append=len(order))
    bundles = Routes(order, offsets_of(sizes), np.zeros(len(sizes), np.int64))
    simple = some_stops(problem, order[bundles.offsets[1:] - 1])
    for own, whole in (
        (simple.delivery, problem.delivery),
        (simple.pickup, problem.pickup),
    ):
        own[:] = np.add.reduceat(whole[order], starts)
    before_last = (
        np.add.reduceat(stops["service"][order], starts) - simple.stops["service"]
    )
    simple.stops["service"] += before_last
    simple.stops["late"] -= before_last * (simple.stops["late"] < UNLIMITED)

    def restore(routes: Routes) -> Routes:
        orders = bundles.select(routes.stops)
        return Routes(
            orders.stops, orders.offsets[routes.offsets], routes.vehicle_types
        )

    return Rewrite(simple, Kind.COARSE, restore, never_carried)


def _places(problem: Problem) -> np.ndarray | None:
    """Gives each stop a number that is the same at one address and seldom elsewhere."""
    geometry, sites = problem.geometry, problem.sites
    if isinstance(geometry, Plane):
        return geometry.coords[sites] @ np.array([1, np.pi])
    if not isinstance(geometry, Matrices):
        return None
    matrix, marks = geometry.distances[0], sites[landmarks(problem)]
    weights = np.random.default_rng(0).integers(1 << 62, size=len(marks))
    return (weights @ matrix[marks])[sites]  # it may wrap around


def _bundle_starts(
    problem: Problem, order: np.ndarray, alike: np.ndarray
) -> np.ndarray:
    """``alike`` says whether each stop in the order may join the one before."""
    stops, sites = problem.stops[order], problem.sites[order]
    for profile in np.unique(problem.fleet.vehicles["profile"]):
        for metric in problem.metric, times_of(problem.metric):
            alike &= leg_lengths(metric, profile, sites[:-1], sites[1:]) == 0
    alike[: problem.num_depots] = False
    rooms = PRESOLVE.merged_load * np.maximum(
        np.median(problem.fleet.capacity, axis=0), 1
    )
    loads = np.maximum(problem.delivery, problem.pickup)[order]
    shares = (loads / rooms).max(axis=1, initial=0)
    vehicles = problem.fleet.vehicles
    day = np.median(
        np.minimum(vehicles["max_duration"], vehicles["late"] - vehicles["early"])
    )
    times = PRESOLVE.merged_load * np.minimum(stops["late"] - stops["early"], day)
    shares = np.maximum(shares, stops["service"] / np.maximum(times, 1e-9))

    starts, filled = [], 0.0
    for place, (joins, share) in enumerate(
        zip([False, *alike.tolist()], shares.tolist())
    ):
        filled += share
        if not joins or filled > 1:
            starts.append(place)
            filled = share
    return np.array(starts)
