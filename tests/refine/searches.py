"""Searches to test on."""

from dataclasses import replace

import numpy as np

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine import Incumbent
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.moves.catalogue import table_of
from pyvrp_cwg.refine.schedule.cooling import plan_job
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.step import DONE
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests.support import make_data, objective


def search_on(data, seed, **options):
    space = SearchSpace(cwg.Problem.from_data(data))
    routes, _, _ = build(space, Settings(0))
    return Search(space, routes, seed, **options)


def planned(space, routes, seed=0, stretch=(0, 1), **changes):
    """A search whose job is about to begin, on the usual schedule."""
    search = Search(space, routes, seed, deferred=True)
    schedule = replace(Incumbent(space, routes).schedule(Run()), **changes)
    plan_job(search, schedule, stretch)
    return search


def turns_of(search):
    """Yields the job's record after each piece."""
    while search.state.job["phase"] != DONE:
        search.advance(0)
        yield search.state.job


def forced_outcomes(move, data, visits, types=None, tries=300):
    """The plans that one forced move makes of a given one, each as sorted pairs of a
    vehicle type and a route. PyVRP must agree with the search's books on all.
    """
    space = SearchSpace(cwg.Problem.from_data(data))
    start = routes_of(visits, types or [0] * len(visits))
    search, found = Search(space, start, 0, even_prices=True), set()
    for _ in range(tries):
        search.load(start)
        search.force(table_of(move))
        search.unfocus()
        routes = search.routes()
        solution = to_solution(data, space.problem, routes)
        assert solution.is_complete()
        assert search.cost + space.prizes.sum() == objective(solution)
        assert search.violation == sum(solution.excess_load()) + solution.time_warp()
        found.add(plan(routes.as_lists(), routes.vehicle_types.tolist()))
    return found - {plan(visits, types)}


def plan(visits, types=None):
    pairs = zip(types or [0] * len(visits), map(tuple, visits))
    return tuple(sorted(pair for pair in pairs if pair[1]))


def on_roads(clients, vehicles, depots=({},), **more):
    """Asymmetric, so that a wrong direction shows in the cost."""
    size = len(clients) + len(depots)
    lengths = np.random.default_rng(size).integers(10, 99, (size, size))
    np.fill_diagonal(lengths, 0)
    return make_data(lengths, clients, vehicles, depots, **more)


# Vehicles that make a problem plain, priced by totals, and priced by segments.
FLEETS = [
    [{"num_available": 3}],
    [{"num_available": 3, "max_distance": 10**4}],
    [{"num_available": 3, "unit_duration_cost": 2}],
]
