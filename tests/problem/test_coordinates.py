"""Scaled and geographic coordinates."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.formats.distances import dense
from tests.standalone.models import needs_locations, round_model


def problem_of(points, **options):
    return cwg.Problem.from_coordinates(
        points, np.ones(len(points), int), 20, **options
    )


def great_circles(degrees):
    latitude, longitude = np.radians(degrees).T
    up, across = (
        np.sin((one[:, None] - one) / 2) ** 2 for one in (latitude, longitude)
    )
    across *= np.outer(np.cos(latitude), np.cos(latitude))
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(up + across))


@pytest.mark.parametrize("size", [2, 50, 3000])
def test_a_scale_that_is_too_coarse_gets_a_warning_and_a_remedy(size):
    points = np.random.default_rng(0).random((size, 2))
    with pytest.warns(cwg.SeedWarning, match=r"scale=1000.*geographic=True"):
        assert problem_of(points, scale=1).scale == 1
    scaled = cwg.construct(problem_of(points, scale=1024), effort=0)
    assert scaled.cost == cwg.construct(problem_of(points * 1024), effort=0).cost > 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("size", "side"), [(2, 0.01), (30, 1), (30, 10), (900, 1e-4)])
def test_without_a_scale_the_cost_is_the_true_length(size, side, seed):
    points = 52 + side * np.random.default_rng(seed).random((size, 2))
    with pytest.warns(cwg.SeedWarning, match="multiplied by 1[0,]"):
        problem = problem_of(points)
    built = cwg.construct(problem, effort=0)
    legs = [np.diff(points[[0, *route, 0]], axis=0) for route in built.routes]
    length = np.hypot(*np.vstack(legs).T).sum()
    assert built.cost / problem.scale == pytest.approx(length, rel=0.003)


def test_whole_or_distant_points_keep_their_scale():
    rng = np.random.default_rng(0)
    for points in rng.integers(0, 4, (30, 2)), rng.random((30, 2)) * 1000:
        assert problem_of(points).scale == 1


@needs_locations
def test_locations_too_close_to_round_are_refused():
    model = round_model(np.random.default_rng(0).random((30, 2)), 10)
    with pytest.raises(ValueError, match="scale=1000"):
        cwg.Problem.from_locations(**model)
    assert cwg.Problem.from_locations(**model, scale=1000).scale == 1000


@pytest.mark.parametrize("middle", [(52, 5), (-17, 180), (0, 0), (85, -30)])
def test_metres_across_a_thousand_kilometres(middle):
    offsets = np.random.default_rng(0).uniform(-4.5, 4.5, (80, 2))
    degrees = middle + offsets / (1, np.cos(np.radians(middle[0])))
    degrees[:, 1] = (degrees[:, 1] + 180) % 360 - 180
    found = dense(problem_of(degrees, geographic=True).geometry, 0, np.arange(80))
    np.testing.assert_allclose(found, great_circles(degrees), rtol=0.005, atol=1)


def test_what_it_cannot_do_it_says():
    with pytest.warns(cwg.SeedWarning, match="too long"):
        problem_of([(38, -9), (60, 25)], geographic=True)
    with pytest.raises(ValueError, match="too far"):
        problem_of([(0, 0), (0, 180)], geographic=True)
    with pytest.raises(ValueError, match="latitude 151"):
        problem_of([(151, -33), (150, -33)], geographic=True)
    for scale in 0, -1, np.nan:
        with pytest.raises(ValueError, match="scale"):
            problem_of([(0, 0), (9, 9)], scale=scale)
