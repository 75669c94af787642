"""2-opt and 2-opt*, against a list of them all."""

from itertools import combinations, permutations, product

import pytest

from pyvrp_cwg.refine.moves.swap_edges import MOVE
from tests.refine.searches import FLEETS, forced_outcomes, on_roads, plan


def naive_swaps(routes):
    for one, other in permutations(routes):
        for first, last in combinations(range(len(one) + 1), 2):
            yield plan([one[:first] + one[first:last][::-1] + one[last:], other])
        for cut, at in product(range(len(one) + 1), range(len(other) + 1)):
            yield plan([one[:cut] + other[at:], other[:at] + one[cut:]])
            yield plan([one[:cut] + other[:at][::-1], one[cut:][::-1] + other[at:]])


@pytest.mark.parametrize("fleet", FLEETS)
def test_it_swaps_two_edges(fleet):
    routes = [[1, 2, 3, 4], [5, 6, 7]]
    found = forced_outcomes(MOVE, on_roads([{}] * 7, fleet), routes)
    assert len(found) > 10 and found <= set(naive_swaps(routes))
