"""A route's tail goes to a spare vehicle, or to the end of another route."""

from itertools import permutations

from pyvrp_cwg.refine.moves.split_route import MOVE
from tests.refine.searches import FLEETS, forced_outcomes, on_roads, plan


def test_it_reaches_every_split_and_join():
    routes, expected = [[1, 2, 3], [4, 5]], set()
    for one, other in permutations(routes):
        for at in range(len(one)):
            expected |= {
                plan([one[:at], one[at:], other]),
                plan([one[:at], other + one[at:]]),
            }
    found = forced_outcomes(MOVE, on_roads([{}] * 5, FLEETS[2]), routes, tries=600)
    assert found == expected - {plan(routes)}


def test_a_route_can_become_a_trip_of_another():
    van = {"num_available": 2, "capacity": [2], "reload_depots": [0]}
    found = forced_outcomes(
        MOVE, on_roads([{"delivery": [1]}] * 4, [van]), [[1, 2], [3, 4]]
    )
    assert {plan([[1, 2, 0, 3, 4]]), plan([[3, 4, 0, 1, 2]])} <= found
