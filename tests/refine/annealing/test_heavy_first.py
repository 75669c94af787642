"""A few heavy stops among many light ones."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine.annealing.settings import HEAVY
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.step import COOLING, HEAVY_FIRST
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests.refine.searches import planned, turns_of
from tests.support import cvrp, euclidean, solution_of

pytestmark = pytest.mark.usefixtures("general_path")


def skewed(seed, size=200, light=(1, 11), capacity=125):
    rng = np.random.default_rng(seed)
    loads = np.where(
        rng.random(size) < 0.27, rng.integers(50, 101, size), rng.integers(*light, size)
    )
    return cvrp(euclidean(rng.integers(0, 1000, (size + 1, 2))), [0, *loads], capacity)


def started(data):
    space = SearchSpace(cwg.Problem.from_data(data))
    return space, build(space, Settings(0))[0]


def test_keeping_equals_filtering_lists():
    rng = np.random.default_rng(0)
    for _ in range(100):
        visits = np.array_split(rng.permutation(12), rng.integers(1, 9))
        routes, wanted = (
            routes_of(visits, range(len(visits))),
            rng.random(12) < rng.random(),
        )
        kept = routes.keeping(wanted[routes.stops])
        filtered = [[stop for stop in route if wanted[stop]] for route in visits]
        assert kept.as_lists() == [route for route in filtered if route]
        assert kept.vehicle_types.tolist() == [
            at for at, one in enumerate(filtered) if one
        ]


def test_light_stops_go_out_and_come_back():
    data = skewed(0)
    space, routes = started(data)
    search, alone = planned(space, routes, is_afresh=True), set()
    for job in turns_of(search):
        if job["phase"] == HEAVY_FIRST:
            alone.add(frozenset(search.routes().stops.tolist()))
    assert alone == {frozenset(np.flatnonzero(space.problem.delivery[:, 0] >= 50))}
    assert solution_of(data, search.routes().as_lists()).is_feasible()


@pytest.mark.parametrize("options", [{"light": (20, 50)}, {"capacity": 500}])
def test_even_loads_and_long_routes_are_annealed_whole(options):
    search = planned(*started(skewed(0, **options)), is_afresh=True)
    assert next(turns_of(search))["phase"] == COOLING


def test_routing_heavy_stops_first_saves_vehicles(monkeypatch):
    def totals():
        runs = [cwg.construct(cwg.Problem.from_data(skewed(seed))) for seed in range(6)]
        return sum(run.cost for run in runs), sum(len(run.routes) for run in runs)

    cost, vehicles = totals()
    monkeypatch.setattr(HEAVY, "ratio", np.inf)
    plain_cost, plain_vehicles = totals()
    assert cost < plain_cost and vehicles < plain_vehicles
