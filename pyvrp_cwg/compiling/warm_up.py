"""Runs every kernel on a small sample, so that a later call compiles nothing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.load import as_deliveries
from pyvrp_cwg.constraints.model import RULE_FEATURES
from pyvrp_cwg.constraints.only import Barred
from pyvrp_cwg.constraints.plain import is_plain
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices, Plane, RestrictedPlane
from pyvrp_cwg.problem.neighbours import nearest_on_plane
from pyvrp_cwg.problem.routes import routes_of
from pyvrp_cwg.problem.samples import sample_problem
from pyvrp_cwg.refine import (
    Request,
    SearchSpace,
    do_at_once,
    rehearse_search,
    rehearse_set_up,
    request_for,
)
from pyvrp_cwg.savings.cpu.backend import CpuBackend
from pyvrp_cwg.savings.depots import depot_groups
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.savings.pipeline import Pipeline
from pyvrp_cwg.savings.stats import SavingsStats

_SIZE = 24
COMPACT = "compact"  # stands for the source, in the variants of the compact path


class Variant(NamedTuple):
    """Problems of one variant share all their kernels."""

    plain: bool
    source: str  # of distances
    has_rules: bool = False


VARIANTS = (
    Variant(False, "matrices"),
    Variant(True, "matrices"),
    Variant(True, "plane"),
    Variant(False, "plane"),
    Variant(False, "plane", has_rules=True),
    Variant(False, "restricted plane"),
    Variant(False, "matrices", has_rules=True),
    Variant(True, COMPACT),
    Variant(False, COMPACT),
)
_SOURCES = {Matrices: "matrices", Plane: "plane", RestrictedPlane: "restricted plane"}


def variant_of(problem: Problem) -> Variant:
    has_rules = any(isinstance(one, RULE_FEATURES) for one in problem.added_features)
    source = _SOURCES[type(problem.geometry)]
    return Variant(is_plain(as_deliveries(problem)), source, has_rules)


def compact_variant_of(request: Request) -> Variant:
    return Variant(not request.order.timed, COMPACT)


def warm_up(variant: Variant, for_any_size: bool = False) -> None:
    """The search comes first, as it takes longest. Only very large routes and problems
    search on a plane itself, and not on a matrix made from it.
    """
    if variant.source == COMPACT:
        return _warm_up_compact(variant.plain)
    routes = routes_of([range(1, _SIZE)], [0])
    searched = [variant._replace(source="matrices")]
    if for_any_size and variant.source != "matrices" and not variant.has_rules:
        plane = "plane" if variant.plain else "restricted plane"
        searched.insert(0, variant._replace(source=plane))
    for one in searched:
        rehearse_search(_sample_of(one), routes)

    for one in dict.fromkeys([*searched, variant]):
        space = SearchSpace(problem := _sample_of(one))
        rehearse_set_up(space, routes)
        space.assess(routes)
        if for_any_size and isinstance(problem.geometry, Plane):
            nearest_on_plane(problem.geometry, problem.sites, 1)
        if for_any_size and one.source == "plane" and not one.has_rules:
            _take_turns(problem, space)
        if one == variant:
            # Tiny bands and tabu lists reach the kernels that trim and reduce.
            for params in SavingsParams(tabu_size=1, band_size=40), SavingsParams():
                savings_routes(
                    problem, space.constraints, params, "cpu", SavingsStats()
                )


def _sample_of(variant: Variant) -> Problem:
    problem = sample_problem(variant.source, variant.plain, _SIZE)
    open_to_all = Barred(np.zeros(_SIZE, np.int64), np.zeros((1, 1), bool))
    return replace(problem, added_features=(open_to_all,) * variant.has_rules)


def _warm_up_compact(plain: bool) -> None:
    for source, effort in ("matrices", 0.01), ("plane", 0):
        problem = sample_problem(source, plain, _SIZE)
        if request := request_for(problem, effort, 0, 1.0):
            do_at_once(request)


def _take_turns(problem: Problem, space: SearchSpace) -> None:
    """Savings among a crowd of ends, which only large problems reach."""

    class Crowded(CpuBackend):
        crowd = most_waste = 0

    (group,) = depot_groups(problem)
    Pipeline(
        problem, space.constraints, group, SavingsParams(), Crowded, SavingsStats()
    ).run()
