"""Seeded models with more optional work than their fleets can do."""

import numpy as np

from tests.business import HOUR, Town, van


def _optional(town, size, share, prize):
    return [
        order | {"required": False, "prize": prize(order)}
        for order in town.orders(size, share)
    ]


def equal_prizes(town, size):
    """As many stops as possible, and then the shortest routes."""
    clients = _optional(town, size, 0.5, lambda _: 10**6)
    return town.data(clients, [van(size // 30, 1000, tw_late=5 * HOUR)])


def varied_prizes(town, size):
    clients = _optional(town, size, 0.5, lambda _: town.between(20_000, 200_000))
    return town.data(clients, [van(size // 30, 1000, tw_late=5 * HOUR)])


def short_shifts(town, size):
    clients = _optional(town, size, 0, lambda _: 100_000)
    return town.data(clients, [van(size // 20, 1000, shift_duration=3 * HOUR)])


def small_vans(town, size):
    clients = _optional(town, size, 0, lambda one: 50_000 + 3000 * one["delivery"][0])
    return town.data(clients, [van(size // 15, 130)])


KINDS = {
    one.__name__: one for one in (equal_prizes, varied_prizes, short_shifts, small_vans)
}


def model(kind, size=60, seed=0):
    return KINDS[kind](Town(np.random.default_rng([seed, size]), size), size)
