"""Whether time is spent on doing without a vehicle."""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.refine import Incumbent, SearchSpace
from pyvrp_cwg.refine.stages.fewer_vehicles import _stake
from tests.support import euclidean, make_data


@pytest.mark.parametrize(("depot", "is_distant"), [(500, False), (20_000, True)])
def test_a_type_for_each_van_does_not_make_the_depot_distant(depot, is_distant):
    points = np.random.default_rng(0).uniform(0, 1000, (201, 2))
    points[0] = depot

    def stake(vans):
        data = make_data(euclidean(points), [{"delivery": [1]}] * 200, vans)
        problem = cwg.Problem.from_data(data)
        routes = cwg.construct(problem, effort=0)._routes
        return _stake(Incumbent(SearchSpace(problem), routes))

    alike = [{"num_available": 60, "capacity": [4]}]
    named = [{"name": str(van), "capacity": [4]} for van in range(60)]
    assert stake(named) == pytest.approx(stake(alike), rel=0.1)
    assert (stake(named) > 0) == is_distant
