"""Where a few stops carry most of the load, those are routed first, on their own.

They decide how many vehicles it takes. Among light stops, which fill every gap, the
search can hardly move one.
"""

import numpy as np

from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import settings
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import Part, extract, extract_all, unserved_stops
from pyvrp_cwg.refine.space.totals import total_loads


def heavy_part(space: SearchSpace, routes: Routes) -> Part | None:
    """The routes without their light stops, if loads differ enough for that to help."""
    problem = space.problem
    if not (
        space.by_totals
        and len(routes.stops) == space.size < settings.HEAVY_ROUTE * routes.num_routes
        and (problem.fleet.capacity == problem.fleet.capacity[0]).all()
    ):
        return None
    loads = np.array(total_loads(problem), float)[:, routes.stops]
    shares = (loads / np.maximum(loads.mean(axis=1, keepdims=True), 1e-9)).sum(axis=0)
    heavy = shares > settings.HEAVY_FROM * np.mean(shares)
    if heavy.sum() < settings.FEWEST_HEAVY:
        return None
    if shares[heavy].mean() < settings.HEAVY_RATIO * shares[~heavy].mean():
        return None
    counts = problem.fleet.vehicles["count"]
    return extract(space, routes.keeping(heavy), routes.stops[:0], counts, False)


def with_light_stops(space: SearchSpace, routes: Routes, seed: int) -> Routes:
    """Inserts the stops that are missing, in random order."""
    part = extract_all(space, routes)
    light = unserved_stops(part.space.problem, part.routes)
    search = Search(part.space, part.routes, seed, len(light))
    search.insert(search.rng.permutation(light), exhaustive=1)
    return part.restored(search.routes())
