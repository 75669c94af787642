"""From any ``Problem`` to a ``ProblemData``."""

import pickle

import numpy as np
import pytest
import pyvrp

import pyvrp_cwg as cwg
from tests import randomised
from tests.roads.streets import Town
from tests.standalone.models import (
    SPEED,
    arguments_of,
    fleet_model,
    judged,
    needs_locations,
    straight_lines,
    with_matrices,
)
from tests.support import generated, objective


@pytest.mark.parametrize("options", [{}, {"scale": 7.5}, {"geographic": True}])
def test_coordinates_give_the_costs_of_construct(options):
    rng = np.random.default_rng(0)
    points, loads = rng.uniform(47, 48, (60, 2)), rng.integers(0, 9, 60)
    points *= 1 if "geographic" in options else 500
    problem = cwg.Problem.from_coordinates(points, loads, 30, **options)
    built, data = cwg.construct(problem), pickle.loads(pickle.dumps(problem)).to_data()
    solution = judged(data, built)
    assert solution.is_feasible() and objective(solution) == built.cost


@needs_locations
def test_a_model_with_every_feature_comes_back_whole():
    rng = np.random.default_rng(0)
    for _ in range(30):
        model = arguments_of(randomised.model(rng), rng)
        expected = with_matrices(model, *straight_lines(model, SPEED))
        problem = cwg.Problem.from_locations(**model, speed=SPEED)
        for members in model.values():
            members.clear()  # the problem has lists of its own
        assert problem.to_data() == expected


@needs_locations
def test_roads_are_asked_once_and_not_for_unused_locations():
    town = Town(253, side=16)
    model = fleet_model(250, coords=town.coords)
    unused = model["clients"].pop(5).location
    problem = cwg.Problem.from_locations(**model, roads=town)
    data, used = problem.to_data(), np.arange(253) != unused
    tables = np.array([data.distance_matrix(0), data.duration_matrix(0)])
    assert (tables == town.tables())[:, used][..., used].all()
    assert (tables[:, unused, used] == pyvrp.constants.MAX_VALUE).all()
    assert cwg.construct(problem, effort=0.1).feasible
    assert (town.asked == used * used[:, None]).all()


def test_data_and_files_give_what_they_held(small_file):
    data = generated(20)
    assert cwg.Problem.from_data(data).to_data() == data
    assert cwg.Problem.from_file(small_file).to_data() == cwg.read(small_file)


def test_what_cannot_fit_is_refused_with_its_size():
    points = np.random.default_rng(0).uniform(0, 1e7, (500_000, 2))
    problem = cwg.Problem.from_coordinates(points, np.ones(500_000, int), 10)
    with pytest.raises(MemoryError, match=r"500,000 locations needs [\d,.]+ .i?B"):
        problem.to_data()
