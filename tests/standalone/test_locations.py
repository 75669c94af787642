"""Any model without a matrix."""

import numpy as np
import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.problem import narrow, neighbours
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.refine.space import space
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from tests import randomised
from tests.standalone.models import (
    SPEED,
    arguments_of,
    fleet_model,
    judged,
    needs_locations,
    straight_lines,
    with_matrices,
)
from tests.support import objective

pytestmark = [
    needs_locations,
    pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning"),
]


def test_small_models_are_costed_as_by_pyvrp_at_any_speed():
    rng, feasible = np.random.default_rng(0), 0
    for seed in range(80):
        model = arguments_of(randomised.model(rng), rng)
        speed = float(rng.choice([0.4, 1, 2, 7.3]))
        built = cwg.construct(
            cwg.Problem.from_locations(**model, speed=speed), seed=seed
        )
        solution = judged(with_matrices(model, *straight_lines(model, speed)), built)
        assert solution.is_feasible() == built.feasible, seed
        if built.feasible:
            assert built.cost == objective(solution), seed
            feasible += 1
    assert feasible > 30


@pytest.mark.parametrize("speed", [0.3, 1, 2.5, 40])
def test_savings_in_a_crowd_equal_those_from_matrices(speed, monkeypatch):
    """Short legs and tight limits, so that the rounding of times matters."""
    monkeypatch.setattr(CpuBackend, "crowd", 0)
    monkeypatch.setattr(CpuBackend, "most_waste", 0)
    rng = np.random.default_rng(1)
    for _ in range(15):
        unit = int(100 / speed) + 1
        opens = rng.integers(0, 2 * unit, 80).tolist()
        model = {
            "locations": [pyvrp.Location(*xy) for xy in rng.uniform(0, 60, (81, 2))],
            "clients": [
                pyvrp.Client(1 + at, [1], tw_early=time, tw_late=time + unit)
                for at, time in enumerate(opens)
            ],
            "depots": [pyvrp.Depot(0)],
            "vehicle_types": [
                pyvrp.VehicleType(80, [12], tw_late=4 * unit, shift_duration=2 * unit)
            ],
        }
        data = with_matrices(model, *straight_lines(model, speed))
        both = (
            cwg.Problem.from_locations(**model, speed=speed),
            cwg.Problem.from_data(data),
        )
        ours, theirs = (cwg.construct(one, effort=0).routes for one in both)
        assert ours == theirs and 6 < len(ours) < 60


@pytest.mark.slow
def test_the_search_on_the_plane_itself_keeps_to_the_speed(monkeypatch):
    monkeypatch.setattr(narrow, "MOST_ENTRIES", 0)
    model = fleet_model(150)
    problem = cwg.Problem.from_locations(**model, speed=SPEED)
    built = cwg.construct(problem)
    solution = judged(with_matrices(model, *straight_lines(model, SPEED)), built)
    assert solution.is_feasible() and built.cost == objective(solution)
    assert built.cost < 0.95 * cwg.construct(problem, effort=0).cost


def test_neighbours_of_a_large_problem_heed_windows(monkeypatch):
    """Its twin reads every pair."""
    problem = cwg.Problem.from_locations(**fleet_model(3000), speed=SPEED)
    exact = SearchSpace(problem).nearest_stops(10)[3:]
    monkeypatch.setattr(space, "LARGEST_FULL_SCAN", 0)
    monkeypatch.setattr(neighbours, "_CELL", 128)
    nearby = SearchSpace(problem).nearest_stops(10)[3:]
    by_distance = (
        3 + neighbours.nearest_on_plane(problem.geometry, problem.sites[3:], 10).places
    )
    assert (nearby == exact).mean() > 0.99 and (by_distance == exact).mean() < 0.7


def test_x_is_the_longitude():
    paris, lyon = pyvrp.Location(2.3522, 48.8566), pyvrp.Location(4.8357, 45.7640)
    model = [pyvrp.Client(1)], [pyvrp.Depot(0)], [pyvrp.VehicleType()]
    problem = cwg.Problem.from_locations([paris, lyon], *model, geographic=True)
    assert cwg.construct(problem).cost == pytest.approx(2 * 391_500, rel=0.002)
    with pytest.raises(ValueError, match=r"Location 1 has latitude 151.*x is the long"):
        cwg.Problem.from_locations(
            [paris, pyvrp.Location(-34, 151)], *model, geographic=True
        )


def faults():
    client, vehicle, group = pyvrp.Client, pyvrp.VehicleType, pyvrp.ClientGroup
    member = client(1, required=False, group=0)
    yield {"clients": [client(2)]}, "Client 0 is at location 2"
    yield {"depots": [pyvrp.Depot(5)]}, "Depot 0 is at location 5"
    yield (
        {"shipments": [pyvrp.Shipment(1, 9)]},
        "delivery of shipment 0 is at location 9",
    )
    yield {"depots": []}, "depots must not be empty"
    yield {"vehicle_types": []}, "vehicle_types must not be empty"
    yield {"clients": [client(1, [3])]}, r"Client 0 has delivery \[3\]"
    yield {"vehicle_types": [vehicle(), vehicle(1, [3])]}, "Vehicle type 1 has capacity"
    yield {"shipments": [pyvrp.Shipment(0, 1, amount=[1])]}, "Shipment 0 has amount"
    yield {"vehicle_types": [vehicle(end_depot=1)]}, "uses depot 1"
    yield {"vehicle_types": [vehicle(reload_depots=[4])]}, "uses depot 4"
    yield {"vehicle_types": [vehicle(profile=1)]}, "profile 1"
    yield {"vehicle_types": [vehicle(tw_early=99)]}, "no time at which depot 0 is open"
    yield {"groups": [group([])]}, "Group 0 is empty"
    yield {"groups": [group([0])]}, "Group 0 lists client 0"
    yield {"clients": [member]}, "no such group lists it"
    yield {"clients": [member], "groups": [group([0, 7])]}, "lists client 7"
    yield {"clients": [client(1, group=0)], "groups": [group([0])]}, "required=False"


def test_what_pyvrp_refuses_is_refused_by_name():
    model = {
        "locations": [pyvrp.Location(0, 0), pyvrp.Location(300, 400)],
        "clients": [pyvrp.Client(1)],
        "depots": [pyvrp.Depot(0, tw_late=50)],
        "vehicle_types": [pyvrp.VehicleType()],
    }
    assert cwg.construct(cwg.Problem.from_locations(**model, speed=20)).feasible
    for change, message in faults():
        with pytest.raises((ValueError, IndexError)):
            with_matrices(model | change, *straight_lines(model, 1))
        with pytest.raises(ValueError, match=message):
            cwg.Problem.from_locations(**model | change)
    for change, message in (
        ({"speed": 0}, "speed must be above 0"),
        ({"speed": 1e-300}, "Durations as large as"),
        ({"scale": -1}, "scale must be"),
        ({"locations": [pyvrp.Location(0, np.nan)] * 2}, "row 0 is NaN"),
        ({"locations": [(0, 0), (1, 1)]}, r"locations\[0\] must be a pyvrp.Location"),
        ({"clients": None}, "clients must be a list of pyvrp.Client"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            cwg.Problem.from_locations(**model | change)
