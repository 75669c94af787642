"""Each reason is held to PyVRP's verdict on every way to add the job."""

from collections import Counter

import numpy as np
import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.day import insertions
from pyvrp_cwg.day.hosts import Hosts
from tests import business, checker, randomised
from tests.day.models import Firm, named
from tests.support import MAX_VALUE, make_data, needs_activities

pytestmark = [
    needs_activities,
    pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning"),
]


def activity(kind, index):
    kind = "depot" if kind == "reload" else kind
    return pyvrp.Activity(getattr(pyvrp.ActivityType, kind.upper()), index)


def route_cost(route):
    return route.fixed_vehicle_cost() + route.distance_cost() + route.duration_cost()


def ways_to_add(data, row, visits, kind):
    """The cost of each feasible route that has the job among these visits."""
    roles = ["client"] if row.kind == "client" else ["pickup", "delivery"]
    first, *second = new = [(role, row.index) for role in roles]
    reloads = [("reload", depot) for depot in data.vehicle_type(kind).reload_depots]
    for at in range(len(visits) + 1):
        blocks = [[one, *new] for one in reloads] + [[*new, one] for one in reloads]
        walks = [visits[:at] + block + visits[at:] for block in blocks]
        walks += [
            [*visits[:at], first, *visits[at:until], *second, *visits[until:]]
            for until in range(at, len(visits) + 1)
        ]
        for walk in walks:
            try:
                route = pyvrp.Route(data, [activity(*one) for one in walk], kind)
            except (ValueError, RuntimeError):
                continue  # too many reloads, or one with a shipment on board
            if route.is_feasible() and route.distance() < MAX_VALUE:
                yield route_cost(route)


def test_reasons_are_true():
    rng, seen = np.random.default_rng(0), Counter()
    for seed in range(500):
        data = randomised.model(rng, 10)
        built = cwg.construct(data, effort=0.05, seed=seed)
        if not built.feasible or built.cost >= MAX_VALUE:
            continue
        served = set(checker.jobs(built.timetable))
        absent = {("client", at) for at in range(data.num_clients)}
        absent |= {("shipment", at) for at in range(data.num_shipments)}
        for group in data.groups():
            if served & (members := {("client", at) for at in group.clients}):
                absent -= members
        assert {row[:2] for row in built.left_out} == absent - served

        hosts = [
            ([row[3:5] for row in rows[1:-1]], route.vehicle_type(), route_cost(route))
            for rows, route in zip(
                checker.tours(built), built.to_solution(data).routes()
            )
        ]
        hosts += [
            ([], kind, 0)
            for kind, vehicle in enumerate(data.vehicle_types())
            if built.vehicle_types.count(kind) < vehicle.num_available
        ]
        for row in built.left_out:
            seen[row.reason] += 1
            types = range(data.num_vehicle_types)
            alone = [
                cost for kind in types for cost in ways_to_add(data, row, [], kind)
            ]
            costs = [
                cost - before
                for *host, before in hosts
                for cost in ways_to_add(data, row, *host)
            ]
            if not alone:
                assert row.reason in ("load", "time", "distance", "road"), seed
            elif costs:
                assert row.reason == "does not pay", seed
                assert f" {min(costs)}, and its prize" in row.message, seed
            else:
                assert row.reason == "no room", seed
    assert min(seen["no room"], seen["does not pay"], seen["time"]) >= 3


@pytest.mark.parametrize(
    ("order", "reason", "words"),
    [
        (
            {"delivery": [11]},
            "load",
            "type 0 'van', its load [11] exceeds the capacity [10]",
        ),
        ({"tw_late": 19}, "time", "cannot be reached by 19"),
        ({"location": 3}, "distance", "trip of 600 exceeds the distance limit of 500"),
        ({"delivery": [5]}, "no room", "break the capacity"),
        ({"prize": 19}, "does not pay", "at least 20, and its prize is 19"),
    ],
)
def test_a_message_names_the_limit(order, reason, words):
    orders = [
        {"delivery": [6]},
        {"delivery": [1], "required": False, "prize": 999} | order,
    ]
    van = {"capacity": [10], "max_distance": 500, "name": "van"}
    built = cwg.construct(named([(0, 0), (10, 0), (20, 0), (300, 0)], orders, [van]))
    (row,) = built.left_out
    assert row[:4] == ("client", 1, "b", reason) and words in row.message


def test_a_missing_edge_is_a_reason():
    lengths = [[0, MAX_VALUE], [1, 0]]
    built = cwg.construct(make_data(lengths, [{"required": False, "prize": 9}], [{}]))
    assert [row.reason for row in built.left_out] == ["road"]


def test_a_large_plan_is_searched_nearby(monkeypatch):
    firm = Firm(0, 60, windows=0)
    firm.orders[0] |= {"required": False}
    built = cwg.construct(data := firm.data(range(60)), effort=0.1)
    everywhere = built.left_out
    monkeypatch.setattr(insertions, "_MOST_VISITS", 400)
    assert cwg.evaluate(data, built).left_out == everywhere != []


@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_the_screen_changes_no_reason(monkeypatch):
    rng, plans = np.random.default_rng(3), []
    for turn in range(60):
        data = (
            business.model([*business.KINDS][turn % 12], 24, turn)
            if HAS_ACTIVITIES
            else business.model("too_much_work", 24, turn)
        )
        routes = cwg.construct(data, effort=0).routes
        plans.append((data, [one for one in routes if rng.random() < 0.7]))

    def reasons():
        rows = (row for plan in plans for row in cwg.evaluate(*plan).left_out)
        return [(*row[:4], sorted(row.message.strip(".").split())) for row in rows]

    screened = reasons()
    monkeypatch.setattr(
        Hosts, "telling", lambda hosts, _: np.arange(len(hosts._tables.best))
    )
    assert screened == reasons() and len({one[3] for one in screened}) > 1
