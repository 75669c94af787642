"""One problem in many words. In each wording, a known good plan is still attainable.

A wording edits a ``Draft``: a model as plain lists, together with that plan.
"""

import json
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.problem.routes import routes_of
from tests.business import HOUR, Town
from tests.support import euclidean, make_data, objective

GOOD_PLANS = Path(__file__).with_name("good_plans.json")
TIMES = ("tw_early", "tw_late", "service_duration", "shift_duration")


@dataclass
class Draft:
    distances: np.ndarray  # by profile
    durations: np.ndarray
    clients: list
    vehicles: list
    depots: list = field(default_factory=lambda: [{}])
    groups: list = field(default_factory=list)
    routes: list = field(default_factory=list)  # of locations
    types: list = field(default_factory=list)
    scale: float | None = 1  # of costs, against the plain wording; None if unknown

    def data(self):
        for matrix in *self.distances, *self.durations:
            np.fill_diagonal(matrix, 0)
        return make_data(
            self.distances,
            self.clients,
            self.vehicles,
            self.depots,
            self.durations,
            self.groups,
        )

    def solution(self):
        data = self.data()
        return to_solution(
            data, cwg.Problem.from_data(data), routes_of(self.routes, self.types)
        )

    def reindex(self, places):
        """Location ``i`` becomes a copy of what was location ``places[i]``."""
        self.distances = self.distances[:, places][:, :, places]
        self.durations = self.durations[:, places][:, :, places]

    def add_depots(self, count):
        self.reindex([0] * count + [*range(len(self.clients) + 1)])
        self.depots *= 1 + count
        self.routes = [[stop + count for stop in route] for route in self.routes]

    def add_lone_client(self, load, farther, vehicle=None):
        """Beyond the depot, on a route of its own."""
        self.reindex([*range(len(self.clients) + 1), 0])
        self.distances[:, -1] += farther
        self.distances[:, :, -1] += farther
        self.clients.append({"delivery": [load]})
        self.vehicles += [vehicle] if vehicle else []
        self.vehicles[-1]["num_available"] += not vehicle
        self.routes.append([len(self.clients)])
        self.types.append(len(self.vehicles) - 1)

    def multiply(self, names, factor):
        for one in *self.clients, *self.vehicles:
            one.update(
                {
                    name: (np.array(one[name]) * factor).astype(int).tolist()
                    for name in names
                    if name in one
                }
            )

    def set_vehicles(self, **fields):
        for one in self.vehicles:
            one.update(fields)

    @property
    def diameter(self):
        return int(self.distances.max())


def _plain(rng):
    lengths = euclidean(rng.uniform(0, 10_000, (201, 2)))[None]
    clients = [{"delivery": [int(load)]} for load in rng.integers(1, 11, 200)]
    return Draft(
        lengths, lengths // 8, clients, [{"num_available": 24, "capacity": [70]}]
    )


def _windows(rng):
    town = Town(rng, 150, side=12_000)
    lengths, times = town.roads(speed=6)
    van = {"num_available": 20, "capacity": [170], "tw_early": 0, "tw_late": 10 * HOUR}
    return Draft(lengths[None], times[None], town.orders(150, 0.8), [van])


def _mixed(rng):
    town = Town(rng, 150, side=12_000)
    lengths, times = town.roads()
    clients = [{"delivery": [town.between(1, 20)]} for _ in range(150)]
    names = "num_available", "capacity", "fixed_cost", "unit_distance_cost"
    sizes = (10, [60], 20_000, 4), (8, [110], 45_000, 5), (4, [200], 90_000, 6)
    return Draft(
        lengths[None], times[None], clients, [dict(zip(names, one)) for one in sizes]
    )


BASES = {"plain": _plain, "windows": _windows, "mixed": _mixed}
WORDINGS = {}


def wording(edit):
    WORDINGS[edit.__name__] = edit
    return edit


@wording
def as_it_is(draft, rng):
    """What the others are compared with."""


@wording
def hectometres(draft, rng):
    draft.distances, draft.scale = (draft.distances + 50) // 100, None
    draft.multiply(["fixed_cost"], 0.01)


@wording
def millimetres(draft, rng):
    draft.distances, draft.scale = draft.distances * 1000, 1000
    draft.multiply(["fixed_cost"], 1000)


@wording
def milliseconds_and_grams(draft, rng):
    draft.durations = draft.durations * 1000
    draft.multiply([*TIMES, "delivery", "capacity"], 1000)


@wording
def since_1970(draft, rng):
    for one in *draft.clients, *draft.vehicles:
        one["tw_early"] = one.get("tw_early", 0) + 1_800_000_000_000
        one["tw_late"] = one.get("tw_late", 24 * HOUR) + 1_800_000_000_000


@wording
def cost_on_time(draft, rng):
    """The distances are left empty. Without windows, time takes their place."""
    if "tw_late" in draft.vehicles[0]:
        draft.scale = None
    else:
        draft.durations = draft.distances
    draft.distances = 0 * draft.distances
    for one in draft.vehicles:
        one |= {
            "unit_duration_cost": one.get("unit_distance_cost", 1),
            "unit_distance_cost": 0,
        }


@wording
def loose_limits(draft, rng):
    draft.set_vehicles(shift_duration=24 * HOUR, max_distance=20 * draft.diameter)
    for one in draft.clients:
        one.setdefault("tw_late", 99_999)
        one.setdefault("service_duration", 300)


@wording
def loose_load_first(draft, rng):
    for one in draft.clients:
        one["delivery"] = [int(rng.integers(1, 5000)), *one["delivery"]]
    for one in draft.vehicles:
        one["capacity"] = [300_000, *one["capacity"]]


@wording
def repeated_loads(draft, rng):
    for one, name in [(one, "delivery") for one in draft.clients] + [
        (one, "capacity") for one in draft.vehicles
    ]:
        one[name] = [0, 7 * one[name][0], one[name][0]]


@wording
def type_for_each_van(draft, rng):
    counts = [one["num_available"] for one in draft.vehicles]
    free = [[*range(*span)] for span in pairwise([0, *np.cumsum(counts).tolist()])]
    draft.types = [free[kind].pop() for kind in draft.types]
    draft.vehicles = [
        one | {"num_available": 1}
        for one, count in zip(draft.vehicles, counts)
        for _ in range(count)
    ]


@wording
def depot_and_profile_for_each_van(draft, rng):
    type_for_each_van(draft, rng)
    count = len(draft.vehicles)
    draft.add_depots(count - 1)
    draft.distances, draft.durations = (
        one.repeat(count, 0) for one in (draft.distances, draft.durations)
    )
    for index, one in enumerate(draft.vehicles):
        one |= {"start_depot": index, "end_depot": index, "profile": index}


@wording
def idle_distant_depot(draft, rng):
    draft.add_depots(1)
    farther = 20 * draft.diameter
    draft.distances[:, 1] += farther
    draft.distances[:, :, 1] += farther
    draft.vehicles.append(draft.vehicles[0] | {"start_depot": 1, "end_depot": 1})


@wording
def dear_spare_van(draft, rng):
    dear = {"num_available": 1, "fixed_cost": 10**9, "unit_distance_cost": 1000}
    draft.vehicles.append(draft.vehicles[0] | dear)


@wording
def dear_spare_lorry(draft, rng):
    draft.vehicles.append({"num_available": 2, "capacity": [1000], "fixed_cost": 10**8})


@wording
def useless_bicycles(draft, rng):
    draft.vehicles.append(draft.vehicles[0] | {"num_available": 5, "capacity": [5]})


def _never(value, where, draft, rng):
    """On a fifth of the edges between clients, but none that the plan uses."""
    barred = np.triu(rng.random(draft.distances.shape[1:]) < 0.2)
    barred[0] = False
    for route in draft.routes:
        barred[route[:-1], route[1:]] = barred[route[1:], route[:-1]] = False
    for name in ("distances", "durations") if where == "both" else (where,):
        getattr(draft, name)[:, barred | barred.T] = value
    if where == "durations":
        draft.set_vehicles(shift_duration=12 * HOUR)


for _value, _where in (99_999, "distances"), (10**9, "durations"), (2**32, "both"):
    WORDINGS[f"never_as_{_value}_in_{_where}"] = partial(_never, _value, _where)


@wording
def must_as_a_prize(draft, rng):
    for one in draft.clients:
        one |= {"required": False, "prize": 10**9}


@wording
def groups_of_one(draft, rng):
    draft.groups = [([index], True) for index in range(len(draft.clients))]


@wording
def parking_in_the_matrix(draft, rng):
    draft.distances[:, :, 1:] += draft.diameter


@wording
def varied_parking_in_the_matrix(draft, rng):
    half = rng.integers(0, draft.diameter // 4, len(draft.clients))
    draft.distances[:, :, 1:] += half
    draft.distances[:, 1:] += half[:, None]


@wording
def service_in_the_matrix(draft, rng):
    services = [one.pop("service_duration", 300) for one in draft.clients]
    draft.durations[:, 1:] += np.array(services)[:, None]


@wording
def distant_depot(draft, rng):
    farther = 10 * draft.diameter
    draft.distances[:, 0] += farther
    draft.distances[:, :, 0] += farther


@wording
def outliers(draft, rng):
    for farther in 30, 100, 1000:
        draft.add_lone_client(3, farther * 10_000)


@wording
def one_huge_demand(draft, rng):
    draft.add_lone_client(10**6, 500, {"num_available": 1, "capacity": [10**6]})


@wording
def orders_at_one_address(draft, rng):
    """Each delivery is split into up to four orders."""
    owners, orders = [], []
    for place, one in enumerate(draft.clients, 1):
        load = one["delivery"][0]
        for part in np.array_split(range(load), min(load, 4)):
            owners.append(place)
            orders.append(one | {"delivery": [len(part)], "service_duration": 0})
        orders[-1]["service_duration"] = one.get("service_duration", 0)
    draft.reindex([0, *owners])
    draft.clients, owners = orders, np.array(owners)
    draft.routes = [
        [1 + at for stop in route for at in np.flatnonzero(owners == stop).tolist()]
        for route in draft.routes
    ]


@wording
def vans_that_reload(draft, rng):
    """One van does it all, where neither time nor its fixed cost matters."""
    draft.set_vehicles(reload_depots=[0])
    if draft.vehicles[0].keys().isdisjoint(["tw_late", "fixed_cost"]):
        draft.set_vehicles(num_available=1)
        draft.routes = [[stop for route in draft.routes for stop in (0, *route)][1:]]
        draft.types = [0]


@cache
def _base(name):
    draft = BASES[name](np.random.default_rng(0))
    draft.types, draft.routes = json.loads(GOOD_PLANS.read_text())[name]
    return draft


def worded(base, name, seed=0):
    """The data, the good plan's cost in it, and the part of that which is new."""
    draft = deepcopy(_base(base))
    plain_cost = objective(draft.solution())
    WORDINGS[name](draft, np.random.default_rng(seed))
    solution = draft.solution()
    assert solution.is_feasible(), (base, name)
    cost = objective(solution)
    return draft.data(), cost, cost - draft.scale * plain_cost if draft.scale else 0


if __name__ == "__main__":  # finds the good plans
    plans = {}
    for name, make in BASES.items():
        built = cwg.construct(
            cwg.Problem.from_data(make(np.random.default_rng(0)).data()), effort=150
        )
        plans[name] = built.vehicle_types, built.routes
    GOOD_PLANS.write_text(json.dumps(plans) + "\n")
