"""Searches to test on."""

import pyvrp_cwg as cwg
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings


def search_on(data, seed, **options):
    space = SearchSpace(cwg.Problem.from_data(data))
    routes, _, _ = build(space, Settings(0), Clock())
    return Search(space, routes, seed, **options)
