from pyvrp_cwg.refine.moves.hand_over_block import MOVE
from tests.refine.searches import forced_outcomes, on_roads, plan
from tests.support import needs_activities


@needs_activities
def test_whole_blocks_move_or_swap():
    jobs = [{"pickup_location": at % 2, "delivery_location": 2} for at in range(4)]
    data = on_roads([], [{"num_available": 2}], [{}] * 3, shipments=jobs)
    a, b, c = [3, 5, 4, 6], [7, 8], [9, 10]
    assert forced_outcomes(MOVE, data, [a + b, c], tries=600) == {
        *(plan([b, a + c]), plan([b, c + a]), plan([c + b, a])),
        *(plan([a, b + c]), plan([a + c, b])),
        *(plan([c + a + b]), plan([a + c + b]), plan([a + b + c])),
    }
