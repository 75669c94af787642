"""Neighbours, and problems without matrices."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.generate import generate
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem import narrow
from pyvrp_cwg.problem.metric import Plane, leg_lengths, times_of
from pyvrp_cwg.problem.narrow import distance, distance_into, duration, duration_into
from pyvrp_cwg.problem.neighbours import nearest, nearest_on_plane
from pyvrp_cwg.problem.proximity import proximity_of
from pyvrp_cwg.problem.samples import sample_problem
from pyvrp_cwg.refine.space.space import SearchSpace
from tests import naive, randomised
from tests.refine.searches import search_on
from tests.support import MAX_VALUE, cvrp


@pytest.mark.parametrize("plain", [True, False])
def test_a_search_on_the_plane_itself_equals_one_on_its_matrix(plain, monkeypatch):
    rng = np.random.default_rng(1)
    problem = cwg.Problem.from_coordinates(*generate(150, route_size=50))
    problem.stops["late"][1:] = problem.stops["late"][0] if plain else 10**5
    seed = int(rng.integers(99))
    monkeypatch.setattr(SearchSpace, "has_all_entries", False)  # for equal neighbours
    expected = cwg.construct(problem, effort=0.2, seed=seed)
    monkeypatch.setattr(narrow, "MOST_ENTRIES", 0)
    found = cwg.construct(problem, effort=0.2, seed=seed)
    assert found.feasible and found.routes == expected.routes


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
        search = search_on(data, 0)
        space, found = search.space, search.state.edges
        stops, has_windows = space.problem.stops, space.problem.has_windows
        profiles = sorted({vehicle.profile for vehicle in data.vehicle_types()})
        for (index, place), other in np.ndenumerate(search.state.neighbours):
            if index == other:
                continue
            stop, near = stops[index], stops[other]
            lengths, ways = [], 0
            for (own, profile), (way, origin, target) in product(
                enumerate(profiles), [(1, near, stop), (2, stop, near)]
            ):
                edge = origin["site"], target["site"]
                lengths.append(data.distance_matrix(profile)[edge])
                arrival = (
                    origin["early"]
                    + origin["service"]
                    + data.duration_matrix(profile)[edge]
                )
                usable = arrival <= target["late"] or not has_windows
                usable &= lengths[-1] < MAX_VALUE
                ways |= way * usable << 2 * own
                ruled_out += not usable
            assert found.lengths[index, place] == min(lengths)
            assert found.ways[index, place] == ways
    assert ruled_out > 100


@kernel
def _entries(metric, profile, found):
    for one in range(found.shape[1]):
        for other in range(found.shape[1]):
            found[0, one, other] = distance(metric, profile, one, other)
            found[1, one, other] = distance_into(metric, profile, one, other)
            found[2, one, other] = duration(metric, profile, one, other)
            found[3, one, other] = duration_into(metric, profile, one, other)


@pytest.mark.parametrize("copied", [True, False])
def test_narrow_tables_give_the_problems_own_entries(copied):
    """Also those that are forbidden, or do not fit into 32 bits."""
    rng = np.random.default_rng(2)
    vast = randomised.matrix(rng, "asymmetric", 9) << rng.integers(0, 28, (9, 9))
    problems = [cwg.Problem.from_data(cvrp(vast, [0] * 9, 1))]
    problems += [cwg.Problem.from_data(randomised.model(rng)) for _ in range(20)]
    problems += [randomised.limited_plane(rng, 20) for _ in range(20)]
    problems += [sample_problem("restricted plane", False, 9)]
    plane = problems[-1].geometry.plane._replace(scale=1e7, speed=0.5)
    problems += [replace(problems[-1], geometry=plane)]
    for problem in problems:
        tables, size = narrow.narrowed(problem, True, copied)[0], len(problem.stops)
        ends = problem.sites.repeat(size), np.tile(problem.sites, size)
        for place, profile in enumerate(tables.source.profiles):
            _entries(tables, place, found := np.zeros((4, size, size), np.int64))
            for own, metric in zip(
                found.reshape(2, 2, -1), (problem.metric, times_of(problem.metric))
            ):
                assert (own == leg_lengths(metric, profile, *ends)).all()
