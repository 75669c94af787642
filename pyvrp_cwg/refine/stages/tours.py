"""Shortens the long routes of a plain problem, each as a tour of its own."""

import math

import numpy as np

from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.metric import leg_lengths
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.space.settings import NEIGHBOURS
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import extract
from pyvrp_cwg.refine.stages.or_opt import kick_about, new_tour
from pyvrp_cwg.refine.stages.settings import TOURS

_KICKS_PER_CALL, _FEWEST_CALLS = 256, 8  # the heat falls between calls
_HOTTEST_EFFORT = 10  # beyond it, more heat would only scramble the tour


def is_one_tour(space: SearchSpace, routes: Routes) -> bool:
    """Whether the order within one route is all that there is to decide."""
    problem = space.problem
    single = space.plain and problem.fleet.size == routes.num_routes == 1
    return single and space.size >= TOURS.route_size and is_symmetric(space, routes)


def polish(
    best: Incumbent, routes: Routes, quota: Quota, rng: np.random.Generator
) -> Routes:
    """Returns the routes, shortened, after offering them to the incumbent."""
    space = best.space
    chosen = np.flatnonzero(routes.sizes >= TOURS.route_size).tolist()
    if not chosen or not is_symmetric(space, routes):
        return routes
    threads = num_threads()
    jobs = chosen * max(quota.threads // len(chosen), 1)
    seeds = rng.integers(1 << 63, size=len(jobs)).tolist()

    def shorten(job: int) -> tuple[int, np.ndarray, int]:
        time = quota.share(1, 1 / math.ceil((len(jobs) - job) / threads))
        route = routes.select(np.array(jobs[job : job + 1]))
        if time.clock.expired:
            return 0, route.stops, 0
        return _shorten(space, route, time, np.random.default_rng(seeds[job]))

    stops, gains = routes.stops.copy(), dict.fromkeys(chosen, 0)
    results = in_threads(shorten, range(len(jobs)), quota.clock.cancel)
    for index, (gain, order, done) in zip(jobs, results):
        best.work += done
        if gain > gains[index]:
            gains[index] = gain
            stops[routes.offsets[index] : routes.offsets[index + 1]] = order
    best.offer(polished := routes._replace(stops=stops))
    return polished


def _shorten(
    space: SearchSpace, route: Routes, quota: Quota, rng: np.random.Generator
) -> tuple[int, np.ndarray, int]:
    part = extract(space, route, route.stops[:0], np.ones(1, int), False)
    problem, size = part.space.problem, len(route.stops)
    depot, metric = problem.fleet.vehicles["start"][0], problem.metric
    neighbours = part.space.nearest_stops(NEIGHBOURS.count // 2)
    neighbours[depot] = depot
    tour = new_tour(np.append(depot, part.routes.stops), problem.sites, neighbours)
    sites = problem.sites[tour.order]
    typical = np.median(leg_lengths(metric, 0, sites, np.roll(sites, 1)))
    planned = math.ceil(TOURS.kicks * quota.effort * size)
    heat = TOURS.heat * typical * min(quota.effort, _HOTTEST_EFFORT) ** 0.5

    kicks = gain = most = 0
    best, share = tour.order.copy(), 0.0
    while share < 1:
        draws = rng.random((min(_KICKS_PER_CALL, planned // _FEWEST_CALLS + 1), 4))
        gain += kick_about(
            metric, tour, draws, heat * max(1 - 1 / _FEWEST_CALLS - share, 0.0)
        )
        if gain > most:
            most, best = gain, tour.order.copy()
        kicks += len(draws)
        quota.clock.advance(len(draws))
        share = quota.progress(kicks, planned)
    order = np.roll(best, -int(np.argmax(best == depot)))[1:]
    return most, part.originals[order], kicks


def is_symmetric(space: SearchSpace, routes: Routes) -> bool:
    """Judged on a sample. A wrong guess only wastes time, as the result is costed."""
    problem, vehicle = space.problem, space.problem.fleet.vehicles[0]
    start, end = problem.sites[vehicle["start"]], problem.sites[vehicle["end"]]
    sites = problem.sites[routes.stops]

    def lengths(origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return leg_lengths(problem.metric, vehicle["profile"], origins, targets)

    others = np.roll(sites, 1), np.roll(sites, 3)
    both_ways = all(
        (lengths(sites, one) == lengths(one, sites)).all() for one in others
    )
    return both_ways and bool((lengths(start, sites) == lengths(sites, end)).all())
