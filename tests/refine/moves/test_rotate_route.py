"""Another first stop, on the same loop."""

import pytest

from pyvrp_cwg.refine.moves.rotate_route import MOVE
from tests.refine.searches import FLEETS, forced_outcomes, on_roads, plan


@pytest.mark.parametrize("fleet", FLEETS[1:])
def test_it_reaches_every_rotation(fleet):
    route = [1, 2, 3, 4, 5]
    found = forced_outcomes(MOVE, on_roads([{}] * 5, fleet), [route])
    assert found == {plan([route[at:] + route[:at]]) for at in range(1, 5)}
