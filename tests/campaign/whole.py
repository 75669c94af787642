"""Checks that hold for any model, through the public functions."""

from unittest.mock import patch

import numpy as np
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.problem.shortcuts import SHORTCUTS
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.stats import SavingsStats
from tests import naive, randomised
from tests.campaign.judging import (
    agreed,
    as_if_large,
    check_near,
    check_no_worse_with,
    is_usable,
    without,
)
from tests.rules import trials
from tests.support import MAX_VALUE, objective

ITERATIONS = 300


def savings(draft, rng):
    """Any stage of savings gives the routes of the full list on matrices, and both
    give those of the definition.
    """
    data, problem = draft.build()
    shape = float(rng.choice([1, 1, 0.6, 1.4]))

    def routes(one, params):
        found = savings_routes(one, constraints_of(one), params, "cpu", SavingsStats())
        return sorted(found.as_lists())

    crowd = int(rng.choice([0, 1500]))
    with patch.multiple(CpuBackend, crowd=crowd, most_waste=0, least_admitted=4):
        ours = routes(problem, randomised.settings(rng, shape))
    with without("plain pricing", "merging by summaries"):
        full = cwg.SavingsParams(shape, full_list=True)
        general = routes(cwg.Problem.from_data(data), full)
    assert ours == general, "wrong savings: they differ from the full list's"
    if (defined := _by_definition(data, shape)) is not None:
        assert ours == defined, "wrong savings: they differ from the definition"
    return True


def _by_definition(data, shape):
    """None where clients must first be shared out, or a backhaul cannot start."""
    types = data.vehicle_types()
    homes = {(one.start_depot, one.end_depot, one.profile) for one in types}
    if len(homes) > 1 or data.num_groups:
        return None
    ((start, end, profile),) = homes
    sites = [one.location for one in data.clients()]
    origins, targets = ([data.depot(at).location, *sites] for at in (start, end))
    distances = data.distance_matrix(profile)[np.ix_(origins, targets)]
    if distances[0].max() >= MAX_VALUE:
        return None

    def fits(route):
        visits = [client - 1 for client in route]
        return any(
            pyvrp.Route(data, visits, kind).is_feasible() for kind in range(len(types))
        )

    found = naive.clarke_wright(distances, fits, data.num_vehicles, shape)
    return [[client - 1 + data.num_depots for client in route] for route in found]


def against_pyvrp(draft, rng, baseline=lambda solve: solve()):
    """The default seed is judged as by PyVRP, is no worse than the plan of effort 0,
    and is not far behind PyVRP's own search.
    """
    data, problem = draft.build()
    seed = int(rng.integers(1000))
    plain, refined = (
        agreed(data, problem, cwg.construct(problem, effort=effort, seed=seed))
        for effort in (0, 1)
    )
    if is_usable(plain):
        assert is_usable(refined) and objective(refined) <= objective(plain), (
            f"promise: effort 1 has {objective(refined)}, and 0 {objective(plain)}"
        )
    if theirs := baseline(lambda: _pyvrps_plan(data, seed)):
        check_near(refined, theirs, "PyVRP")
    return True


def _pyvrps_plan(data, seed):
    params = pyvrp.SolveParams()
    matrices = *data.distance_matrices(), *data.duration_matrices()
    if max(one.max() for one in matrices) >= MAX_VALUE:  # or its penalties overflow
        params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(max_penalty=1000))
    stop = pyvrp.stop.MaxIterations(ITERATIONS)
    return pyvrp.solve(data, stop, seed, False, params=params).best


def general_path(draft, rng):
    """The shortcuts together are not far behind the general path."""
    check_no_worse_with(SHORTCUTS, *draft.build(), rng)
    return True


def large_problem(draft, rng):
    """What only large problems reach gives valid routes too."""
    data, problem = draft.build()
    with as_if_large(rng):
        built = cwg.construct(problem, effort=0.3, seed=int(rng.integers(1000)))
    agreed(data, problem, built)
    return True


def from_a_start(draft, rng):
    """A feasible start comes back no worse, and any start comes back valid."""
    data, problem = draft.build()
    stop, seed = pyvrp.stop.MaxIterations(0), int(rng.integers(1000))
    start = cwg.solve(data, stop, seed, effort=0.1).best
    if rng.random() < 0.3:
        start = pyvrp.Solution(data, start.routes()[1:])
    for effort in 0, 0.1:
        built = cwg.construct(problem, start=start, effort=effort, seed=seed)
        found = agreed(data, problem, built)
        if start.is_feasible():
            assert found.is_feasible() and objective(found) <= objective(start), (
                f"promise: a start of {objective(start)} became {objective(found)}"
            )
    return True


def with_rules(draft, rng):
    """A naive checker agrees on what random rules charge, and finds them kept."""
    trials.try_rules(rng, draft.build()[0], float(rng.choice([0, 0.2])))
    return True


def with_any_rules(draft, rng):
    """The same with breaks, ties and workloads, which no plan may be able to keep."""
    return trials.try_any_rules(rng, draft.build()[0], float(rng.choice([0, 0.2])))


def through_a_day(draft, rng):
    """After delays and breakdowns the past stands, and the checker agrees."""
    effort, has_rules = float(rng.choice([0, 0.3])), rng.random() < 0.4
    return trials.try_a_day(rng, draft.build()[0], effort, has_rules) > 0
