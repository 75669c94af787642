"""Shortens the long routes of a plain problem, each as a tour of its own."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.machine.threads import heed, in_threads, num_threads
from pyvrp_cwg.problem.metric import fill_block, leg_lengths
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.space.settings import NEIGHBOURS, SCALES
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import MOST_ENTRIES, extract
from pyvrp_cwg.refine.stages import directed_or_opt, or_opt
from pyvrp_cwg.refine.stages.directed_or_opt import kick_along, new_directed_tour
from pyvrp_cwg.refine.stages.or_opt import kick_about, new_tour
from pyvrp_cwg.refine.stages.settings import TOURS

_KICKS_PER_CALL, _FEWEST_CALLS = 256, 8  # the heat falls between calls
_HOTTEST_EFFORT = 10  # beyond it, more heat would only scramble the tour


def is_one_tour(space: SearchSpace, routes: Routes) -> bool:
    """Whether the order within one route is all that there is to decide."""
    problem = space.problem
    single = space.plain and problem.fleet.size == routes.num_routes == 1
    return single and len(_tours_among(space, routes)) > 0


def _tours_among(space: SearchSpace, routes: Routes) -> list[int]:
    """The long routes. If direction matters, those whose matrix is of a fair size."""
    long = routes.sizes >= TOURS.route_size
    if long.any() and not or_opt.SUPPORTS.covers(space.problem):
        long &= routes.sizes**2 <= MOST_ENTRIES
        long &= directed_or_opt.SUPPORTS.covers(space.problem)
    return np.flatnonzero(long).tolist()


def polish(
    best: Incumbent, routes: Routes, quota: Quota, rng: np.random.Generator
) -> Routes:
    """Returns the routes, shortened, after offering them to the incumbent."""
    space = best.space
    if not (chosen := _tours_among(space, routes)):
        return routes
    threads = num_threads()
    set_up = _two_way_tour if or_opt.SUPPORTS.covers(space.problem) else _one_way_tour
    jobs = chosen * max(quota.threads // len(chosen), 1)
    seeds = rng.integers(1 << 63, size=len(jobs)).tolist()

    def shorten(job: int) -> tuple[int, np.ndarray, int]:
        time = quota.share(1, 1 / math.ceil((len(jobs) - job) / threads))
        route = routes.select(np.array(jobs[job : job + 1]))
        if time.clock.expired:
            return 0, route.stops, 0
        return _shorten(set_up(space, route), time, np.random.default_rng(seeds[job]))

    stops, gains = routes.stops.copy(), dict.fromkeys(chosen, 0)
    results = in_threads(shorten, range(len(jobs)), quota.clock.cancel)
    for index, (gain, order, done) in zip(jobs, results):
        best.work += done
        if gain > gains[index]:
            gains[index] = gain
            stops[routes.offsets[index] : routes.offsets[index + 1]] = order
    best.offer(polished := routes._replace(stops=stops))
    return polished


class _Kickable(NamedTuple):
    order: np.ndarray  # which kicks change in place
    stops: np.ndarray  # that its numbers stand for
    depot: int  # its number
    typical_edge: float
    kick: Callable[[np.ndarray, float], int]


def _two_way_tour(space: SearchSpace, route: Routes) -> _Kickable:
    part = extract(space, route, route.stops[:0], np.ones(1, int), False)
    problem = part.space.problem
    depot = problem.fleet.vehicles["start"][0]
    neighbours = part.space.nearest_stops(NEIGHBOURS.count // 2)
    neighbours[depot] = depot
    tour = new_tour(np.append(depot, part.routes.stops), problem.sites, neighbours)
    sites = problem.sites[tour.order]
    typical = np.median(leg_lengths(problem.metric, 0, sites, np.roll(sites, 1)))

    def kick(draws: np.ndarray, heat: float) -> int:
        return kick_about(problem.metric, tour, draws, heat)

    return _Kickable(tour.order, part.originals, depot, float(typical), kick)


def _one_way_tour(space: SearchSpace, route: Routes) -> _Kickable:
    problem, vehicle = space.problem, space.problem.fleet.vehicles[0]
    origins, targets = (
        problem.sites[np.append(vehicle[end], route.stops)] for end in ("start", "end")
    )
    costs = np.empty((len(origins), len(origins)), np.int64)
    fill_block(problem.metric, vehicle["profile"], origins, targets, costs)
    tour = new_directed_tour(costs, NEIGHBOURS.count // 2)
    others = tour.costs[tour.order, tour.neighbours[:, SCALES.samples // 2]]
    stops = np.append(vehicle["start"], route.stops)
    return _Kickable(
        tour.order, stops, 0, float(np.median(others)), partial(kick_along, tour)
    )


def _shorten(
    tour: _Kickable, quota: Quota, rng: np.random.Generator
) -> tuple[int, np.ndarray, int]:
    """Returns the gain, the stops in their best order, and the number of kicks."""
    planned = math.ceil(quota.effort * TOURS.kicks * len(tour.order))
    heat = TOURS.heat * tour.typical_edge * min(quota.effort, _HOTTEST_EFFORT) ** 0.5

    kicks = gain = most = 0
    best, share = tour.order.copy(), 0.0
    while share < 1:
        draws = rng.random((min(_KICKS_PER_CALL, planned // _FEWEST_CALLS + 1), 5))
        gain += tour.kick(draws, heat * max(1 - 1 / _FEWEST_CALLS - share, 0.0))
        if gain > most:
            most, best = gain, tour.order.copy()
        kicks += len(draws)
        quota.clock.advance(len(draws))
        heed()
        share = quota.progress(kicks, planned)
    order = np.roll(best, -int(np.argmax(best == tour.depot)))[1:]
    return most, tour.stops[order], kicks
