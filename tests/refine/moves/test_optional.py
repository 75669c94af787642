"""Moves that change which optional stops are served."""

from pyvrp_cwg.refine.moves import clear_area, trade_optional
from tests.refine.searches import forced_outcomes, on_roads
from tests.support import euclidean, make_data


def served(plans):
    return {frozenset(stop for _, route in plan for stop in route) for plan in plans}


def test_the_poorest_stops_make_room_for_a_heavy_rich_one():
    prizes = [900, 5000, 900, 5000, 900, 9000]
    clients = [{"delivery": [1], "required": False, "prize": one} for one in prizes]
    clients[5]["delivery"] = [3]
    data = on_roads(clients, [{"capacity": [5]}])
    found = served(forced_outcomes(trade_optional.MOVE, data, [[1, 2, 3, 4, 5]]))
    assert {2, 4, 6} in found


def test_a_town_that_does_not_pay_for_the_way_there_is_dropped():
    points = [(0, 0), (5, 0), *((1000 + at, at % 3) for at in range(20))]
    clients = [{}] + [{"required": False, "prize": 50}] * 20
    data = make_data(euclidean(points), clients, [{}])
    found = served(forced_outcomes(clear_area.MOVE, data, [[*range(1, 22)]]))
    assert {1} in found and all(1 in stops for stops in found)
