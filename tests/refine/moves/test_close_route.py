"""The other routes absorb one."""

import pytest

from pyvrp_cwg.refine.moves.close_route import MOVE
from tests.refine.searches import FLEETS, forced_outcomes, on_roads, plan


@pytest.mark.parametrize("fleet", FLEETS)
def test_one_route_goes_and_the_other_keeps_its_order(fleet):
    routes = [[1, 2, 3], [4, 5, 6]]
    found = forced_outcomes(MOVE, on_roads([{}] * 6, fleet), routes)
    assert len(found) > 1
    for ((_, route),) in found:
        assert any([stop for stop in route if stop in kept] == kept for kept in routes)


def test_stops_that_pay_nowhere_else_are_dropped():
    data = on_roads([{"required": False, "prize": 1}] * 2, [{}])
    assert forced_outcomes(MOVE, data, [[1, 2]]) == {plan([])}
