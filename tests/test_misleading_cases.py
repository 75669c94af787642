"""The right values of the models in ``cases/misleading.py``."""

from itertools import permutations

import pytest
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES

if not HAS_ACTIVITIES:
    pytest.skip("needs PyVRP 0.14", allow_module_level=True)

from tests.cases import misleading
from tests.cases.misleading import clients_of, cost


def test_shipments_that_weigh_nothing():
    assert [*misleading.letters()] == [True] * 8


def test_savings_are_exact_where_routes_end_elsewhere():
    """A plain list of d(i, end) + d(start, j) - 0.9 d(i, j) gives this cost."""
    first, *others = misleading.ending_elsewhere()
    assert first.cost == 235_659
    assert [one.routes for one in others] == [first.routes] * 3


@pytest.mark.parametrize("effort", [0.1, 1, 10])
def test_the_road_to_another_town_beats_a_dear_van_there(effort):
    plan = cwg.initial_solution(misleading.two_towns(), effort=effort)
    assert cost(plan) < 1.01 * 10_685


@pytest.mark.parametrize("effort", [0, 0.01, 1])
def test_a_start_keeps_its_last_call_at_the_landfill(effort):
    data = misleading.landfill()
    start = cwg.initial_solution(data, effort=5)
    assert cost(start) == 844
    assert cost(cwg.initial_solution(data, start=start, effort=effort)) <= 844


@pytest.mark.slow
def test_bins_to_one_tip_cost_what_they_do_as_clients():
    as_shipments, as_clients = misleading.bins_to_one_tip()
    assert as_shipments < 1.01 * min(as_clients, 332_571)


@pytest.mark.parametrize(
    "improve",
    [
        lambda data, start: cwg.initial_solution(data, start=start, effort=3),
        lambda data, start: cwg.initial_population(data, 3, start=start)[-1],
        lambda data, start: (
            cwg.solve(data, MaxIterations(200), initial_solution=start).best
        ),
    ],
)
def test_named_drivers_keep_as_many_stops_as_they_can(improve):
    data, start = misleading.named_drivers()
    old = {k: one.vehicle_type() for one in start.routes() for k in clients_of(one)}
    plan = improve(data, start)

    def kept(vans):
        pairs = zip(plan.routes(), vans)
        return sum(old[k] == van for one, van in pairs for k in clients_of(one))

    most = max(map(kept, permutations(range(6))))
    assert cost(plan) < cost(start)
    assert kept(one.vehicle_type() for one in plan.routes()) == most > 30


def test_late_stops_leave_the_others_in_their_order():
    is_in_order, total = misleading.late_stops()
    assert is_in_order and total < 9_420
    assert all(next(misleading.late_stops(seed)) for seed in range(24))


def test_an_overbooked_day_takes_less_work_than_a_seed_with_room():
    roomy, overbooked = (
        cwg.Problem.from_data(misleading.overbooked(share)) for share in (1.1, 0.9)
    )
    with pytest.warns(
        cwg.SeedWarning, match="3076 exceeds the fleet's capacity of 2760"
    ):
        built = cwg.construct(overbooked, effort=0)
    assert built.stats.iterations < cwg.construct(roomy).stats.iterations / 2


def test_each_order_has_its_name_and_its_own_cause():
    cause = r"load of client 0 'heavy'.*client 1 'early' \(location 2\) in time"
    with pytest.warns(cwg.SeedWarning, match=cause):
        assert [*misleading.two_causes()] == [False]


def test_more_effort_keeps_the_optimum():
    assert [*misleading.more_effort()] == [72_423] * 2
