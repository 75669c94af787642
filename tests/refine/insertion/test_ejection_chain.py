"""Ejection chains mend the overload of a good move."""

import numpy as np

from pyvrp_cwg.refine.moves import exchange_segments
from pyvrp_cwg.refine.moves.catalogue import table_of
from tests.refine.searches import search_on
from tests.support import cvrp, euclidean, objective, solution_of


def test_ejection_chains_shorten_full_routes_where_exchanges_alone_are_stuck(
    monkeypatch,
):
    rng, gains = np.random.default_rng(2), []
    only_exchanges = table_of(exchange_segments.MOVE)
    for seed in range(8):
        lengths = euclidean(rng.integers(0, 500, (121, 2)))
        data, costs = cvrp(lengths, [0] + [1] * 120, 15, fleet=8), []
        search = search_on(data, seed)
        monkeypatch.setattr(search, "_moves", only_exchanges)
        search.weigh_violations(1e9)
        search.run(60_000, 0.0, overload_weight=0.0)  # some anchors are seldom drawn
        for overload_weight in 0.0, 0.0, 0.1:
            search.run(6000, 0.0, overload_weight=overload_weight)
            solution = solution_of(data, search.routes().as_lists())
            assert solution.is_feasible() and search.cost == objective(solution)
            costs.append(search.cost)
        gains.append(-np.diff(costs))
    without, relieved = np.sum(gains, axis=0)
    assert relieved > 10 * without + 100
