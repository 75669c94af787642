"""Seeded small models in which the choice of vehicles decides most of the cost."""

import numpy as np

from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from tests.support import euclidean, make_data

_CAPACITIES = 30, 45, 60, 100, 200, 400, 600
_FIXED_COSTS = 0, 0, 100, 900, 3000, 8000, 15_000, 20_000
_LOADS, _PRIZES = (1, 2, 3, 5, 8, 30), (50, 200, 1000, 5000)


def _towns(rng, count):
    centres = rng.uniform(0, 1000, (rng.integers(1, 5), 2))
    spreads = rng.choice([10, 40, 120], len(centres))
    towns = rng.integers(len(centres), size=count)
    return rng.normal(centres[towns], spreads[towns, None])


def _fleet(rng, num_depots, demand, reloads):
    """It has room for the demand, with a quarter to spare."""
    fleet = []
    for _ in range(rng.integers(2, 7)):
        home = int(rng.integers(num_depots))
        kind = {
            "num_available": int(rng.choice([1, 1, 2, 3, 6, 8])),
            "capacity": [int(rng.choice(_CAPACITIES))],
            "start_depot": home,
            "end_depot": home,
            "fixed_cost": int(rng.choice(_FIXED_COSTS)),
            "unit_distance_cost": int(rng.integers(1, 8)),
            "unit_duration_cost": int(rng.choice([0, 0, 1, 3])),
        }
        if reloads and rng.random() < 0.5:
            kind |= {"reload_depots": [home], "max_reloads": int(rng.integers(1, 4))}
        fleet.append(kind)
    while (
        sum(one["num_available"] * one["capacity"][0] for one in fleet) < 1.25 * demand
    ):
        fleet[rng.integers(len(fleet))]["num_available"] += 1
    return fleet


def untidy(seed, size=None):
    """Towns, and up to six types. Some have prizes, windows, reloads or shipments."""
    rng = np.random.default_rng([48, seed])
    size, num_depots = size or int(rng.integers(15, 101)), int(rng.choice([1, 1, 2]))
    prizes, windows, reloads, ships = rng.random(4) < (0.4, 0.3, 0.25, 0.2)
    points = np.vstack([rng.uniform(0, 1000, (num_depots, 2)), _towns(rng, size)])
    optional_share = rng.choice([0.3, 1]) * prizes

    def choice():
        is_optional = rng.random() < optional_share
        return (
            {"required": False, "prize": int(rng.choice(_PRIZES))}
            if is_optional
            else {}
        )

    def window():
        opens = int(rng.integers(0, 4000))
        is_timed = windows and rng.random() < 0.5
        return {"tw_early": opens, "tw_late": opens + 2500} if is_timed else {}

    loads = rng.choice(_LOADS, size).tolist()
    num_clients = size - 2 * (size // 8) * bool(ships and HAS_ACTIVITIES)
    clients = [
        {"delivery": [load], "service_duration": 20, **choice(), **window()}
        for load in loads[:num_clients]
    ]
    shipments = [
        {"pickup_location": at, "delivery_location": at + 1}
        | {"amount": [loads[at - num_depots]], **choice()}
        for at in range(num_depots + num_clients, num_depots + size, 2)
    ]
    fleet = _fleet(rng, num_depots, sum(loads), reloads)
    depots = [{}] * num_depots
    return make_data(euclidean(points), clients, fleet, depots, shipments=shipments)


def far_town(seed):
    """Optional orders in a far town. A dear lorry pays only when it is nearly full."""
    rng = np.random.default_rng(seed)
    points = np.vstack([(840, 290), rng.normal((240, 900), 10, (60, 2)).round()])
    loads, prizes = (rng.choice(values, 60).tolist() for values in (_LOADS, _PRIZES))
    orders = [
        {"delivery": [load], "service_duration": 20, "required": False, "prize": prize}
        for load, prize in zip(loads, prizes)
    ]
    fleet = [
        {"num_available": 8, "capacity": [30], "fixed_cost": 900}
        | {"unit_distance_cost": 2, "unit_duration_cost": 3},
        {"num_available": 6, "capacity": [45], "unit_distance_cost": 7},
        {"num_available": 2, "capacity": [200], "fixed_cost": 15_000}
        | {"unit_distance_cost": 5},
    ]
    return make_data(euclidean(points), orders, fleet)
