"""Ejection chains mend the violation of a good move."""

import numpy as np
import pytest

from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.refine.moves import exchange_segments
from pyvrp_cwg.refine.moves.catalogue import table_of
from pyvrp_cwg.refine.tuning import overridden
from tests.refine.searches import search_on
from tests.support import cvrp, euclidean, make_data, objective

FULL = {"num_available": 8, "capacity": [15]}
# What each client and the vehicles add to full routes.
LIMITS = {
    "load": ({}, FULL),
    "load and windows": ({"tw_late": 10**4}, FULL),
    "load and reloads": (
        {},
        FULL | {"num_available": 4, "reload_depots": [0], "max_reloads": 1},
    ),
    "duration": (
        {"service_duration": 60},
        {"num_available": 20, "capacity": [99], "shift_duration": 1600},
    ),
}


def gains_when_stuck(data, seed, stuck, helped):
    """Of exchanges alone, first under the settings that have run dry, then others."""
    search, costs = search_on(data, seed), []
    moves = table_of(exchange_segments.MOVE)
    search.weigh_violations(1e9)
    # Some anchors are seldom drawn.
    for work, (weight, pairs) in (60_000, stuck), (6000, stuck), (6000, helped):
        search.state.tuned["ejection"]["pairs"] = pairs
        search.anneal(work, 0.0, moves, overload_weight=weight)
        solution = to_solution(data, search.space.problem, search.routes())
        assert solution.is_feasible() and search.cost == objective(solution)
        costs.append(search.cost)
    return -np.diff(costs)


@pytest.fixture(autouse=True)
def own_settings():
    """Leaving drops the record of settings, which these tests write to."""
    with overridden({"ejection.pairs": 1}):
        yield


@pytest.mark.parametrize("limit", LIMITS)
def test_ejection_chains_shorten_full_routes_where_exchanges_alone_are_stuck(limit):
    rng, gains, (client, vehicle) = np.random.default_rng(2), [], LIMITS[limit]
    for seed in range(8):
        lengths = euclidean(rng.integers(0, 500, (121, 2)))
        data = make_data(lengths, [{"delivery": [1]} | client] * 120, [vehicle])
        gains.append(gains_when_stuck(data, seed, (0.0, 0), (0.1, 0)))
    without, relieved = np.sum(gains, axis=0)
    assert relieved > 10 * without + 100


def test_swaps_shorten_short_routes_where_no_stop_fits_elsewhere():
    rng, gains = np.random.default_rng(3), []
    for seed in range(8):
        lengths = euclidean(rng.integers(0, 500, (121, 2)))
        data = cvrp(lengths, rng.integers(50, 100, 121), 300)
        gains.append(gains_when_stuck(data, seed, (0.1, 0), (0.1, 160)))
    without, swapped = np.sum(gains, axis=0)
    assert swapped > 10 * without + 100
