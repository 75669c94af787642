"""Coarse levels and Or-opt."""

from itertools import permutations, product

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.problem.narrow import narrowed
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.stages.directed_or_opt import kick_along, new_directed_tour
from pyvrp_cwg.refine.stages.multilevel import coarsened
from pyvrp_cwg.refine.stages.or_opt import kick_about, new_tour
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import naive, randomised
from tests.support import (
    cvrp,
    euclidean,
)

pytestmark = pytest.mark.usefixtures("general_path")


def test_or_opt_keeps_its_books_and_finds_small_optima():
    rng = np.random.default_rng(0)
    for size in [7, 8, 9] * 4 + [60, 200]:
        points = randomised.points(rng, rng.choice(["spread", "ties"]), size)
        lengths = euclidean(points)
        near = np.argsort(lengths + 10**9 * np.eye(size), axis=1)[
            :, : min(size - 1, 12)
        ]
        tour = new_tour(rng.permutation(size), near.astype(np.uint32))
        before = lengths[tour.order, np.roll(tour.order, 1)].sum()
        gain = kick_about(
            narrowed(cwg.Problem.from_data(cvrp(lengths, [0] * size, 1)), False)[0],
            tour,
            rng.random((300, 4)),
            0.0,
        )
        after = lengths[tour.order, np.roll(tour.order, 1)].sum()
        assert sorted(tour.order) == list(range(size)) and before - gain == after
        assert (tour.places[tour.order] == np.arange(size)).all()
        if size < 9:
            assert after == naive.cheapest_cost(lengths, [0] * size, 1)


@pytest.mark.parametrize("factor", [2, 5.5])
def test_a_coarse_level_keeps_every_stop_and_load(factor):
    problem = cwg.Problem.from_coordinates(*generate(400, route_size=60))
    space = SearchSpace(problem)
    routes, _, _ = build(space, Settings(0))
    level = coarsened(space, routes, factor)
    assert level.space.size == pytest.approx(400 / factor, rel=0.25)
    assert assess(level.space.problem, level.space.constraints, level.routes).feasible
    back = level.expanded(problem, level.routes)
    assert [*map(sorted, back.as_lists())] == [*map(sorted, routes.as_lists())]


def test_directed_or_opt_keeps_its_books_and_finds_small_optima():
    rng = np.random.default_rng(0)
    for size, kind in product([6, 7, 8, 60, 200], randomised.MATRICES):
        costs = randomised.matrix(rng, kind, size)
        tour = new_directed_tour(costs, 12)
        before = costs[tour.order, np.roll(tour.order, -1)].sum()
        heat = np.median(costs) / 4
        gains = np.cumsum(
            [kick_along(tour, one, heat) for one in rng.random((300, 1, 5))]
        )
        gain = gains[-1]
        after = costs[tour.order, np.roll(tour.order, -1)].sum()
        assert sorted(tour.order) == list(range(size)) and before - gain == after
        assert (tour.places[tour.order] == np.arange(size)).all()
        if size < 9:
            tours = permutations(range(1, size))
            assert before - gains.max() == min(
                costs[[0, *one], [*one, 0]].sum() for one in tours
            )


def test_without_heat_directed_or_opt_misses_small_optima_only_in_a_trap():
    """A trap is a tour that no kick improves. Only heat gets the search out of one."""
    rng, traps = np.random.default_rng(0), 0
    for size, kind in product([6, 7, 8, 60, 200], randomised.MATRICES):
        costs = randomised.matrix(rng, kind, size)
        tour = new_directed_tour(costs, 12)
        before = costs[tour.order, np.roll(tour.order, -1)].sum()
        gain = kick_along(tour, rng.random((300, 5)), 0.0)
        after = costs[tour.order, np.roll(tour.order, -1)].sum()
        assert before - gain == after
        if size < 9:
            tours = permutations(range(1, size))
            if after > min(costs[[0, *one], [*one, 0]].sum() for one in tours):
                starts, lengths = (np.arange(size) + 0.5) / size, (0.25, 0.75)
                every_kick = product(starts, lengths, lengths, lengths, [0.5])
                assert kick_along(tour, np.array([*every_kick]), 0.0) == 0
                traps += 1
    assert traps == 1
