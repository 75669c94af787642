"""Populations: the crossover against plain sets, and its results against PyVRP."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine.genetic import evolution
from pyvrp_cwg.refine.genetic.population import Member, breed
from pyvrp_cwg.refine.genetic.srex import crossed, difference, parent_of
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import business, randomised
from tests.support import cvrp, euclidean, objective

SIZE = 40


def plain(rng, size=SIZE, capacity=30):
    lengths = euclidean(rng.integers(0, 500, (size + 1, 2)))
    return cvrp(lengths, [0, *rng.integers(1, 10, size)], capacity)


def random_plan(rng):
    visits = np.array_split(1 + rng.permutation(SIZE), rng.integers(1, 9))
    return routes_of(visits, np.arange(len(visits)) % 2)


def founders_of(space, count):
    built = [build(space, Settings(0.02, seed)) for seed in range(count)]
    return [routes for routes, verdict, _ in built if verdict.feasible_to_pyvrp]


def test_the_difference_counts_stops_with_other_neighbours():
    def beside(routes):
        return {
            stop: sorted([before, after])
            for route in routes.as_lists()
            for before, stop, after in zip([0, *route], route, [*route[1:], 0])
        }

    rng = np.random.default_rng(0)
    problem = cwg.Problem.from_data(plain(rng))
    for _ in range(100):
        one = random_plan(rng)
        other, (first, last) = (
            one._replace(stops=one.stops.copy()),
            sorted(rng.integers(SIZE, size=2)),
        )
        other.stops[first:last] = one.stops[first:last][::-1]
        expected = sum(
            beside(other)[stop] != pair for stop, pair in beside(one).items()
        )
        assert (
            difference(parent_of(problem, one), parent_of(problem, other)) == expected
        )


def test_a_child_has_each_stop_once_and_keeps_to_the_fleet():
    rng = np.random.default_rng(1)
    problem, counts = cwg.Problem.from_data(plain(rng)), np.array([4, 4])
    for _ in range(300):
        own, donor, most = random_plan(rng), random_plan(rng), rng.integers(1, 5)
        parents = parent_of(problem, own), parent_of(problem, donor)
        child = crossed(*parents, counts, most, rng)

        assert sorted([*child.routes.stops, *child.missing]) == [*range(1, SIZE + 1)]
        assert (np.bincount(child.routes.vehicle_types, minlength=2) <= counts).all()
        assert set(child.missing) <= set(child.seam)
        taken = [
            route for route in child.routes.as_lists() if route in donor.as_lists()
        ]
        assert 1 <= len(taken) <= most
        claimed = {stop for route in taken for stop in route}
        remains = [
            [stop for stop in route if stop not in claimed] for route in own.as_lists()
        ]
        assert all(route in taken + remains for route in child.routes.as_lists())


def test_only_other_routes_or_vehicles_are_worth_taking():
    rng = np.random.default_rng(2)
    problem, counts = cwg.Problem.from_data(plain(rng, 4)), np.array([2, 2])
    own = parent_of(problem, routes_of([[1, 2], [3, 4]], [0, 0]))
    same = parent_of(problem, routes_of([[3, 4], [1, 2]], [0, 0]))
    retyped = parent_of(problem, routes_of([[3, 4], [1, 2]], [1, 0]))
    assert crossed(own, same, counts, 2, rng) is None
    child = crossed(own, retyped, counts, 2, rng).routes
    assert (child.as_lists(), child.vehicle_types.tolist()) == (
        [[1, 2], [3, 4]],
        [0, 1],
    )


@pytest.mark.parametrize("kind", business.KINDS)
def test_children_are_feasible_and_ranked_as_by_pyvrp(kind):
    if kind in business.WITH_SHIPMENTS and not HAS_ACTIVITIES:
        pytest.skip("Shipments need PyVRP 0.14.")
    data = business.model(kind, 50)
    space = SearchSpace(cwg.Problem.from_data(data))
    first, *others = founders_of(space, 4)
    member, costs = Member(space, first, 0), []
    before = objective(to_solution(data, space.problem, first))
    member.cost = np.inf  # so that worse children are checked too
    for donor in others * 8:
        if child := member.try_out(parent_of(space.problem, donor), Clock()):
            solution = to_solution(data, space.problem, child.routes)
            assert solution.is_feasible()
            costs.append((objective(solution) - before, member.search.cost))
    assert len(costs) >= 3
    assert sorted(costs) == sorted(costs, key=lambda pair: pair[1])


@pytest.mark.parametrize("kind", ["too_much_work", "technicians", "reloading"])
def test_a_child_is_cheaper_than_its_parent_by_pyvrps_count(kind):
    data = business.model(kind, 50)
    space = SearchSpace(cwg.Problem.from_data(data))

    def cost(routes):
        return objective(to_solution(data, space.problem, routes))

    *donors, worst = sorted(founders_of(space, 4), key=cost)
    member, donors = (
        Member(space, worst, 0),
        [parent_of(space.problem, one) for one in donors],
    )
    children = [member.try_out(donor, Clock()) for donor in donors * 10]
    costs = [cost(child.routes) for child in children if child]
    assert costs and max(costs) < cost(worst)


def test_a_population_beats_its_best_founder():
    rng = np.random.default_rng(3)
    data = plain(rng, 120)
    space, found = SearchSpace(cwg.Problem.from_data(data)), []
    founders = founders_of(space, 5)
    work = breed(space, founders, 20_000, Run(rng=rng), found.append)

    costs = [objective(to_solution(data, space.problem, one)) for one in found]
    best = min(objective(to_solution(data, space.problem, one)) for one in founders)
    assert costs and costs == sorted(set(costs), reverse=True) and costs[0] < best
    assert 20_000 <= work < 40_000


def test_a_populations_routes_do_not_depend_on_the_threads(monkeypatch):
    sizes = []

    def counting(space, founders, *others):
        sizes.append(len(founders))
        return breed(space, founders, *others)

    monkeypatch.setattr(evolution, "breed", counting)
    problem = cwg.Problem.from_data(plain(np.random.default_rng(4), 100))
    one, three = (cwg.construct(problem, effort=31, threads=count) for count in (1, 3))
    assert sizes == [16, 16]
    assert one.routes == three.routes and one.stats.iterations == three.stats.iterations


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_populations_of_small_models_are_costed_as_by_pyvrp(monkeypatch):
    """With every feature, and with one route or none."""
    monkeypatch.setattr(evolution, "num_founders", lambda *_: 3)
    rng, feasible = np.random.default_rng(5), 0
    for seed in range(80):
        data = randomised.model(rng)
        space = SearchSpace(cwg.Problem.from_data(data))
        routes, verdict, _ = build(space, Settings(1.5, seed))
        solution = to_solution(data, space.problem, routes)
        assert solution.is_feasible() == verdict.feasible_to_pyvrp, seed
        if verdict.feasible_to_pyvrp and not verdict.num_forbidden:
            assert verdict.cost == objective(solution), seed
            feasible += 1
    assert feasible > 30
