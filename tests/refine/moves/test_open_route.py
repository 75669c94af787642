"""A spare vehicle starts a route."""

from pyvrp_cwg.refine.moves.open_route import MOVE
from tests.refine.searches import forced_outcomes, on_roads


def test_it_serves_stops_that_pay_only_together():
    data = on_roads([{"required": False, "prize": 150}] * 5, [{"fixed_cost": 300}])
    assert any(len(route) == 5 for ((_, route),) in forced_outcomes(MOVE, data, []))


def test_it_puts_another_type_to_work():
    data = on_roads([{}] * 6, [{}, {"unit_distance_cost": 2}])
    found = forced_outcomes(MOVE, data, [[1, 2, 3, 4, 5, 6]])
    assert any([kind for kind, _ in one] == [0, 1] for one in found)
