"""A ceiling on each family's mean gap. Efforts are reproducible, so nothing is timed.

Each is about three standard errors above the gap, so that a harmless change of the
random numbers passes. ``python -m tests.test_quality`` prints them anew.
"""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest

import pyvrp_cwg as cwg
from benchmarks.common import Skipped
from benchmarks.yardstick.suite import EFFORT_FACTORS, cases_of
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.machine import clock
from pyvrp_cwg.refine.genetic import evolution
from pyvrp_cwg.refine.tuning import all_settings, overridden
from tests import business

pytestmark = pytest.mark.slow

SEEDS = 3
# Most runs here find the best plan and a few miss it widely, so three say too little.
MORE_SEEDS = {"PDPTW": 12}
WITH_SHIPMENTS = ("business", "cases", "shipments")
# Of the default seed. The families in lower case need no public instances.
CEILINGS = {
    "generated": 1.31,
    "CVRP-XML": 0.93,
    "CVRP-small": 1.74,
    "CVRP": 1.52,
    "CVRP-XL": 3.83,
    "TSP": 0.96,
    "ATSP": 0.25,
    "VRPB": 3.18,
    "GVRP": 3.30,
    "HFVRP": 2.86,
    "Cordeau": 3.22,
    "Solomon": 1.47,
    "VRPTW": 4.23,
    "PCVRPTW": 2.89,
    "MDVRPTW": 5.87,
    "SDVRPTW": 7.56,
    "MTVRPTWR": 5.54,
    "PDPTW": 1.92,
    "business": 4.10,
    "formats": 1.33,
    "generated-tour": 0.1,
    "generated-one_way_tour": 1.66,
    "generated-long_routes": 1.57,
    "generated-heavy_stops": 2.11,
    "generated-backhauls": 1.77,
    "generated-groups": 2.14,
    "generated-mixed_fleet": 4.35,
    "generated-depots": 1.92,
    "generated-windows": 2.64,
    "generated-prizes": 1.48,
    "generated-depots_and_windows": 2.73,
    "generated-site_dependence": 4.93,
    "generated-reloads": 6.55,
}

# Of longer searches, each with one seed: the family, and what it may spend.
LONG_CEILINGS = {
    ("generated", "budget", 0.5): 0.86,
    ("generated-depots_and_windows", "effort", 10): 1.95,
    ("generated-windows", "budget", 3): 0.46,
    ("generated-mixed_fleet", "effort", 40): 0.87,
    ("generated-heavy_stops", "effort", 40): 0.39,
}


@contextmanager
def simulated_time():
    """Time passes with the work done, so that a budget is reproducible too."""
    now = [0.0]

    def read():
        now[0] += 1e-5
        return now[0]

    def advance(_, work):
        now[0] += 2e-5 * work

    with (
        patch.multiple(clock, perf_counter=read),
        patch.object(clock.Clock, "advance", advance),
    ):
        yield


def gaps_in(family, seeds=SEEDS, **spending):
    """By case and seed."""
    if family in WITH_SHIPMENTS and not HAS_ACTIVITIES:
        pytest.skip("It needs PyVRP 0.14.")
    try:
        cases = cases_of(family)
    except Skipped as reason:
        pytest.skip(str(reason))
    gaps, spending = [], spending or {"effort": EFFORT_FACTORS.get(family, 1)}
    for case in cases:
        if callable(case.source):
            problem = cwg.Problem.from_data(case.source())
        else:
            problem = cwg.Problem.from_file(*case.source)
        with simulated_time():
            runs = [
                cwg.construct(problem, seed=seed, threads=1, **spending)
                for seed in range(seeds)
            ]
        assert all(one.feasible for one in runs), case.name
        gaps.append([case.gap(one.cost) for one in runs])
    return np.array(gaps)


def hotter():
    return overridden(
        {
            name: 10 * value
            for name, value in all_settings().items()
            if name.startswith("temperature.") and name.endswith(("hot", "cold"))
        }
    )


@pytest.mark.parametrize("family", CEILINGS)
def test_the_mean_gap_is_under_its_ceiling(family):
    assert gaps_in(family, MORE_SEEDS.get(family, SEEDS)).mean() < CEILINGS[family]


@pytest.mark.parametrize(("family", "kind", "amount"), LONG_CEILINGS)
def test_a_longer_search_is_under_its_ceiling(family, kind, amount):
    with patch.object(evolution, "breed", wraps=evolution.breed) as breed:
        gap = gaps_in(family, 1, **{kind: amount}).mean()
    assert gap < LONG_CEILINGS[family, kind, amount]
    assert breed.called == (amount != 0.5)  # the others found a population


@pytest.mark.parametrize("family", ["generated", "generated-windows", "CVRP-small"])
def test_ten_times_the_temperature_breaks_the_ceiling(family):
    with hotter():
        assert gaps_in(family).mean() > CEILINGS[family]


@pytest.mark.skipif(not HAS_ACTIVITIES, reason="Some need PyVRP 0.14.")
@pytest.mark.parametrize("kind", business.KINDS)
def test_more_effort_is_never_worse_on_a_small_model(kind):
    problem = cwg.Problem.from_data(business.model(kind, 25, seed=11))
    *less, more = (cwg.construct(problem, effort=one).cost for one in (1, None, 4))
    assert more <= min(less)


def test_a_budget_that_never_cools_breaks_its_ceiling():
    with hotter():
        gap = gaps_in("generated", 1, budget=0.5).mean()
    assert gap > LONG_CEILINGS["generated", "budget", 0.5]


def _ceiling(gaps, seeds):
    error = np.sqrt(gaps.var(axis=1, ddof=1).mean() / (seeds * len(gaps)))
    return round(float(gaps.mean() + max(3 * error, 0.1)), 2)


if __name__ == "__main__":
    import sys

    for family in sys.argv[1:] or CEILINGS:
        print(f'"{family}": {_ceiling(gaps_in(family, 8 * SEEDS), SEEDS)},', flush=True)
    for family, kind, amount in LONG_CEILINGS:
        if family in (sys.argv[1:] or CEILINGS):
            gaps = gaps_in(family, 6, **{kind: amount})
            print(f"{family, kind, amount}: {_ceiling(gaps, 1)},", flush=True)
