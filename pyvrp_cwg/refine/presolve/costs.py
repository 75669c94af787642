"""Cost on time, as cost on distance: that is what moves are screened by."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import largest_safe
from pyvrp_cwg.problem.metric import FORBIDDEN, Matrices
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.presolve.matrices import by_stop, on_own_matrices, rewritable
from pyvrp_cwg.refine.presolve.rewrite import Rewrite, with_vehicles


@supports(
    traits.ROADS
    | traits.DEPOTS
    | traits.LOADS
    | Trait.RELOADS
    | traits.TIMES
    | traits.FIXED_COSTS
    | Trait.MIXED_FLEET
    | Trait.FREE_DISTANCE
    | traits.CHOICES
    | traits.SHIPMENTS
)
def cost_time_as_distance(problem: Problem) -> Rewrite | None:
    """Folds the cost of time into the distances. That is exact where no vehicle ever
    waits.
    """
    stops, vehicles = problem.stops, problem.fleet.vehicles.copy()
    matrices = rewritable(problem)
    if not (matrices and vehicles["duration_cost"].any()):
        return None
    waits = max(stops["early"].max(), stops["release"].max()) > vehicles["early"].min()
    if waits:
        return _screen_by_time(problem, matrices)

    rates = np.column_stack([vehicles["distance_cost"], vehicles["duration_cost"]])
    common = np.maximum(np.gcd.reduce(rates, axis=1), 1)
    blends = np.column_stack([vehicles["profile"], rates // common[:, None]])
    blends, vehicles["profile"] = np.unique(blends, axis=0, return_inverse=True)
    if len(blends) > 2 * problem.num_profiles:  # each would take a matrix
        return None
    costs, durations = [], []
    limit = min(FORBIDDEN, largest_safe(len(stops)))
    for profile, per_length, per_time in blends.tolist():
        lengths = by_stop(problem, matrices.distances[profile])
        times = by_stop(problem, matrices.durations[profile])
        blend = float(per_length) * lengths + float(per_time) * (
            times + stops["service"][:, None]
        )
        barred = np.maximum(lengths, times) >= FORBIDDEN
        if blend[~barred].max(initial=0) >= limit:
            return None
        blend[barred] = FORBIDDEN
        np.fill_diagonal(blend, 0)
        costs.append(blend.astype(np.int64))
        durations.append(times)
    vehicles["distance_cost"], vehicles["duration_cost"] = common * rates.any(axis=1), 0
    return Rewrite(on_own_matrices(with_vehicles(problem, vehicles), costs, durations))


def _screen_by_time(problem: Problem, matrices: Matrices) -> Rewrite | None:
    """Distances that cost nothing may be anything, so the times take their place."""
    pairs = [*zip(matrices.distances, matrices.durations)]
    if problem.fleet.vehicles["distance_cost"].any():
        return None
    lengths = [np.where(one >= FORBIDDEN, one, times) for one, times in pairs]
    if all(map(np.array_equal, lengths, matrices.distances)):
        return None
    return Rewrite(replace(problem, geometry=Matrices((*lengths,), matrices.durations)))
