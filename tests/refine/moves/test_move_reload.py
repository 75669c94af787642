"""A reload moves along its route, or to another depot."""

from itertools import product

from pyvrp_cwg.refine.moves.move_reload import MOVE
from tests.refine.searches import forced_outcomes, on_roads, plan


def test_it_reaches_every_feasible_reload():
    van = {"capacity": [3], "reload_depots": [0, 1], "max_reloads": 1}
    data = on_roads([{"delivery": [1]}] * 4, [van], ({}, {}))
    found, stops = forced_outcomes(MOVE, data, [[2, 3, 0, 4, 5]]), [2, 3, 4, 5]
    expected = {
        plan([[*stops[:at], depot, *stops[at:]]])
        for at, depot in product((1, 2, 3), (0, 1))
    }
    assert found >= expected - {plan([[2, 3, 0, 4, 5]])}
    for ((_, route),) in found:
        assert [stop for stop in route if stop > 1] == stops and len(route) <= 5
