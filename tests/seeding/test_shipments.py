"""Shipments of every shape, and at the depot."""

import numpy as np
import pytest
import pyvrp
from pyvrp.stop import MaxIterations

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.constraints.assess import Assessed
from pyvrp_cwg.refine import Presolved, SearchSpace
from pyvrp_cwg.refine.presolve.depot_shipments import shipments_as_clients
from pyvrp_cwg.refine.schedule.schedule import is_tight
from pyvrp_cwg.refine.tuning import overridden
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings
from tests import business, shipments
from tests.support import MAX_VALUE, euclidean, make_data, needs_activities, objective

pytestmark = needs_activities


@pytest.mark.parametrize("kind", shipments.KINDS)
def test_the_construction_is_feasible_and_the_seed_beats_pyvrps_first_steps(kind):
    data = shipments.model(kind, 120)
    for seed in range(5):
        assert cwg.initial_solution(data, effort=0, seed=seed).is_feasible()
    theirs = pyvrp.solve(data, MaxIterations(100)).cost()
    assert objective(cwg.initial_solution(data)) <= theirs


def test_each_truckload_finds_a_truck_without_mending():
    from tests.cases import untidy

    problem = cwg.Problem.from_data(untidy.full_loads()[0])
    for seed in range(10):
        built = cwg.construct(problem, effort=0, seed=seed)
        assert built.feasible and built.stats.iterations < 400


@pytest.mark.parametrize("name", ["from_one_warehouse", "to_one_place"])
def test_shipments_at_the_depot_cost_what_clients_do(name):
    from tests.cases import untidy

    plain, worded = untidy.plain_town()[0], getattr(untidy, name)()[0]
    as_clients, found = map(cwg.initial_solution, (plain, worded))
    assert found.is_feasible() and objective(found) < 1.01 * objective(as_clients)


def depot_model(rng):
    """Some have a deadline or a service at the depot, which a client cannot have."""

    def maybe(chance, **fields):
        return fields if rng.random() < chance else {}

    jobs, share = [], rng.choice([0, 0.5, 1])
    for place in range(1, 16):
        ends = ["pickup", "delivery"][:: 1 if rng.random() < share else -1]
        opens = int(rng.integers(100))
        jobs.append(
            {f"{ends[0]}_location": 0, f"{ends[1]}_location": place}
            | {"amount": [int(rng.integers(1, 6))], f"{ends[1]}_service_duration": 3}
            | maybe(0.3, pickup_tw_early=opens)
            | maybe(0.3, **{f"{ends[1]}_tw_late": opens + 300})
            | maybe(0.2, required=False, prize=int(rng.integers(60)))
            | maybe(0.01, **{f"{ends[0]}_tw_late": 150})
            | maybe(0.01, **{f"{ends[0]}_service_duration": 9})
        )
    van = {"num_available": int(rng.integers(2, 9)), "capacity": [12]}
    van |= maybe(0.5, fixed_cost=50) | maybe(0.5, shift_duration=500)
    lengths = euclidean(rng.integers(0, 40, (16, 2)))
    return make_data(
        lengths, [], [van | maybe(0.3, unit_duration_cost=1)], shipments=jobs
    )


def test_routes_for_clients_cost_the_same_as_shipments():
    rng, checked = np.random.default_rng(0), 0
    for _ in range(60):
        data = depot_model(rng)
        user = Presolved(SearchSpace(cwg.Problem.from_data(data)))
        start = Assessed(*build(user.space, Settings(0))[:2])
        wording = user.then(shipments_as_clients(user.problem, start))
        if wording.problem.num_shipments:
            continue
        routes, verdict, _ = build(wording.space, Settings(0.05))
        solution = to_solution(data, wording.original.problem, wording.restore(routes))
        assert solution.is_feasible() and objective(solution) == verdict.cost
        checked += 1
    assert 30 < checked < 60


def test_the_ends_at_a_hub_have_neighbours_that_go_their_way():
    space = SearchSpace(cwg.Problem.from_data(shipments.model("one_destination", 400)))
    problem, lengths = space.problem, space.problem.geometry.distances[0]
    origins, deliveries = problem.sites[problem.stops["partner"]], np.arange(2, 401, 2)
    near = origins[space.neighbours[deliveries, :5]]
    apart = lengths[origins[deliveries, None], near]
    assert np.median(apart) < np.median(lengths) / 5


def late_trips(rng):
    """Two vans that reload, and cannot keep the windows."""
    opens, widths = (
        rng.integers(0, 300, 16).tolist(),
        rng.integers(40, 400, 16).tolist(),
    )
    clients = [
        {"delivery": [int(rng.integers(1, 10))], "tw_early": at, "tw_late": at + width}
        for at, width in zip(opens[:10], widths)
    ]
    jobs = [
        {"pickup_location": 11 + index, "delivery_location": 1 + index, "amount": [1]}
        | {"pickup_tw_early": at, "pickup_tw_late": at + widths[10 + index]}
        for index, at in enumerate(opens[10:])
    ]
    lengths, times = rng.integers(1, 80, (2, 17, 17)) * (1 - np.eye(17, dtype=int))
    van = {"num_available": 2, "capacity": [12], "reload_depots": [0]}
    return make_data([lengths], clients, [van], [{}], [times], (), jobs)


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_shipments_never_ride_through_a_reload_of_a_late_route():
    """There a stop can be due sooner than the one before it. Bounds checks see this."""
    for seed in range(85):
        data = late_trips(np.random.default_rng(seed))
        for route in cwg.initial_solution(data, seed=seed).routes():
            on_board = set()
            for step in route:
                on_board ^= {step.idx} if step.is_shipment() else set()
                assert not (step.is_depot() and on_board), seed


def test_a_shipment_rides_round_a_forbidden_edge():
    """Its ends are joined only through another stop."""
    lengths = euclidean([(place, 0) for place in range(16)])
    lengths[13, 15] = MAX_VALUE
    job = {
        "pickup_location": 13,
        "delivery_location": 15,
        "required": False,
        "prize": 99,
    }
    clients = [{"location": place} for place in (*range(1, 13), 14)]
    data = make_data(lengths, clients, [{"tw_late": 1000}], shipments=[job])
    with overridden({"work.unpruned": 0}):
        assert objective(cwg.initial_solution(data)) == 30


def test_a_nearly_full_fleet_with_windows_keeps_shipments_whole():
    """Its search passes through overloads, which moving half a shipment would mend."""
    for seed in range(12):
        town = business.Town(np.random.default_rng(seed), 30)
        orders = town.orders(18, share=0.3)
        parcels = [
            {"pickup_location": at, "delivery_location": at + 6, "amount": [9]}
            for at in range(19, 25)
        ]
        room = int(sum(one["delivery"][0] for one in orders) / 3 * 1.04)
        data = town.data(orders, [business.van(3, room)], shipments=parcels)
        assert is_tight(SearchSpace(cwg.Problem.from_data(data)))
        built = cwg.construct(data, effort=0.5, seed=seed)
        solution = built.to_solution(data)
        assert (built.cost, built.feasible) == (
            objective(solution),
            solution.is_feasible(),
        )
