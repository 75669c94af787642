"""Small PyVRP 0.14 models in untidy words.

Each function in ``CASES`` returns the data and the cost of a known feasible plan.
"""

import numpy as np
import pyvrp
from pyvrp import Client, Shipment, VehicleType

LOADS = dict(enumerate(np.random.default_rng(1).integers(1, 11, 200).tolist(), 1))
TOWN = 21_581  # attainable for `plain_town`


def on_matrix(matrix, fleet, clients=(), shipments=()):
    """Place 0 is the depot. Times equal distances."""
    places = [pyvrp.Location(0, 0) for _ in matrix]
    depots = [pyvrp.Depot(0)]
    return pyvrp.ProblemData(
        places, list(clients), depots, fleet, [matrix], [matrix], [], list(shipments)
    )


def euclidean(points):
    xy = np.array(points, float)
    return np.linalg.norm(xy[:, None] - xy, axis=2).round().astype(int)


def town():
    """A depot and 200 addresses."""
    return euclidean(np.random.default_rng(0).random((201, 2)) * 1000)


def orders():
    return [Client(place, [load]) for place, load in LOADS.items()]


def vans(count=25, **more):
    return VehicleType(count, [70], **more)


def plain_town():
    """The yardstick for the next six, which are the same problem in other words."""
    return on_matrix(town(), [vans()], orders()), TOWN


def from_one_warehouse():
    shipments = [Shipment(0, place, amount=[load]) for place, load in LOADS.items()]
    return on_matrix(town(), [vans()], shipments=shipments), TOWN


def to_one_place():
    shipments = [Shipment(place, 0, amount=[load]) for place, load in LOADS.items()]
    return on_matrix(town(), [vans()], shipments=shipments), TOWN


def parking_in_the_matrix():
    """Every arrival at a client costs 2,000 more, whatever the plan."""
    matrix = town()
    matrix[:, 1:] += 2000
    np.fill_diagonal(matrix, 0)
    return on_matrix(matrix, [vans()], orders()), TOWN + 200 * 2000


def one_wrong_address():
    """A full load was geocoded far away."""
    matrix = np.pad(town(), (0, 1), constant_values=10**6)
    np.fill_diagonal(matrix, 0)
    return on_matrix(matrix, [vans()], [*orders(), Client(201, [70])]), TOWN + 2 * 10**6


def dear_spare_van():
    """A van for emergencies, priced so that no plan uses it."""
    spare = vans(1, fixed_cost=10**9, unit_distance_cost=1000)
    return on_matrix(town(), [vans(), spare], orders()), TOWN


def one_van_that_reloads():
    return on_matrix(town(), [vans(1, reload_depots=[0])], orders()), TOWN


def never_as_a_large_number():
    """Open routes with collections last, where 2**32 stands for MAX_VALUE."""
    rng = np.random.default_rng(7)
    matrix = euclidean(rng.random((101, 2)) * 1000)
    loads = rng.integers(1, 10, 101) * 20
    collected = rng.random(101) < 0.2
    collected[0] = False
    matrix[np.ix_(collected, ~collected)] = 2**32
    matrix[:, 0] = 0
    clients = [
        Client(k, [loads[k] * (not collected[k])], [loads[k] * collected[k]])
        for k in range(1, 101)
    ]
    return on_matrix(matrix, [VehicleType(100, [1000])], clients), 10_372


def full_loads():
    """400 truckloads between 12 sites, with a truck for each."""
    rng = np.random.default_rng(0)
    matrix = euclidean(rng.random((13, 2)) * 300)
    origins = rng.integers(1, 13, 400)
    targets = 1 + (origins - 1 + rng.integers(1, 12, 400)) % 12
    shipments = [Shipment(a, b, amount=[1]) for a, b in zip(origins, targets)]
    fleet = [VehicleType(400, [1], shift_duration=1500)]
    return on_matrix(matrix, fleet, shipments=shipments), 81_277


CASES = (
    *(
        plain_town,
        from_one_warehouse,
        to_one_place,
        parking_in_the_matrix,
        one_wrong_address,
    ),
    *(dear_spare_van, one_van_that_reloads, never_as_a_large_number, full_loads),
)


def infeasible_models():
    """By the cause that the warning should give. All have 20 or more vehicles."""
    near = 10 * (1 - np.eye(3, dtype=int))
    barred = near.copy()
    barred[[0, 2], 1] = pyvrp.constants.MAX_VALUE
    late = Shipment(1, 2, pickup_tw_early=300, delivery_tw_late=305)
    mixed = on_matrix(
        near, [VehicleType(20, [5])], [Client(1, [8]), Client(2, [1])]
    ).replace(
        vehicle_types=[VehicleType(20, [5]), VehicleType(20, [20], profile=1)],
        distance_matrices=[near, barred],
        duration_matrices=[near, near],
    )
    return {
        "shipment 0 cannot be delivered by 305": on_matrix(
            near, [VehicleType(20)], [], [late]
        ),
        "client 0 fits only a truck that may not drive there": mixed,
        "client 0 opens at 900, after the vehicles stop at 600": on_matrix(
            near, [VehicleType(20, tw_late=600)], [Client(1, tw_early=900, tw_late=950)]
        ),
        "client 0 takes 700, longer than the shift of 600": on_matrix(
            near,
            [VehicleType(20, shift_duration=600)],
            [Client(1, service_duration=700, tw_late=5000)],
        ),
    }


def reloads_in_a_start(count):
    """Data and a start for `construct`. The right route is [1, 0, 2], either way."""
    fleet = [VehicleType(1, [1], reload_depots=[0])]
    data = on_matrix(
        euclidean([(0, 0), (5, 0), (6, 1)]), fleet, [Client(1, [1]), Client(2, [1])]
    )
    return data, [[1, *[0] * count, 2]]
