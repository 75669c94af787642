"""Neighbours, and problems without matrices."""

from itertools import product

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.problem.metric import Plane
from pyvrp_cwg.problem.neighbours import nearest, nearest_on_plane
from pyvrp_cwg.problem.proximity import proximity_of
from pyvrp_cwg.refine.space import subproblem
from pyvrp_cwg.refine.space.proximity import neighbour_edges
from pyvrp_cwg.refine.space.space import SearchSpace
from tests import naive, randomised
from tests.support import MAX_VALUE, cvrp


@pytest.mark.parametrize("plain", [True, False])
def test_a_search_on_the_plane_itself_equals_one_on_its_matrix(plain, monkeypatch):
    rng = np.random.default_rng(1)
    problem = cwg.Problem.from_coordinates(*generate(150, route_size=50))
    problem.stops["late"][1:] = problem.stops["late"][0] if plain else 10**5
    seed = int(rng.integers(99))
    expected = cwg.construct(problem, effort=0.2, seed=seed)
    monkeypatch.setattr(subproblem, "MOST_ENTRIES", 0)
    found = cwg.construct(problem, effort=0.2, seed=seed)
    assert found.feasible and found.cost == pytest.approx(expected.cost, rel=0.01)


@pytest.mark.parametrize("layout", randomised.LAYOUTS)
def test_nearest_points_equal_the_naive_twin(layout):
    points = randomised.points(np.random.default_rng(4), layout, 90)
    found = nearest_on_plane(Plane(points), np.arange(90), 7)
    squares = ((points[:, None] - points[found.places]) ** 2).sum(axis=2)
    np.testing.assert_allclose(squares, naive.nearest_squares(points, 7))
    assert all(
        len({owner, *row}) == 8 for owner, row in enumerate(found.places.tolist())
    )


@pytest.mark.parametrize("kind", randomised.MATRICES)
@pytest.mark.parametrize(("size", "count"), [(193, 1), (300, 32), (700, 50), (800, 90)])
def test_long_rows_give_the_first_of_the_nearest(kind, size, count):
    """Rows so long that only the columns below a ceiling are listed."""
    lengths = randomised.matrix(np.random.default_rng(size), kind, size + 1)
    problem = cwg.Problem.from_data(cvrp(lengths, [0] * (size + 1), 1))
    found = nearest(problem.metric, proximity_of(problem, 0, 0), count, False)
    table = lengths[1:, 1:] + np.diag([np.inf] * size)
    assert (found.places == np.argsort(table, kind="stable")[:, :count]).all()
    assert (found.proximity == np.sort(table)[:, :count]).all()


def test_neighbour_edges_equal_the_naive_twin():
    rng, ruled_out = np.random.default_rng(5), 0
    for _ in range(40):
        data = randomised.model(rng)
        space = SearchSpace(cwg.Problem.from_data(data))
        stops, found = (
            space.problem.stops,
            neighbour_edges(space.problem, space.neighbours),
        )
        profiles = {vehicle.profile for vehicle in data.vehicle_types()}
        for (index, place), other in np.ndenumerate(space.neighbours):
            stop, near = stops[index], stops[other]
            lengths, ways = [], 0
            for profile, (way, origin, target) in product(
                profiles, [(1, near, stop), (2, stop, near)]
            ):
                edge = origin["site"], target["site"]
                lengths.append(data.distance_matrix(profile)[edge])
                arrival = (
                    origin["early"]
                    + origin["service"]
                    + data.duration_matrix(profile)[edge]
                )
                usable = arrival <= target["late"] and lengths[-1] < MAX_VALUE
                ways |= way * usable << 2 * profile
                ruled_out += not usable
            assert found.lengths[index, place] == min(lengths)
            assert found.ways[index, place] == ways
    assert ruled_out > 100
