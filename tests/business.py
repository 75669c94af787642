"""Seeded business models on asymmetric roads. Metres, seconds and hundredths."""

import numpy as np

from tests.support import MAX_VALUE, make_data

HOUR = 3600
DAY = 24 * HOUR


class Town:
    """Some villages and the country between them. Depots come first."""

    def __init__(self, rng, num_places, num_depots=1, side=30_000):
        self.rng = rng
        centres = rng.uniform(0, side, (rng.integers(4, 9), 2))
        points = centres[rng.integers(len(centres), size=num_depots + num_places)]
        points += rng.normal(0, side / 20, points.shape)
        rural = rng.random(len(points)) < 0.35
        points[rural] = rng.uniform(0, side, (rural.sum(), 2))
        points[:num_depots] = rng.uniform(0.2 * side, 0.8 * side, (num_depots, 2))
        self.points = points

    def roads(self, speed=11):
        """Hills and one-way streets make the way there differ from the way back."""
        rng, points = self.rng, self.points
        steps = points[:, None] - points
        line = np.hypot(steps[..., 0], steps[..., 1])
        height = np.sin(points / 4000).sum(axis=1)
        lengths = 1.25 * line + 150 * np.maximum(height - height[:, None], 0)
        lengths += rng.uniform(0, 1, line.shape) * np.minimum(0.3 * line, 500)
        times = lengths / (speed * (0.6 + 0.6 * np.minimum(line / 10_000, 1)))
        return lengths.astype(np.int64), times.astype(np.int64)

    def between(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def window(self, share=0.5, hours=9):
        if self.rng.random() >= share:
            return {}
        opens = self.between(0, hours - 3) * HOUR
        return {"tw_early": opens, "tw_late": opens + self.between(2, 3) * HOUR}

    def orders(self, count, share=0.5, heaviest=20):
        return [
            {
                "delivery": [self.between(1, heaviest)],
                "service_duration": self.between(120, 480),
                **self.window(share),
            }
            for _ in range(count)
        ]

    def data(self, clients, vehicles, depots=({},), **more):
        lengths, times = self.roads()
        return make_data(lengths, clients, vehicles, depots, times, **more)


def van(count, capacity, **more):
    day = {"tw_late": 10 * HOUR}
    return {"num_available": max(count, 1), "capacity": [capacity], **day, **more}


def too_much_work(rng, size):
    town = Town(rng, size)
    clients = [
        order | {"required": rng.random() < 0.1, "prize": town.between(2000, 20_000)}
        for order in town.orders(size)
    ]
    return town.data(clients, [van(size // 40 + 1, 200, fixed_cost=60_000)])


def vans_or_carrier(rng, size):
    """A prize is what the carrier would charge."""
    town = Town(rng, size)
    clients = [
        order | {"required": False, "prize": 4000 + 450 * order["delivery"][0]}
        for order in town.orders(size, 0.3)
    ]
    own = van(size // 40, 250, fixed_cost=110_000)
    hired = van(size // 20, 150, fixed_cost=70_000, unit_distance_cost=2)
    return town.data(clients, [own, hired])


def technicians(rng, size):
    count = size // 7 + 1
    town = Town(rng, size, count)
    jobs = [
        {"service_duration": town.between(900, 2700), **town.window(0.6, 8)}
        for _ in range(size)
    ]
    staff = [
        {
            "start_depot": home,
            "end_depot": home,
            "tw_early": town.between(0, 1) * HOUR,
            "tw_late": 11 * HOUR,
            "shift_duration": town.between(5, 8) * HOUR,
            "max_overtime": 2 * HOUR,
            "unit_overtime_cost": 8,
            "unit_duration_cost": town.between(3, 6),
            "fixed_cost": town.between(2, 6) * 10_000,
        }
        for home in range(count)
    ]
    return town.data(jobs, staff, [{}] * count)


def week(rng, size):
    """Each customer offers three windows, on different days."""
    count = size // 3
    town = Town(rng, count)
    town.points = np.vstack([town.points[:1], town.points[1:].repeat(3, axis=0)])
    clients = []
    for order in town.orders(count, 0):
        for day in rng.permutation(5)[:3].tolist():
            window = town.window(1).items()
            clients.append(order | {name: at + day * DAY for name, at in window})
    days = [
        van(count // 40 + 1, 200, fixed_cost=40_000, tw_early=day * DAY)
        | {"tw_late": day * DAY + 10 * HOUR}
        for day in range(5)
    ]
    groups = [([at, at + 1, at + 2], True) for at in range(0, 3 * count, 3)]
    return town.data(clients, days, groups=groups)


def _skilled(rng, size):
    town = Town(rng, size)
    jobs = [
        {"service_duration": town.between(600, 1800), **town.window(0.4, 8)}
        for _ in range(size)
    ]
    crews = [
        {"num_available": size // 40 + 1, "tw_late": 8 * HOUR, "fixed_cost": cost}
        for cost in (30_000, 40_000, 40_000, 60_000)
    ]
    can = np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1], [1, 1, 1]], bool)
    return town, jobs, crews, can, rng.choice(3, size, p=[0.5, 0.25, 0.25])


def skills_as_profiles(rng, size):
    town, jobs, crews, can, needs = _skilled(rng, size)
    lengths, times = (np.array([matrix] * len(crews)) for matrix in town.roads())
    for profile, crew in enumerate(crews):
        crew["profile"], barred = profile, 1 + np.flatnonzero(~can[profile, needs])
        for matrix in lengths[profile], times[profile]:
            matrix[barred] = matrix[:, barred] = MAX_VALUE
            np.fill_diagonal(matrix, 0)
    return make_data(lengths, jobs, crews, durations=times)


def skills_as_loads(rng, size):
    town, jobs, crews, can, needs = _skilled(rng, size)
    for job, need in zip(jobs, needs):
        job["delivery"] = np.eye(3, dtype=int)[need].tolist()
    for crew, skills in zip(crews, can):
        crew["capacity"] = (size * skills).tolist()
    return town.data(jobs, crews)


def _parcels(town, count, first, collect, deliver):
    return [
        {
            "pickup_location": first + 2 * index,
            "delivery_location": first + 2 * index + 1,
            "pickup_tw_early": (ready := collect())[0],
            "pickup_tw_late": ready[1],
            "delivery_tw_early": (due := deliver(ready))[0],
            "delivery_tw_late": due[1],
            "pickup_service_duration": 120,
            "delivery_service_duration": 120,
            "amount": [town.between(1, 4)],
        }
        for index in range(count)
    ]


def couriers(rng, size):
    def collect():
        ready = town.between(0, 6 * HOUR)
        return ready, ready + HOUR

    town = Town(rng, size, 2, side=12_000)
    jobs = _parcels(town, size // 2, 2, collect, lambda at: (at[0], at[1] + HOUR))
    riders = [
        van(size // 20 + 1, 10, fixed_cost=30_000, start_depot=home, end_depot=home)
        | {"unit_duration_cost": 1}
        for home in range(2)
    ]
    return town.data([], riders, [{}] * 2, shipments=jobs)


def same_day_parcels(rng, size):
    """Collected in the morning, and delivered in the afternoon."""
    town, morning, afternoon = Town(rng, size, side=15_000), (0, 4), (5, 9)
    windows = [tuple(hour * HOUR for hour in span) for span in (morning, afternoon)]
    jobs = _parcels(town, size // 2, 1, lambda: windows[0], lambda _: windows[1])
    fleet = [van(size // 40 + 1, 150, fixed_cost=50_000)]
    return town.data([], fleet, shipments=jobs)


def reloading(rng, size):
    town = Town(rng, size, 2, side=9000)
    (lengths, times), slow = town.roads(8), town.roads(5)[1]
    bikes = van(size // 30, 25, fixed_cost=8000, profile=1, reload_depots=[0, 1])
    vans = van(size // 80, 90, fixed_cost=30_000, unit_distance_cost=2)
    vans |= {"reload_depots": [0], "max_reloads": 3}
    lorry = van(size // 100, 600, fixed_cost=110_000, unit_distance_cost=4)
    return make_data(
        [lengths, lengths],
        town.orders(size, 0.2, heaviest=12),
        [bikes, vans, lorry],
        [{}, {}],
        [times, slow],
    )


def time_alone(rng, size):
    town = Town(rng, size)
    fleet = van(size // 10, 250, unit_distance_cost=0, unit_duration_cost=1)
    return town.data(town.orders(size, 0.7), [fleet | {"shift_duration": 8 * HOUR}])


def open_routes(rng, size):
    """The second depot is anywhere: reaching it is free."""
    town = Town(rng, size, 2)
    lengths, times = town.roads()
    lengths[:, 1] = times[:, 1] = 0
    fleet = [van(size // 8, 180, end_depot=1, fixed_cost=15_000)]
    return make_data(lengths, town.orders(size, 0.3), fleet, [{}, {}], times)


def tight_fleet(rng, size):
    town = Town(rng, size)
    orders, count = town.orders(size, 0.2, heaviest=40), size // 12
    total = sum(order["delivery"][0] for order in orders)
    return town.data(orders, [van(count, int(1.01 * total / count) + 1)])


KINDS = {
    kind.__name__: kind
    for kind in (
        *(too_much_work, vans_or_carrier, technicians, week, skills_as_profiles),
        *(skills_as_loads, couriers, same_day_parcels, reloading, time_alone),
        *(open_routes, tight_fleet),
    )
}
WITH_SHIPMENTS = ("couriers", "same_day_parcels")


def model(kind, size, seed=0):
    return KINDS[kind](np.random.default_rng([seed, size]), size)
