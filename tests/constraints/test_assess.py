"""The order of plans by their flaws."""

import numpy as np

import pyvrp_cwg as cwg
from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.problem.routes import routes_of
from tests.support import MAX_VALUE, cvrp


def test_each_forbidden_edge_outweighs_any_overload():
    lengths = 5 - 5 * np.eye(3, dtype=np.int64)
    lengths[0, 1:] = MAX_VALUE
    problem = cwg.Problem.from_data(cvrp(lengths, [0, 9, 9], 10))
    one, two = (
        assess(problem, constraints_of(problem), routes_of(visits, [0] * len(visits)))
        for visits in ([[1, 2]], [[1], [2]])
    )
    assert (one.num_forbidden, two.num_forbidden) == (1, 2)
    assert two.feasible_to_pyvrp and not one.feasible_to_pyvrp and one.rank < two.rank
