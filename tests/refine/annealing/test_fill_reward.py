"""The reward for full routes."""

import numpy as np

from tests.refine.searches import search_on
from tests.support import cvrp, euclidean


def test_the_fill_reward_fills_routes_to_the_brim():
    rng = np.random.default_rng(1)
    demands = np.append(0, rng.integers(5, 30, 150))
    data = cvrp(euclidean(rng.integers(0, 500, (151, 2))), demands, 100)
    full = []
    for fill_reward in 0.0, 2.5:
        search = search_on(data, 0)
        search.weigh_violations(1e9)
        search.run(5000, 0.3, fill_reward=fill_reward)
        full.append(
            sum(demands[one].sum() == 100 for one in search.routes().as_lists())
        )
    assert full[1] > 1.5 * full[0]
