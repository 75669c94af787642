"""Seeded models like those of each public family, for machines that lack the files."""

import numpy as np

from tests.support import MAX_VALUE, euclidean, make_data

DAY, SERVICE = 4000, 30


def _lengths(rng, size, depots=1):
    """Half of the clients live in five towns."""
    points = rng.uniform(0, 1000, (depots + size, 2))
    towns = rng.uniform(100, 900, (5, 2))[rng.integers(5, size=size // 2)]
    points[-(size // 2) :] = towns + rng.normal(0, 40, towns.shape)
    points[:depots] = rng.uniform(300, 700, (depots, 2))
    return euclidean(points)


def _orders(rng, size):
    return [{"delivery": [load]} for load in rng.integers(1, 20, size).tolist()]


def _timed_orders(rng, size, width=400):
    opens = rng.integers(800, DAY - 1000 - width, size).tolist()
    return [
        order | {"tw_early": at, "tw_late": at + width, "service_duration": SERVICE}
        for order, at in zip(_orders(rng, size), opens)
    ]


def _vans(count, capacity=120, **more):
    return {"num_available": count, "capacity": [capacity], **more}


def tour(rng, size):
    return make_data(_lengths(rng, size), [{}] * size, [{}])


def one_way_tour(rng, size):
    lengths = _lengths(rng, size) * rng.uniform(1, 1.6, (size + 1, size + 1))
    return make_data(lengths, [{}] * size, [{}])


def long_routes(rng, size):
    return make_data(_lengths(rng, size), _orders(rng, size), [_vans(size, 600)])


def heavy_stops(rng, size):
    loads = np.where(rng.random(size) < 0.25, rng.integers(50, 100, size), 5).tolist()
    clients = [{"delivery": [load]} for load in loads]
    return make_data(_lengths(rng, size), clients, [_vans(size, 140)])


def backhauls(rng, size):
    lengths, clients, first = _lengths(rng, size), _orders(rng, size), 2 * size // 3
    clients[first:] = [{"pickup": one["delivery"]} for one in clients[first:]]
    lengths[0, 1 + first :] = lengths[1 + first :, 1 : 1 + first] = MAX_VALUE
    return make_data(lengths, clients, [_vans(size)])


def groups(rng, size):
    lengths = _lengths(rng, size)
    nearest = lengths[1:, 1 : 1 + size // 4].argmin(axis=1)
    members = [np.flatnonzero(nearest == one).tolist() for one in np.unique(nearest)]
    clients, required = _orders(rng, size), [(one, True) for one in members]
    return make_data(lengths, clients, [_vans(size, 60)], groups=required)


def mixed_fleet(rng, size):
    fleet = [
        _vans(size, 60, fixed_cost=2000, unit_distance_cost=8),
        _vans(size // 20, 120, fixed_cost=4500, unit_distance_cost=10),
        _vans(size // 50, 250, fixed_cost=11_000, unit_distance_cost=14),
    ]
    return make_data(_lengths(rng, size), _orders(rng, size), fleet)


def _from_depots(size, **more):
    return [_vans(size // 20, start_depot=at, end_depot=at, **more) for at in range(3)]


def depots(rng, size):
    clients, fleet = _orders(rng, size), _from_depots(size, max_distance=2200)
    return make_data(_lengths(rng, size, 3), clients, fleet, [{}] * 3)


def windows(rng, size):
    clients = _timed_orders(rng, size)
    return make_data(_lengths(rng, size), clients, [_vans(size, 200, tw_late=DAY)])


def prizes(rng, size):
    clients = [
        order | {"required": False, "prize": 8 * order["delivery"][0]}
        for order in _timed_orders(rng, size)
    ]
    return make_data(_lengths(rng, size), clients, [_vans(size, 200, tw_late=DAY)])


def depots_and_windows(rng, size):
    clients, fleet = _timed_orders(rng, size), _from_depots(size, shift_duration=2500)
    return make_data(_lengths(rng, size, 3), clients, fleet, [{}] * 3)


def site_dependence(rng, size):
    profiles = np.array([_lengths(rng, size)] * 3)
    barred = 1 + np.arange(size), rng.integers(4, size=size)  # the fourth bars none
    for profile, lengths in enumerate(profiles):
        sites = barred[0][barred[1] == profile]
        lengths[sites] = lengths[:, sites] = MAX_VALUE
        np.fill_diagonal(lengths, 0)
    fleet = [_vans(size // 15, 100 + 30 * at, profile=at) for at in range(3)]
    return make_data(profiles, _timed_orders(rng, size, 1200), fleet)


def reloads(rng, size):
    clients = [
        order | {"release_time": max(order["tw_early"] - 800, 0)}
        for order in _timed_orders(rng, size, 1500)
    ]
    fleet = [_vans(size // 12, 60, reload_depots=[0], tw_late=DAY + 1000)]
    return make_data(_lengths(rng, size), clients, fleet)


KINDS = {
    one.__name__: one
    for one in (
        *(tour, one_way_tour, long_routes, heavy_stops, backhauls, groups, mixed_fleet),
        *(depots, windows, prizes, depots_and_windows, site_dependence, reloads),
    )
}


def model(kind, size):
    return KINDS[kind](np.random.default_rng(size), size)
