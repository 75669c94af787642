"""The choice of vehicles on small models, with PyVRP's own search as the mark."""

import numpy as np
import pytest
import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.refine import Incumbent, SearchSpace
from pyvrp_cwg.refine.stages.rival_fleets import has_rivals
from pyvrp_cwg.refine.tuning import overridden
from tests import business, mixed_fleets
from tests.support import generated, objective

pytestmark = pytest.mark.filterwarnings("ignore::pyvrp.exceptions.PenaltyBoundWarning")


def costs(models):
    solutions = [cwg.initial_solution(data) for data in models]
    assert all(one.is_feasible() for one in solutions)
    return np.array([*map(objective, solutions)])


@pytest.mark.slow
@pytest.mark.parametrize("make", [mixed_fleets.untidy, mixed_fleets.far_town])
def test_the_default_seed_is_never_far_above_pyvrp(make):
    models = [make(seed) for seed in range(1000, 1025)]
    theirs = [pyvrp.solve(data, MaxIterations(100)).cost() for data in models]
    assert (costs(models) <= 1.03 * np.array(theirs)).all()


def test_rivals_gain_over_one_annealing():
    models = [mixed_fleets.untidy(seed, 40) for seed in range(80)]
    with overridden({"rivals.count": 0, "trials.most_share": 0.1}):
        alone = costs(models)
    assert (costs(models) / alone).mean() < 0.998


def test_only_a_vehicle_that_matters_has_rivals():
    def has(data):
        problem = cwg.Problem.from_data(data)
        routes = cwg.construct(problem, effort=0)._routes
        return has_rivals(Incumbent(SearchSpace(problem), routes))

    assert has(mixed_fleets.far_town(0))
    assert not has(generated(60)) and not has(business.model("technicians", 150))
