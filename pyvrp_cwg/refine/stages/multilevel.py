"""A plain problem with long routes, seen from afar: stops in a row count as one.

Moving ten stops at a time hardly changes the shape of a route of a hundred. On a
coarse level the same moves shift whole stretches, and each costs no more.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import route_legs
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import leg_lengths
from pyvrp_cwg.problem.routes import Routes, offsets_of
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.stages.settings import LEVELS

SUPPORTS = Supports(
    "coarse levels",
    traits.TWO_WAY_ROADS | Trait.SEVERAL_DEPOTS | traits.ONE_LOAD | traits.FIXED_COSTS,
)
_LARGEST_FACTOR = 64


class Level(NamedTuple):
    space: SearchSpace
    routes: Routes
    clusters: Routes  # the stops that each coarse client stands for

    def expanded(self, whole: Problem, routes: Routes) -> Routes:
        """Each cluster goes the way round that suits those before and after it."""
        coarse, vehicle = self.space.problem, whole.fleet.vehicles[0]
        clusters = self.clusters.select(routes.stops - whole.num_depots)
        firsts = whole.sites[clusters.stops[clusters.offsets[:-1]]]
        lasts = whole.sites[clusters.stops[clusters.offsets[1:] - 1]]
        sites = coarse.sites[routes.stops]
        before, after = np.roll(sites, 1), np.roll(sites, -1)
        before[routes.offsets[:-1]] = whole.sites[vehicle["start"]]
        after[routes.offsets[1:] - 1] = whole.sites[vehicle["end"]]

        def detours(entries: np.ndarray, exits: np.ndarray) -> np.ndarray:
            metric, profile = whole.metric, vehicle["profile"]
            arriving = leg_lengths(metric, profile, before, entries)
            return arriving + leg_lengths(metric, profile, exits, after)

        turned = (detours(lasts, firsts) < detours(firsts, lasts)).repeat(
            clusters.sizes
        )
        places = np.arange(len(clusters.stops))
        mirrored = (clusters.offsets[:-1] + clusters.offsets[1:] - 1).repeat(
            clusters.sizes
        ) - places
        stops = clusters.stops[np.where(turned, mirrored, places)]
        return Routes(stops, clusters.offsets[routes.offsets], routes.vehicle_types)


def coarsened(space: SearchSpace, routes: Routes, factor: float) -> Level:
    """Makes a level with about ``factor`` times fewer clients, each in the middle of
    its cluster.
    """
    problem, first = space.problem, space.problem.num_depots
    starts = _cluster_starts(problem, routes, factor)
    sizes = np.diff(starts, append=len(routes.stops))
    clusters = Routes(routes.stops, offsets_of(sizes), np.zeros(len(sizes), np.int64))
    chosen = np.append(np.arange(first), routes.stops[starts + sizes // 2])
    loads = problem.delivery[chosen]
    loads[first:] = np.add.reduceat(problem.delivery[routes.stops], starts)
    coarse = replace(
        problem, stops=problem.stops[chosen], delivery=loads, pickup=0 * loads
    )
    offsets = np.searchsorted(clusters.offsets, routes.offsets)
    merged = Routes(first + np.arange(len(sizes)), offsets, routes.vehicle_types)
    return Level(SearchSpace(coarse, space, space.threads), merged, clusters)


def _cluster_starts(problem: Problem, routes: Routes, factor: float) -> np.ndarray:
    """Joins stops along the routes' shortest edges first."""
    size = len(routes.stops)
    is_start = np.ones(size, bool)
    order = np.argsort(route_legs(problem, routes)[0], kind="stable")
    order = order[~np.isin(order, routes.offsets)]
    other_end, to_join = list(range(size)), size - size / factor
    for place in order.tolist():
        if to_join <= 0:
            break
        low, high = other_end[place - 1], other_end[place]
        if high - low + 1 <= LEVELS.longest_cluster * factor:
            other_end[low], other_end[high] = high, low
            is_start[place], to_join = False, to_join - 1
    return np.flatnonzero(is_start)


def coarsening_factors(route_sizes: np.ndarray) -> list[float]:
    """Returns the factor of each level for routes of these sizes, coarsest first. Short
    routes get none.
    """
    size = float(np.dot(route_sizes, route_sizes) / route_sizes.sum())
    factors = [min(size / LEVELS.coarsest_size, _LARGEST_FACTOR)]
    while factors[-1] / 2 > math.sqrt(2):  # halving, as larger steps lose the shape
        factors.append(factors[-1] / 2)
    return factors if size >= LEVELS.route_size else []


def anneal_coarse_levels(best: Incumbent, run: Run) -> Run:
    space, routes = best.space, best.current
    if run.is_spent or not (space.plain and best.assessment.feasible_to_pyvrp):
        return run
    factors = coarsening_factors(routes.sizes)
    if not (factors and SUPPORTS.covers(space.problem)):
        return run
    share, left = LEVELS.share / len(factors), 1.0
    for factor in factors:
        routes = anneal_level(best, routes, factor, run.share(share, share / left))
        left -= share
    best.offer(routes)
    best.current, best.is_shaped = routes, True
    return run.scaled(left)


def anneal_level(best: Incumbent, routes: Routes, factor: float, run: Run) -> Routes:
    if run.clock.expired:
        return routes
    level = coarsened(best.space, routes, factor)
    coarse = Incumbent(level.space, level.routes)
    schedule = coarse.schedule(run.scaled(best.space.size / level.space.size))
    anneal_in_rounds(coarse, level.routes, schedule.heated(LEVELS.heat), run)
    best.work += coarse.work
    return level.expanded(best.space.problem, coarse.routes)
