"""Load dimensions that never bind."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.refine.presolve.rewrite import Rewrite


def _with_dimensions(problem: Problem, kept: list[int]) -> Problem:
    def some(table: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(table[:, kept])

    fleet = problem.fleet
    fleet = replace(
        fleet, capacity=some(fleet.capacity), initial_load=some(fleet.initial_load)
    )
    return replace(
        problem,
        delivery=some(problem.delivery),
        pickup=some(problem.pickup),
        fleet=fleet,
    )


@supports(traits.PYVRP_MODELS)
def drop_implied_loads(problem: Problem) -> Rewrite | None:
    """Drops the dimensions that others imply. It puts the tightest first, as the search
    screens moves by that.
    """
    fleet, dimensions = problem.fleet, problem.delivery.shape[1]
    if dimensions < 2:
        return None
    loads = np.vstack([problem.delivery, problem.pickup, fleet.initial_load])
    totals = loads.sum(axis=0)
    tightness = totals / np.maximum(fleet.capacity.max(axis=0), 1)

    def implies(tight: int, loose: int) -> bool:
        """Whether each load is a smaller share of the vehicle in the loose one."""
        pairs = np.unique(loads[:, [tight, loose]], axis=0).tolist()
        rooms = np.unique(fleet.capacity[:, [tight, loose]], axis=0).tolist()
        return all(
            other * room <= own * other_room and (own or not other)
            for room, other_room in rooms
            for own, other in pairs
        )

    kept: list[int] = []
    for dim in np.argsort(-tightness, kind="stable").tolist():
        can_bind = totals[dim] > fleet.capacity[:, dim].min()
        if can_bind and not any(implies(tight, dim) for tight in kept):
            kept.append(dim)
    if kept == [*range(dimensions)]:
        return None
    return Rewrite(_with_dimensions(problem, kept))
