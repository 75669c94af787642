"""Timetables, ``evaluate`` and the ways to show a plan."""

import gc
import json
import pickle
import weakref

import numpy as np
import pytest
import pyvrp
from matplotlib.figure import Figure

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.standalone import construct
from tests import checker, randomised
from tests.day.models import Firm, members, named
from tests.support import (
    MAX_VALUE,
    cvrp,
    generated,
    is_drivable,
    make_data,
    needs_activities,
    objective,
)

pytestmark = pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
LINE = [(0, 0), (10, 0), (20, 0), (30, 0)]


def plans(count):
    """Our own, and PyVRP's random ones, which are mostly infeasible."""
    rng = np.random.default_rng(0)
    for seed in range(count):
        data = randomised.model(rng)
        built = cwg.construct(data, effort=0.05, seed=seed)
        yield data, built, built.to_solution(data)
        solution = pyvrp.Solution.make_random(data, pyvrp.RandomNumberGenerator(seed))
        yield data, cwg.evaluate(data, solution), solution


def test_times_costs_and_verdicts_are_pyvrps():
    verdicts = []
    for data, built, solution in plans(200):
        expected = objective(solution), is_drivable(data, solution)
        again = cwg.evaluate(data, built)
        assert (built.cost, built.feasible) == (again.cost, again.feasible) == expected
        assert bool(built.violations) != built.feasible
        verdicts.append(built.feasible)
        if built.feasible:
            assert checker.check(data, built) == (built.cost, [])
        if not (built.feasible or HAS_ACTIVITIES):
            continue  # older versions lay a late route out in other ways
        for rows, route in zip(checker.tours(built), solution.routes(), strict=True):
            if HAS_ACTIVITIES:
                ours = [(row.start, row.end) for row in rows]
                assert ours == [
                    (one.start_time, one.end_time) for one in route.schedule()
                ]
            else:
                assert rows[-1].end - rows[0].start == route.duration()
    assert 0.2 < np.mean(verdicts) < 0.8


@needs_activities
def test_a_row_says_who_is_where_and_with_what():
    clients = [
        {"delivery": [3], "service_duration": 5},
        {"pickup": [2], "tw_early": 40, "tw_late": 50},
    ]
    parcel = {"pickup_location": 2, "delivery_location": 3, "amount": [4], "name": "p"}
    van = {"capacity": [9], "name": "van", "start_late": 0, "reload_depots": [0]}
    data = named(LINE, clients, [van], shipments=[parcel])
    built = cwg.evaluate(data, {"van": ["a", "hub", "p", "b", "p"]})
    assert [row[3:] for row in built.timetable] == [
        ("start", 0, "hub", 0, 0, 0, 0, [3]),
        ("client", 0, "a", 1, 10, 10, 15, [0]),
        ("reload", 0, "hub", 0, 25, 25, 25, [0]),
        ("pickup", 0, "p", 2, 45, 45, 45, [4]),
        ("client", 1, "b", 2, 45, 45, 45, [6]),
        ("delivery", 0, "p", 3, 55, 55, 55, [2]),
        ("end", 0, "hub", 0, 85, 85, 85, [0]),
    ]
    assert {row[:3] for row in built.timetable} == {(0, 0, "van")}
    assert built.timetable[0]._fields == (
        *("route", "vehicle_type", "vehicle", "kind", "index", "name", "location"),
        *("arrival", "start", "end", "load"),
    )


@needs_activities
def test_evaluate_names_each_broken_limit():
    clients = [{"delivery": [6], "tw_late": 5}, {"delivery": [6]}, {"delivery": [1]}]
    van = {"capacity": [9], "name": "van", "max_distance": 30, "shift_duration": 20}
    data = named(LINE, clients, [van])
    assert cwg.evaluate(data, {"van": ["a", "b"]}).violations == [
        "Vehicle 'van' carries [12], but its capacity is [9].",
        "Vehicle 'van' is late for client 0 'a' (location 1), at 10 and not by 5.",
        "Vehicle 'van' takes 35, but its longest shift is 20.",
        "Vehicle 'van' is 40 long, but its limit is 30.",
        "No route serves client 2 'c' (location 3), which is required.",
    ]
    text = " ".join(cwg.evaluate(data, {"van": [["a", "hub", "b"], ["c"]]}).violations)
    assert "reloads at depot 0, where" in text and "2 routes, but 1 vehicle" in text


@needs_activities
@pytest.mark.parametrize(
    ("plan", "error", "words"),
    [
        ({"bike": ["a"]}, ValueError, "vehicle type 'bike', but none"),
        ({"van": ["z"]}, ValueError, "stop 'z', but none"),
        ({"van": ["twin"]}, ValueError, "stop 'twin', but 2"),
        ({"van": ["a", "a"]}, ValueError, "client 0, which is visited twice"),
        ({"van": ["p"]}, ValueError, "shipment 0 'p', but does not pick it up and"),
        ({"van": [1]}, TypeError, "1 in place of a stop's name"),
        ({"van": "a"}, TypeError, "'a' in their place"),
        ({None: ["a"]}, TypeError, "None in place of a vehicle's name"),
        (None, TypeError, "None in their place"),
    ],
)
def test_a_faulty_plan_is_named(plan, error, words):
    parcel = {"pickup_location": 2, "delivery_location": 3, "name": "p"}
    clients = [{}, {"name": "twin"}, {"name": "twin"}]
    data = named(LINE, clients, [{"name": "van"}], shipments=[parcel])
    with pytest.raises(error, match=words):
        cwg.evaluate(data, plan)


@needs_activities
def test_plans_match_by_name_where_names_are_unique_and_shared():
    firm = Firm(0, 40)
    built = cwg.construct(firm.data(range(40)), effort=0.1)
    shuffled = firm.data(firm.rng.permutation(40), firm.vans[::-1])
    assert objective(built.to_solution(shuffled)) == built.cost
    assert cwg.construct(shuffled, start=built, effort=0).cost == built.cost
    assert (
        cwg.initial_solution(shuffled, start=built, effort=0).distance() == built.cost
    )

    fewer = cwg.evaluate(firm.data(range(5, 45)), built)
    assert [row.name for row in fewer.left_out] == [
        f"order {at}" for at in range(40, 45)
    ]

    for order in firm.orders:
        order["name"] += " of tomorrow"
    assert cwg.evaluate(firm.data(range(40)), built).routes == built.routes
    with pytest.raises(ValueError, match="no vehicle type called 'van"):
        built.to_solution(firm.data(range(40), [firm.vans[-1] | {"num_available": 9}]))


@needs_activities
def test_its_own_routes_give_the_same_plan():
    rng = np.random.default_rng(1)
    for seed in range(80):
        data = randomised.model(rng)
        built = cwg.construct(data, effort=0.05, seed=seed)
        assert cwg.evaluate(data, built.routes).timetable == built.timetable
        if built.feasible:
            again = cwg.construct(data, start=built.routes, effort=0)
            assert again.cost <= built.cost and again.routes == built.routes, seed


@needs_activities
@pytest.mark.parametrize("copy", [lambda routes: routes, lambda routes: [*routes]])
def test_two_orders_at_one_address(copy):
    orders = [
        {"location": 1, "delivery": [9], "prize": prize, "required": False}
        for prize in (10, 5000)
    ]
    data = named([(0, 0), (100, 0)], orders, [{"capacity": [10]}])
    built = cwg.construct(data)
    assert (
        built.cost
        == cwg.construct(data, start=copy(built.routes), effort=0).cost
        == 210
    )


@needs_activities
@pytest.mark.parametrize("seed", range(8))
def test_stored_routes_find_their_orders_at_shared_addresses(seed):
    firm = Firm(seed, 90)
    orders = [
        one | {"location": 1 + at // 3} for at, one in enumerate(firm.orders[:90])
    ]
    van = firm.vans[0] | {"num_available": 12}
    problem = cwg.Problem.from_locations(
        **members(firm.town.points, orders, [van]), speed=9
    )
    built = cwg.construct(problem, effort=0.2)
    stored = cwg.evaluate(problem, json.loads(json.dumps(built.routes)))
    assert stored.feasible and (stored.routes, stored.cost) == (
        built.routes,
        built.cost,
    )


@needs_activities
@pytest.mark.parametrize("source", ["matrices", "plane", "roads"])
def test_maps_solutions_and_pickles(source):
    firm = Firm(3, 30)
    firm.orders[7] |= {"required": False, "delivery": [999]}
    problem = data = firm.data(range(30))
    if source != "matrices":
        more = {"roads": firm.roads} if source == "roads" else {"speed": 9}
        problem = cwg.Problem.from_locations(**firm.members(range(30)), **more)
        data = problem.to_data()
    built = cwg.construct(problem, effort=0.1)
    assert checker.check(data, built) == (objective(built.to_solution(data)), [])

    copy = pickle.loads(pickle.dumps(built))
    assert (copy.timetable, copy.routes) == (built.timetable, built.routes)
    features = json.loads(json.dumps(copy.to_geojson()))["features"]
    lines = [one["geometry"]["coordinates"] for one in features[: len(built.routes)]]
    assert lines == [
        firm.town.points[[0, *route, 0]].tolist() for route in built.routes
    ]
    assert len(features) == len(built.routes) + len(built.timetable) + 1
    assert features[-1]["geometry"]["coordinates"] == firm.town.points[8].tolist()
    assert features[-1]["properties"]["reason"] == "load"

    axes = Figure().add_subplot()
    assert copy.plot(axes) is axes
    assert [len(line.get_xdata()) for line in axes.lines] == [29, 1, 1]


def test_geojson_has_the_longitude_first():
    places = [(52.0, 5.0), (52.1, 5.2)]
    problem = cwg.Problem.from_coordinates(places, [0, 1], 1, geographic=True)
    line = cwg.construct(problem).to_geojson()["features"][0]["geometry"]
    assert line["coordinates"] == [[5.0, 52.0], [5.2, 52.1], [5.0, 52.0]]


def test_a_result_lets_large_matrices_go(monkeypatch):
    monkeypatch.setattr(construct, "_MOST_HELD", 0)
    problem = cwg.Problem.from_data(generated(20))
    built, alive = cwg.construct(problem), weakref.ref(problem.geometry)
    del problem
    gc.collect()
    assert alive() is None and checker.check(generated(20), built) == (built.cost, [])


def test_geojson_cuts_a_route_at_the_antimeridian():
    points = [(-17, 179.5), (-16, 180.5)]
    problem = cwg.Problem.from_coordinates(points, [0, 1], 1, geographic=True)
    geometry = cwg.construct(problem).to_geojson()["features"][0]["geometry"]
    assert geometry["type"] == "MultiLineString"
    assert geometry["coordinates"][1] == [[-180, -16.5], [-179.5, -16], [-180, -16.5]]


@needs_activities
def test_geojson_has_no_nan():
    data = cvrp([[0, 1], [1, 0]], [0, 1], 1)
    places = [pyvrp.Location(3, 4), pyvrp.Location(float("nan"), 0)]
    shapes = cwg.construct(data.replace(locations=places)).to_geojson()
    json.dumps(shapes, allow_nan=False)
    known = [bool(one["geometry"]) for one in shapes["features"]]
    assert known == [False, True, False, True]


def test_a_forbidden_edge_is_not_feasible():
    data = make_data([[0, MAX_VALUE], [1, 0]], [{}], [{}])
    for built in cwg.construct(data), cwg.evaluate(data, [[1]]):
        assert not built.feasible and built.violations == [
            "Route 0 drives from location 0 to 1, but that edge is missing or "
            "forbidden."
        ]


@needs_activities
def test_a_route_number_is_given_where_the_name_is_not_enough():
    van = {"name": "van", "max_distance": 1, "num_available": 2}
    (sentence,) = cwg.evaluate(named(LINE[:2], [{}], [van]), [[1]]).violations
    assert sentence.startswith("Vehicle 'van' on route 0 is 20 long")
