"""Seeded models with shipments, of the kinds that the public instances lack."""

import numpy as np

from tests.business import HOUR, Town, van


def _job(town, origin, target, heaviest=10, **more):
    places = {"pickup_location": int(origin), "delivery_location": int(target)}
    services = {"pickup_service_duration": 30, "delivery_service_duration": 180}
    return places | services | {"amount": [town.between(1, heaviest)]} | more


def hubs(rng, size):
    """Each order is in stock at one of three warehouses."""
    town = Town(rng, 3 + size // 2)
    jobs = [_job(town, town.between(1, 3), 4 + at) for at in range(size // 2)]
    return town.data([], [van(size // 10, 70, fixed_cost=20_000)], shipments=jobs)


def one_destination(rng, size):
    town = Town(rng, 1 + size // 2)
    jobs = [_job(town, 2 + at, 1) for at in range(size // 2)]
    return town.data([], [van(size // 10, 70)], shipments=jobs)


def returns(rng, size):
    """Loading at the depot takes time, and a third of the jobs come back to it."""
    town = Town(rng, size // 2)
    ways = [(0, at) if at % 3 else (at, 0) for at in range(1, 1 + size // 2)]
    jobs = [_job(town, *way) for way in ways]
    return town.data([], [van(size // 10, 70, fixed_cost=20_000)], shipments=jobs)


def truckloads(rng, size):
    town = Town(rng, 12)
    ways = [1 + rng.choice(12, 2, replace=False) for _ in range(size // 2)]
    jobs = [_job(town, *way, heaviest=1) for way in ways]
    return town.data([], [van(size // 2, 1, fixed_cost=20_000)], shipments=jobs)


def dial_a_ride(rng, size):
    town, jobs = Town(rng, size, side=12_000), []
    for at in range(size // 2):
        ready = town.between(HOUR, 8 * HOUR)
        times = {"pickup_tw_early": ready, "pickup_tw_late": ready + HOUR // 4}
        times["delivery_tw_late"] = ready + HOUR
        jobs.append(_job(town, 1 + 2 * at, 2 + 2 * at, heaviest=2, **times))
    return town.data([], [van(size // 5, 6, fixed_cost=50_000)], shipments=jobs)


def with_clients(rng, size):
    town, half = Town(rng, size), size // 2
    jobs = [_job(town, half + 1 + 2 * at, half + 2 + 2 * at) for at in range(half // 2)]
    return town.data(town.orders(half, 0.3), [van(size // 8, 150)], shipments=jobs)


KINDS = {
    one.__name__: one
    for one in (hubs, one_destination, returns, truckloads, dial_a_ride, with_clients)
}


def model(kind, size, seed=0):
    """``size`` counts stops."""
    return KINDS[kind](np.random.default_rng([seed, size]), size)
