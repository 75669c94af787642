"""Small models whose stops and vehicles have names."""

import numpy as np
import pyvrp

from tests.business import HOUR, Town
from tests.support import euclidean


def members(points, clients, vehicles, depot=None, shipments=()):
    """Location 0 is the depot. Clients are named by letter, unless they have a name."""
    return {
        "locations": [pyvrp.Location(*point) for point in np.asarray(points).tolist()],
        "clients": [
            pyvrp.Client(**{"location": at + 1, "name": chr(97 + at)} | one)
            for at, one in enumerate(clients)
        ],
        "depots": [pyvrp.Depot(0, name="hub", **depot or {})],
        "vehicle_types": [pyvrp.VehicleType(**one) for one in vehicles],
        "shipments": [pyvrp.Shipment(**one) for one in shipments],
    }


def named(points, *others, **more):
    lengths = [euclidean(points)]
    return pyvrp.ProblemData(
        **members(points, *others, **more),
        distance_matrices=lengths,
        duration_matrices=lengths,
    )


class Firm:
    """A town with more orders than one day has, and vans that each have a name."""

    def __init__(self, seed, size, pool=1.3, windows=0.5, **van):
        self.rng = np.random.default_rng(seed)
        self.town = town = Town(self.rng, count := int(pool * size))
        self.lengths, self.times = town.roads()
        self.orders = [
            order | {"name": f"order {at}"}
            for at, order in enumerate(town.orders(count, windows))
        ]
        van = {"capacity": [250], "tw_late": 10 * HOUR} | van
        self.vans = [van | {"name": f"van {at}"} for at in range(size // 15 + 2)]

    def members(self, chosen, vans=None):
        orders = [self.orders[at] | {"location": at + 1} for at in chosen]
        return members(self.town.points, orders, vans or self.vans)

    def data(self, chosen, vans=None):
        return pyvrp.ProblemData(
            **self.members(chosen, vans),
            distance_matrices=[self.lengths],
            duration_matrices=[self.times],
        )

    def roads(self, origins, targets):
        block = np.ix_(origins, targets)
        return self.lengths[block], self.times[block]


def drivers(built):
    return {row.name: row.vehicle for row in built.timetable if row.kind == "client"}
