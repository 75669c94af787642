"""Shortens the long routes of a plain problem, each as a tour of its own."""

import math

import numpy as np

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.metric import leg_lengths
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import settings
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import extract
from pyvrp_cwg.refine.stages.or_opt import kick_about, new_tour

_KICKS_PER_CALL, _NEIGHBOURS = 256, 16


def is_one_tour(space: SearchSpace, routes: Routes) -> bool:
    """Whether the order within one route is all that there is to decide."""
    problem = space.problem
    single = space.plain and problem.fleet.size == routes.num_routes == 1
    return single and space.size >= settings.LONG_ROUTE and is_symmetric(space, routes)


def polish(
    space: SearchSpace,
    routes: Routes,
    effort: float,
    rng: np.random.Generator,
    clock: Clock,
) -> tuple[Routes, int]:
    """Returns the routes, and the number of kicks."""
    chosen = np.flatnonzero(routes.sizes >= settings.LONG_ROUTE).tolist()
    if not chosen or not is_symmetric(space, routes):
        return routes, 0
    threads = num_threads()
    jobs = chosen * (max(threads // len(chosen), 1) if clock.to_be_used else 1)
    seeds = rng.integers(1 << 63, size=len(jobs)).tolist()

    def shorten(job: int) -> tuple[int, np.ndarray, int]:
        time = clock.share(1 / math.ceil((len(jobs) - job) / threads))
        route = routes.select(np.array(jobs[job : job + 1]))
        if time.expired:
            return 0, route.stops, 0
        return _shorten(space, route, effort, np.random.default_rng(seeds[job]), time)

    stops, gains, kicks = routes.stops.copy(), dict.fromkeys(chosen, 0), 0
    results = in_threads(shorten, range(len(jobs)), clock.cancel)
    for index, (gain, order, done) in zip(jobs, results):
        kicks += done
        if gain > gains[index]:
            gains[index] = gain
            stops[routes.offsets[index] : routes.offsets[index + 1]] = order
    return routes._replace(stops=stops), kicks


def _shorten(
    space: SearchSpace,
    route: Routes,
    effort: float,
    rng: np.random.Generator,
    clock: Clock,
) -> tuple[int, np.ndarray, int]:
    part = extract(space, route, route.stops[:0], np.ones(1, int), False)
    problem, size = part.space.problem, len(route.stops)
    depot, metric = problem.fleet.vehicles["start"][0], problem.metric
    neighbours = part.space.nearest_stops(_NEIGHBOURS)
    neighbours[depot] = depot
    tour = new_tour(np.append(depot, part.routes.stops), problem.sites, neighbours)
    sites = problem.sites[tour.order]
    typical = np.median(leg_lengths(metric, 0, sites, np.roll(sites, 1)))
    planned = math.ceil(settings.KICKS * effort * size)
    heat = settings.TOUR_HEAT * typical * min(effort, 10) ** 0.5

    kicks = gain = most = 0
    best, share = tour.order.copy(), 0.0
    while share < 1:
        draws = rng.random((min(_KICKS_PER_CALL, planned // 8 + 1), 4))
        gain += kick_about(metric, tour, draws, heat * max(0.9 - share, 0.0))
        if gain > most:
            most, best = gain, tour.order.copy()
        kicks += len(draws)
        clock.advance(len(draws))
        share = max(0.0 if clock.to_be_used else kicks / planned, clock.fraction_used)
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
