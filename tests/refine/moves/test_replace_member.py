"""Another member of a client group, in the same place."""

from pyvrp_cwg.refine.moves.replace_member import MOVE
from tests.refine.searches import forced_outcomes, on_roads, plan


def test_it_reaches_each_member_that_is_in_time():
    clients = [{}, {}, {}, {"tw_late": 1}, {}, {}]
    data = on_roads(clients, [{}], groups=[([1, 2, 3, 4], True)])
    assert forced_outcomes(MOVE, data, [[1, 2, 6]]) == {
        plan([[1, 3, 6]]),
        plan([[1, 5, 6]]),
    }
