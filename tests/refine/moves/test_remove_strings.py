"""String removal, and the insertions that follow."""

import pytest

from pyvrp_cwg.refine.moves.remove_strings import MOVE
from tests.refine.searches import FLEETS, forced_outcomes, on_roads


@pytest.mark.parametrize("fleet", FLEETS)
def test_every_stop_comes_back(fleet):
    routes = [[*range(1, 9)], [*range(9, 17)]]
    assert len(forced_outcomes(MOVE, on_roads([{}] * 16, fleet), routes)) > 100


def test_it_serves_optional_stops_that_pay():
    clients = [{}, {}, {"required": False, "prize": 1000}]
    found = forced_outcomes(MOVE, on_roads(clients, [{}]), [[1, 2]])
    assert any(sorted(route) == [1, 2, 3] for ((_, route),) in found)
