"""Guided ejection search against trying everything, with PyVRP as the judge."""

from itertools import combinations

import numpy as np
import pytest

from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.jit import kernel
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine.repair.guided_ejection import search as guided
from pyvrp_cwg.refine.repair.guided_ejection.ejections import find_ejections
from pyvrp_cwg.refine.repair.guided_ejection.loop import empty_pool
from pyvrp_cwg.refine.repair.guided_ejection.timetable import NEVER, cheapest_places
from tests.refine.searches import search_on
from tests.support import make_data, needs_activities

either = pytest.mark.parametrize(
    "ships", [False, pytest.param(True, marks=needs_activities)]
)


def model(rng, ships, size=24, shortcuts=False):
    points = rng.integers(0, 20, (size + 1, 2))
    times = np.abs(points[:, None] - points).sum(axis=2)
    if shortcuts:
        times = rng.integers(0, 40, times.shape) * (times > 0)

    def window(opens, prefix=""):
        ends = {"tw_early": opens, "tw_late": opens + int(rng.integers(45, 110))}
        return {prefix + key: x for key, x in (ends | {"service_duration": 3}).items()}

    clients, shipments = [], []
    for at in range(1, size + 1, 1 + ships):
        opens, load = int(rng.integers(0, 120)), [int(rng.integers(1, 6))]
        if ships:
            job = {"pickup_location": at, "delivery_location": at + 1, "amount": load}
            times_of = window(opens, "pickup_") | window(opens + 45, "delivery_")
            shipments.append(job | times_of)
        else:
            clients.append(window(opens) | {"delivery": load})
    fleet = [{"num_available": size, "capacity": [8 if ships else 22], "tw_late": 330}]
    return make_data(times, clients, fleet, shipments=shipments)


def opened(data, seed):
    """The table without the last route, whose jobs wait."""
    search = search_on(data, seed)
    routes = search.routes()
    kept = routes.select(np.arange(routes.num_routes - 1))
    absent, times = (
        routes.stops[routes.offsets[-2] :],
        guided.EjectionSearch(search)._times,
    )
    table = guided.new_timetable(search, times, kept, absent)
    return search.space.problem, kept.as_lists(), table


def judged(data, problem, route):
    """Its travel time, or None if it is infeasible."""
    (route,) = to_solution(data, problem, routes_of([route], [0])).routes()
    return route.travel_duration() if route.is_feasible() else None


def least_time(data, problem, route, job, ships):
    places = range(len(route) + 1)
    tries = [
        [*route[:one], job, *route[one:other], *[job + 1][:ships], *route[other:]]
        for one in places
        for other in (places[one:] if ships else [one])
    ]
    times = [judged(data, problem, one) for one in tries]
    return min((time for time in times if time is not None), default=None)


@kernel
def best_for(table, route, job):
    least = cheapest_places(table, route, job, NEVER)[0]
    return least, find_ejections(table, route, job, 2, NEVER, NEVER)[0]


@either
def test_insertions_and_ejections_are_the_best(ships):
    rng, fitted, ejected = np.random.default_rng(0), 0, 0
    for seed in range(30):
        data = model(rng, ships)
        problem, routes, table = opened(data, seed)
        failures = table.jobs["failures"]
        failures[:] = rng.integers(1, 9, len(failures))
        for job in table.pool[: min(table.books["waiting"][0], 2)].tolist():
            for index, route in enumerate(routes):
                detour, least = best_for(table, index, job)
                if (time := least_time(data, problem, route, job, ships)) is not None:
                    assert detour == time - judged(data, problem, route), seed
                    fitted += 1
                    continue
                firsts = [stop for stop in route if not ships or stop % 2]
                sets = [*combinations(firsts, 1), *combinations(firsts, 2)]
                for chosen in sorted(sets, key=lambda one: failures[[*one]].sum()):
                    out = {*chosen, *(stop + ships for stop in chosen)}
                    rest = [stop for stop in route if stop not in out]
                    if least_time(data, problem, rest, job, ships) is not None:
                        assert (detour, least) == (NEVER, failures[[*chosen]].sum()), (
                            seed
                        )
                        ejected += 1
                        break
                else:
                    assert detour == least == NEVER, seed
    assert fitted > 5 and ejected > 30


@either
def test_routes_stay_feasible_and_no_job_is_lost(ships):
    """Even where leaving a stop out makes a route slower."""
    rng, emptied = np.random.default_rng(1), 0
    for seed in range(30):
        data = model(rng, ships, shortcuts=seed % 2)
        problem, routes, table = opened(data, seed)
        if not routes:
            continue
        empty_pool(table, 200_000, 5.0)
        found = guided.routes_in(table, np.zeros(len(routes), np.int64))
        waiting = table.pool[: table.books["waiting"][0]]
        stops = [*found.stops, *waiting, *(waiting + 1 if ships else ())]
        assert sorted(stops) == [*range(1, 25)], seed
        assert all(judged(data, problem, one) is not None for one in found.as_lists())
        emptied += not len(waiting)
    assert 0 < emptied < 30


@pytest.mark.parametrize("limit", [{"max_distance": 90}, {"shift_duration": 200}])
def test_other_limits_rule_it_out(limit):
    data = model(np.random.default_rng(0), False)
    limited = data.replace(vehicle_types=[data.vehicle_type(0).replace(**limit)])
    assert guided.suits(search_on(data, 0).space)
    assert not guided.suits(search_on(limited, 0).space)
