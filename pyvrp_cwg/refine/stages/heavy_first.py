"""Where a few stops carry most of the load, those are routed first, on their own.

They decide how many vehicles it takes. Among light stops, which fill every gap, the
search can hardly move one.
"""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes, unserved_stops
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.rounds import anneal_in_rounds
from pyvrp_cwg.refine.space import totals
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import Part, extract, extract_all
from pyvrp_cwg.refine.space.totals import total_loads
from pyvrp_cwg.refine.stages.settings import HEAVY

SUPPORTS = Supports("heavy stops first", totals.SUPPORTS.traits)


def heavy_part(space: SearchSpace, routes: Routes) -> Part | None:
    """The routes without their light stops, if loads differ enough for that to help."""
    problem = space.problem
    if not (
        SUPPORTS.covers(problem)
        and len(routes.stops) == space.size < HEAVY.route_size * routes.num_routes
        and (problem.fleet.capacity == problem.fleet.capacity[0]).all()
    ):
        return None
    loads = np.array(total_loads(problem), float)[:, routes.stops]
    shares = (loads / np.maximum(loads.mean(axis=1, keepdims=True), 1e-9)).sum(axis=0)
    heavy = shares > HEAVY.load * np.mean(shares)
    if heavy.sum() < 2:
        return None
    if shares[heavy].mean() < HEAVY.ratio * shares[~heavy].mean():
        return None
    counts = problem.fleet.vehicles["count"]
    return extract(space, routes.keeping(heavy), routes.stops[:0], counts, False)


def with_light_stops(space: SearchSpace, routes: Routes, seed: int) -> Routes:
    """Inserts the stops that are missing, in random order."""
    part = extract_all(space, routes)
    light = unserved_stops(part.space.problem, part.routes)
    search = Search(part.space, part.routes, seed, len(light))
    search.insert(search.rng.permutation(light), exhaustive=1)
    return part.restore(search.routes())


def route_heavy_first(best: Incumbent, run: Run) -> Run:
    """The next stage goes on from its routes, unless those are infeasible."""
    if run.is_spent or not best.assessment.feasible_to_pyvrp:
        return run
    if (part := heavy_part(best.space, best.routes)) is None:
        return run
    space, heavy = best.space, Incumbent(part.space, part.routes)
    if heavy.assessment.feasible:
        own, scale = run.share(HEAVY.share, HEAVY.share), space.size / part.space.size
        work = best.schedule(own).work * scale
        schedule = replace(heavy.schedule(own.scaled(scale)), work=work)
        anneal_in_rounds(heavy, part.routes, schedule, own)
        best.work += heavy.work
        routes = with_light_stops(space, part.restore(heavy.routes), run.new_seed())
        if space.assess(routes).feasible:
            best.current = routes
    return run.scaled(1 - HEAVY.share)
