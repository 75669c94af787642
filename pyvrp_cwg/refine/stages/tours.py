"""Shortens the long routes of a plain problem, each as a tour of its own."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.metric import fill_block, leg_lengths
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.space.settings import NEIGHBOURS
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import cut_out
from pyvrp_cwg.refine.stages import directed_or_opt, or_opt
from pyvrp_cwg.refine.stages.directed_or_opt import kick_along, new_directed_tour
from pyvrp_cwg.refine.stages.or_opt import kick_about, new_tour
from pyvrp_cwg.refine.stages.settings import TOURS

_KICKS_PER_CALL, _FEWEST_CALLS = 256, 8  # the heat falls between calls
_MOST_ONE_WAY = 2900  # stops in a route, whose matrix is copied
_MOST_COPIED = 1500  # beyond it, a plane is quicker than a table
_USUAL_NEIGHBOUR = 4  # whose edge sets the heat, where direction matters
_HOTTEST_EFFORT = 10  # beyond it, more heat would only scramble the tour


def polish_single_tour(best: Incumbent, run: Run) -> Run:
    """Takes all the work, where the order within one route is all that there is to
    decide.
    """
    space, routes = best.space, best.routes
    is_single = space.plain and space.problem.fleet.size == routes.num_routes == 1
    if not (is_single and _tours_among(space, routes)):
        return run
    polish(best, routes, run.scaled(max(TOURS.least_stops / space.size, 1)))
    return run.scaled(0)


def polish_long_routes(best: Incumbent, run: Run) -> Run:
    if not run.is_spent:
        best.current = polish(best, best.current, run)
    return run.scaled(0)


def _tours_among(space: SearchSpace, routes: Routes) -> list[int]:
    """The long routes. If direction matters, those whose matrix is of a fair size."""
    long = routes.sizes >= TOURS.route_size
    if long.any() and not or_opt.SUPPORTS.covers(space.problem):
        long &= routes.sizes <= _MOST_ONE_WAY
        long &= directed_or_opt.SUPPORTS.covers(space.problem)
    return np.flatnonzero(long).tolist()


def polish(best: Incumbent, routes: Routes, run: Run) -> Routes:
    """Returns the routes, shortened, after offering them to the incumbent."""
    space = best.space
    if not (chosen := _tours_among(space, routes)):
        return routes
    set_up = _two_way_tour if or_opt.SUPPORTS.covers(space.problem) else _one_way_tour
    jobs = chosen * max(run.parallelism // len(chosen), 1)
    seeds = run.new_seeds(len(jobs))

    def shorten(job: int) -> tuple[int, np.ndarray, int]:
        waves = math.ceil((len(jobs) - job) / run.threads)
        own = run.for_one_of(len(jobs)).share(1, 1 / waves).seeded(seeds[job])
        route = routes.select(np.array(jobs[job : job + 1]))
        if own.clock.expired:
            return 0, route.stops, 0
        return _shorten(set_up(space, route), own)

    stops, gains = routes.stops.copy(), dict.fromkeys(chosen, 0)
    results = run.map(shorten, range(len(jobs)))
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
    part = cut_out(space, route, route.stops[:0], np.ones(1, int))
    part.space.copies_distances = len(route.stops) <= _MOST_COPIED or has(
        space.problem, Trait.MATRICES
    )
    problem = part.space.problem
    depot, profile = problem.fleet.vehicles[["start", "profile"]][0].item()
    neighbours = part.space.nearest_stops(NEIGHBOURS.count // 2)
    neighbours[depot] = depot
    tour = new_tour(np.append(depot, part.routes.stops), neighbours)
    sites = problem.sites[tour.order]
    typical = np.median(leg_lengths(problem.metric, profile, sites, np.roll(sites, 1)))

    def kick(draws: np.ndarray, heat: float) -> int:
        return kick_about(part.space.narrow, tour, draws, heat)

    return _Kickable(tour.order, part.originals, depot, float(typical), kick)


def _one_way_tour(space: SearchSpace, route: Routes) -> _Kickable:
    problem, vehicle = space.problem, space.problem.fleet.vehicles[0]
    origins, targets = (
        problem.sites[np.append(vehicle[end], route.stops)] for end in ("start", "end")
    )
    costs = np.empty((len(origins), len(origins)), np.int64)
    fill_block(problem.metric, vehicle["profile"], origins, targets, costs)
    tour = new_directed_tour(costs, NEIGHBOURS.count // 2)
    others = tour.costs[tour.order, tour.neighbours[:, _USUAL_NEIGHBOUR]]
    stops = np.append(vehicle["start"], route.stops)
    return _Kickable(
        tour.order, stops, 0, float(np.median(others)), partial(kick_along, tour)
    )


def _shorten(tour: _Kickable, run: Run) -> tuple[int, np.ndarray, int]:
    """Returns the gain, the stops in their best order, and the number of kicks."""
    planned = math.ceil(run.effort * TOURS.kicks * len(tour.order))
    heat = TOURS.heat * tour.typical_edge * min(run.effort, _HOTTEST_EFFORT) ** 0.5

    kicks = gain = most = 0
    best, share = tour.order.copy(), 0.0
    while share < 1:
        draws = run.rng.random((min(_KICKS_PER_CALL, planned // _FEWEST_CALLS + 1), 5))
        gain += tour.kick(draws, heat * max(1 - 1 / _FEWEST_CALLS - share, 0.0))
        if gain > most:
            most, best = gain, tour.order.copy()
        kicks += len(draws)
        run.clock.advance(len(draws))
        run.poll()
        share = run.progress(kicks, planned)
    order = np.roll(best, -int(np.argmax(best == tour.depot)))[1:]
    return most, tour.stops[order], kicks
