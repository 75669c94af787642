"""Seeded models with more optional work than their fleets can do."""

import numpy as np

from pyvrp_cwg.rules import Break, Only
from tests.business import HOUR, Town, van
from tests.support import euclidean, make_data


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


def just_fitting(size, windows=3, seed=0):
    """Optional jobs with several windows each. A plan, made first, serves them all."""
    town = Town(np.random.default_rng([seed, size]), size)
    (lengths, times), shift = town.roads(), 8 * HOUR
    waiting, starts, shifts = list(range(1, size + 1)), {}, []
    services = [0] + [town.between(300, 2400) for _ in waiting]
    while waiting:  # each van begins far out, and takes the nearest job that it can
        here, now, ahead = 0, 0, max(waiting, key=lambda job: times[0, job])
        while ahead:
            starts[ahead] = now + times[here, ahead]
            here, now = ahead, starts[ahead] + services[ahead]
            waiting.remove(here)
            ends = now + times[here] + services + times[:, 0]
            fitting = [job for job in waiting if ends[job] <= shift]
            ahead = min(fitting, key=lambda job: times[here, job], default=0)
        shifts.append(int(now + times[here, 0]))

    clients = []
    for job in range(1, size + 1):
        hours = [starts[job] // HOUR, *town.rng.permutation(8)]
        clients += [
            {"service_duration": services[job], "required": False, "prize": 10**6}
            | {"tw_early": int(hour) * HOUR, "tw_late": (int(hour) + 1) * HOUR}
            for hour in list(dict.fromkeys(hours))[:windows]
        ]
    places = np.r_[0, np.arange(1, size + 1).repeat(windows)]
    lengths, times = (matrix[np.ix_(places, places)] for matrix in (lengths, times))
    fleet = [{"num_available": len(shifts) - 1, "tw_late": shift}]
    fleet += [{"num_available": 1, "tw_late": shifts[-1]}]
    groups = [
        (list(range(first, first + windows)), False)
        for first in range(0, len(clients) * (windows > 1), windows)
    ]
    return make_data(lengths, clients, fleet, [{}], times, groups=groups)


KINDS = {
    one.__name__: one for one in (equal_prizes, varied_prizes, short_shifts, small_vans)
}


def model(kind, size=60, seed=0):
    return KINDS[kind](Town(np.random.default_rng([seed, size]), size), size)


def technicians(seed, with_rules, **optional):
    """Six technicians with skills and a lunch break, and 70 appointments. Returns the
    data and the rules. Without the rules, one technician fewer makes the day as full.
    """
    rng = np.random.default_rng(seed)
    points, skills = rng.integers(0, 2400, (76, 2)), rng.integers(0, 4, 70)
    opens, lengths = rng.integers(8, 16, 70), rng.choice([1, 2, 4], 70)
    services = rng.choice([600, 900, 1200, 1800, 2700], 70)
    jobs = [
        {"service_duration": int(work), **optional}
        | {"tw_early": int(early) * HOUR, "tw_late": int(early + length) * HOUR}
        for work, early, length in zip(services, opens, lengths)
    ]
    hours = {"tw_early": 8 * HOUR, "tw_late": 17 * HOUR}
    staff = [{"start_depot": home, "end_depot": home, **hours} for home in range(6)]
    rules = [Break(2700, 12 * HOUR, 13 * HOUR)]
    for skill in 1, 2, 3:
        able = [one for one in range(6) if one % 3 != skill % 3]
        rules.append(Only(able, np.flatnonzero(skills == skill).tolist()))
    data = make_data(euclidean(points), jobs, staff[: 5 + with_rules], [{}] * 6)
    return data, rules * with_rules
