"""Runs every kernel on a small sample, with every signature that any call can have.

The build compiles just what these reach. A kernel has a variant for each source of
distances, and for each kind of limits: a capacity, totals, PyVRP's own, or rules.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pyvrp_cwg.constraints.load import as_deliveries
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.constraints.only import Barred
from pyvrp_cwg.constraints.plain import is_plain
from pyvrp_cwg.constraints.timetable import tours_of
from pyvrp_cwg.day.hosts import Hosts
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices, Plane
from pyvrp_cwg.problem.neighbours import nearest_on_plane
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.problem.samples import sample_problem
from pyvrp_cwg.refine import (
    SearchSpace,
    rehearse_search,
    rehearse_set_up,
    whole_job,
)
from pyvrp_cwg.savings import chains
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from pyvrp_cwg.savings.depots import depot_groups
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.pipeline import Pipeline
from pyvrp_cwg.savings.stats import SavingsStats
from pyvrp_cwg.standalone.arrays import construct_arrays

_SIZE = 24
_ROUTES = routes_of([range(1, _SIZE)], [0])
_SOURCES = "matrices", "plane", "restricted plane"
_RULES, _FEATURES, _PLAIN = _LIMITS = "rules", "features", "plain"
_TOTALS = "totals"  # which only the search tells from other features


def _sample(limits: str, source: str) -> Problem:
    problem = sample_problem(source, limits == _PLAIN, _SIZE)
    problem.fleet.vehicles["duration_cost"] = limits in (_RULES, _FEATURES)
    open_to_all = Barred(np.zeros(_SIZE, np.int64), np.zeros((1, 1), bool))
    return replace(problem, added_constraints=(open_to_all,) * (limits == _RULES))


def _search(limits: str) -> None:
    problem = _sample(limits, "matrices")
    if limits in (_PLAIN, _TOTALS):
        job = whole_job(problem, 0.01, 0, 1.0)
        assert job is not None
        job.do(None)
    if limits == _PLAIN:
        construct_arrays(np.zeros((1, 3, 2)), np.ones((1, 3)), 1, effort=0.01)
    rehearse_search(SearchSpace(problem), _ROUTES)


def _set_up(limits: str, source: str) -> None:
    space = SearchSpace(problem := _sample(limits, source))
    rehearse_set_up(space, _ROUTES)
    space.assess(_ROUTES)
    if source == "plane":
        Hosts(problem, general_constraints(problem), _ROUTES).telling(1)
    tours_of(problem, _ROUTES, (legs := np.zeros(_SIZE, np.int64), legs))
    if isinstance(problem.geometry, Plane):
        nearest_on_plane(problem.geometry, problem.sites, 1)


def _savings(limits: str, source: str) -> None:
    class Crowded(CpuBackend):
        crowd = most_waste = 0

    constraints = SearchSpace(problem := _sample(limits, source)).constraints
    # Tiny bands and tabu lists reach the kernels that trim and reduce.
    bands = SavingsParams(tabu_size=1, band_size=40), SavingsParams()
    for params in bands:
        savings_routes(problem, constraints, params, "cpu", SavingsStats())
    if source == "plane" and limits != _RULES:  # which only large problems reach
        (group,) = depot_groups(problem)
        Pipeline(problem, constraints, group, params, Crowded, SavingsStats()).run()
    elif limits == _FEATURES:  # the general path, to which the shortcut is held
        problem.known_traits[chains.SUPPORTS.shortcut] = False
        for params in bands:
            savings_routes(problem, constraints, params, "cpu", SavingsStats())


def _for_source(source: str) -> None:
    """Kernels that all limits share are in one rehearsal, and so compiled once."""
    for limits in _LIMITS:
        _set_up(limits, source)
        _savings(limits, source)


# The longest come first.
REHEARSALS: list[Callable[[], None]] = [
    *(partial(_search, limits) for limits in (_RULES, _FEATURES, _TOTALS, _PLAIN)),
    *(partial(_for_source, source) for source in _SOURCES),
]


def rehearse_all() -> None:
    for rehearsal in REHEARSALS:
        rehearsal()


def rehearse_like(problem: Problem) -> None:
    """Loads the kernels that such a problem needs, so that a timed call does not."""
    limits = _PLAIN if is_plain(as_deliveries(problem)) else _FEATURES
    source = "matrices" if isinstance(problem.geometry, Matrices) else "plane"
    for own in [_PLAIN] if limits == _PLAIN else [_TOTALS, _FEATURES]:
        _search(own)
    _set_up(limits, source)
    _savings(limits, source)
