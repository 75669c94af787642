"""The one-pass insertion of a shipment, against trying every pair of positions."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.solutions import to_solution
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.space.space import SearchSpace
from tests.support import make_data, needs_activities

pytestmark = needs_activities
COUNT = 9  # shipments; too many for the search to try every position


def one_van(rng, timed, own_times):
    points = rng.integers(0, 50, (2 * COUNT + 1, 2))
    lengths = np.abs(points[:, None] - points).sum(axis=2)
    lengths += np.maximum(points[:, 0] - points[:, :1], 0)  # uphill
    jobs = []
    for at in range(COUNT):
        job = {"pickup_location": 1 + 2 * at, "delivery_location": 2 + 2 * at}
        jobs.append(job | {"amount": rng.integers(1, 5, 2).tolist()})
        if timed:
            ready = int(rng.integers(0, 900))
            jobs[-1] |= {"pickup_tw_early": ready, "pickup_tw_late": ready + 250}
            jobs[-1] |= {"delivery_tw_late": ready + 400, "pickup_service_duration": 5}
    times = 2 * lengths // 3 if own_times else None
    return make_data(
        lengths, [], [{"capacity": [10, 10]}], durations=times, shipments=jobs
    )


def length_of(data, problem, route):
    """Infinite, if PyVRP finds it infeasible."""
    (judged,) = to_solution(data, problem, routes_of([route], [0])).routes()
    return judged.distance() if judged.is_feasible() else np.inf


def every_insertion(route, pickup):
    for first, last in combinations_with_replacement(range(len(route) + 1), 2):
        yield [*route[:first], pickup, *route[first:last], pickup + 1, *route[last:]]


@pytest.mark.parametrize(
    ("timed", "own_times", "most_missed"), [(0, 0, 0), (1, 0, 0.02), (1, 1, 0.02)]
)
def test_one_pass_finds_the_best_positions(timed, own_times, most_missed):
    rng, hits = np.random.default_rng(0), []
    for _ in range(20):
        data = one_van(rng, timed, own_times)
        space, route = SearchSpace(cwg.Problem.from_data(data)), [1, 2]
        for pickup in range(3, 2 * COUNT, 2):
            options = list(every_insertion(route, pickup))
            lengths = [length_of(data, space.problem, one) for one in options]
            if min(lengths) == np.inf:
                continue
            search = Search(space, routes_of([route], [0]), 0)
            search.insert(np.array([pickup]))
            (found,) = search.routes().as_lists()
            hits.append(length_of(data, space.problem, found) == min(lengths))
            route = options[rng.choice(np.flatnonzero(np.isfinite(lengths)))]
    assert len(hits) > 100 and 1 - np.mean(hits) <= most_missed
