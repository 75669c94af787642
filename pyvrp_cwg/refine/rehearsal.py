"""Runs the search's kernels on a sample, which is how the build finds them."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.problem.metric import tables_between
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.genetic.srex import crossed, parent_of
from pyvrp_cwg.refine.repair.guided_ejection.search import new_timetable
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.stages.directed_or_opt import kick_along, new_directed_tour
from pyvrp_cwg.refine.stages.optimum import optimum_of
from pyvrp_cwg.refine.stages.or_opt import kick_about, new_tour


def rehearse_search(space: SearchSpace, routes: Routes) -> None:
    search, size = Search(space, routes, 0), len(space.problem.stops)
    search.load(search.routes())
    if space.plain:
        tour = new_tour(np.arange(size), search.state.neighbours)
        kick_about(space.narrow, tour, np.zeros((1, 4)), 0.0)
        kick_along(
            new_directed_tour(np.ones((size, size), np.int64), 1), np.zeros((1, 5)), 0.0
        )
    elif space.by_totals:
        times = np.zeros((size, size), np.int64)
        new_timetable(search, (times, times), routes, routes.stops[:0])


def rehearse_set_up(space: SearchSpace, routes: Routes) -> None:
    space.nearest_stops(1)
    tables_between(space.problem.metric, space.problem.sites)
    problem, rng = space.problem, np.random.default_rng(0)
    parent = parent_of(problem, routes)
    crossed(parent, parent, problem.fleet.vehicles["count"], 1, rng)
    few = {name: getattr(problem, name)[:2] for name in ("stops", "delivery", "pickup")}
    optimum_of(replace(problem, **few))
