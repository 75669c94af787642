"""A ceiling on each family's mean gap. Efforts are reproducible, so nothing is timed.

Each is about three standard errors above the gap, so that a harmless change of the
random numbers passes. ``python -m tests.test_quality`` prints them anew.
"""

import numpy as np
import pytest

import pyvrp_cwg as cwg
from benchmarks.common import Skipped
from benchmarks.yardstick.suite import EFFORT_FACTORS, cases_of
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from pyvrp_cwg.refine.tuning import all_settings, overridden

pytestmark = pytest.mark.slow

SEEDS = 3
WITH_SHIPMENTS = ("business", "cases", "shipments")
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
}


def gaps_in(family, seeds=SEEDS):
    """By case and seed."""
    if family in WITH_SHIPMENTS and not HAS_ACTIVITIES:
        pytest.skip("It needs PyVRP 0.14.")
    try:
        cases = cases_of(family)
    except Skipped as reason:
        pytest.skip(str(reason))
    gaps, effort = [], EFFORT_FACTORS.get(family, 1)
    for case in cases:
        if callable(case.source):
            problem = cwg.Problem.from_data(case.source())
        else:
            problem = cwg.Problem.from_file(*case.source)
        runs = [cwg.construct(problem, effort=effort, seed=one) for one in range(seeds)]
        assert all(one.feasible for one in runs), case.name
        gaps.append([case.gap(one.cost) for one in runs])
    return np.array(gaps)


@pytest.mark.parametrize("family", CEILINGS)
def test_the_mean_gap_is_under_its_ceiling(family):
    assert gaps_in(family).mean() < CEILINGS[family]


@pytest.mark.parametrize("family", ["generated", "CVRP-small", "Solomon"])
def test_ten_times_the_temperature_breaks_the_ceiling(family):
    hotter = {
        name: 10 * value
        for name, value in all_settings().items()
        if name.startswith("temperature.") and name.endswith(("hot", "cold"))
    }
    with overridden(hotter):
        assert gaps_in(family).mean() > CEILINGS[family]


if __name__ == "__main__":
    import sys

    for family in sys.argv[1:] or CEILINGS:
        gaps = gaps_in(family, 8 * SEEDS)
        error = np.sqrt(gaps.var(axis=1, ddof=1).mean() / (SEEDS * len(gaps)))
        print(f'"{family}": {gaps.mean() + max(3 * error, 0.1):.2f},', flush=True)
