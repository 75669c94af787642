"""The savings routes that a mixed fleet starts from."""

import pyvrp_cwg as cwg
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.seeding.starts import Starter
from pyvrp_cwg.seeding.stats import Stats
from tests.support import make_data


def test_a_mixed_fleet_starts_small_only_if_that_is_nearly_level():
    """Two clients lie together, far off. A large vehicle has a rate of 99."""
    lengths, clients = (
        [[0, 100, 100], [100, 0, 0], [100, 0, 0]],
        [{"delivery": [1]}] * 2,
    )
    for rate, num_routes in (49, 2), (50, 2), (52, 1):
        small = {"num_available": 3, "capacity": [1], "unit_distance_cost": rate}
        large = {"num_available": 1, "capacity": [2], "unit_distance_cost": 99}
        space = SearchSpace(
            cwg.Problem.from_data(make_data(lengths, clients, [small, large]))
        )
        starter = Starter(space, "cpu", Run(), Stats())
        start = starter.try_smaller_vehicles(starter.first_pass(cwg.SavingsParams(), 1))
        assert start.routes.num_routes == num_routes, rate
