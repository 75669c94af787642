"""A route gets another type of vehicle, with that type's depots and rates."""

from pyvrp_cwg.refine.moves.change_vehicle import MOVE
from tests.refine.searches import forced_outcomes, on_roads, plan


def test_it_swaps_types_or_takes_a_spare_vehicle():
    fleet = [
        {"start_depot": home, "end_depot": home, "unit_distance_cost": 1 + home}
        for home in range(3)
    ]
    routes = [[3, 4, 5], [6, 7]]
    found = forced_outcomes(MOVE, on_roads([{}] * 5, fleet, [{}] * 3), routes, [0, 1])
    assert {plan(routes, types) for types in ([1, 0], [2, 1], [0, 2])} <= found
