"""Relocations and exchanges, against a list of them all."""

from itertools import product

import pytest

from pyvrp_cwg.refine.moves.exchange_segments import MOVE
from tests.refine.searches import FLEETS, forced_outcomes, on_roads, plan


def naive_exchanges(routes):
    """On one list, where 0 parts the two routes."""
    walk = [*routes[0], 0, *routes[1]]
    spans = [
        (first, last)
        for first in range(len(walk) + 1)
        for last in range(first, min(first + 3, len(walk)) + 1)
        if 0 not in walk[first:last]
    ]
    for (a, b), (c, d), way in product(spans, spans, (1, -1)):
        if b <= c:
            new = walk[:a] + walk[c:d][::way] + walk[b:c] + walk[a:b][::way] + walk[d:]
            yield plan([new[: new.index(0)], new[new.index(0) + 1 :]])


@pytest.mark.parametrize("fleet", FLEETS)
def test_it_exchanges_two_short_segments(fleet):
    routes = [[1, 2, 3, 4, 5], [6, 7, 8, 9]]
    found = forced_outcomes(MOVE, on_roads([{}] * 9, fleet), routes)
    assert len(found) > 30 and found <= set(naive_exchanges(routes))
