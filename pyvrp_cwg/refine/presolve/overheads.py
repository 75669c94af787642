"""What a stop adds to every route that serves it, such as parking in the matrix.

Every plan pays it once, so it can go. Left in, it makes near stops look far apart.
"""

import numpy as np

from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.problem.traits import Trait
from pyvrp_cwg.refine.presolve.matrices import (
    by_stop,
    landmarks,
    on_own_matrices,
    rewritable,
)
from pyvrp_cwg.refine.presolve.rewrite import Rewrite
from pyvrp_cwg.refine.set_up.survey import SAMPLES

_BLOCK = 64  # stops at a time, which stay in the cache


@supports(
    Trait.MATRICES
    | Trait.OWN_TIMES
    | Trait.SHARED_ADDRESSES
    | Trait.FORBIDDEN_EDGES
    | Trait.ASYMMETRIC
    | traits.DEPOTS
    | traits.LOADS
    | Trait.RELOADS
    | traits.TIMES
    | traits.FIXED_COSTS
    | Trait.MIXED_FLEET
    | traits.CHOICES
    | traits.SHIPMENTS
)
def take_out_overheads(problem: Problem) -> Rewrite | None:
    """Takes them out of the matrix, where all vehicles pay the same for them and no
    limit counts them.
    """
    vehicles, matrices = problem.fleet.vehicles, rewritable(problem)
    rate = int(vehicles["distance_cost"][0])
    if not matrices or (vehicles["distance_cost"] != rate).any():
        return None
    marks, first = landmarks(problem), problem.num_depots
    if not _has_overheads(matrices.distances[0], problem.sites, marks):
        return None

    lengths = by_stop(problem, matrices.distances[0])
    barred, costs = lengths >= FORBIDDEN, _as_costs(lengths)
    np.fill_diagonal(costs, np.inf)
    overheads = _overheads_of(costs, marks)
    stops = problem.stops
    most = np.where(stops["required"], np.inf, stops["prize"] // rate)
    overheads = np.clip(overheads, 0, most)
    # How much more the way in costs than the way out.
    with np.errstate(invalid="ignore"):
        skews = np.ma.masked_invalid(costs[marks].T - costs[:, marks])
    skews = np.ma.median(skews, axis=1).filled(0).round()
    skews -= skews[marks[0]]
    entering = np.floor((overheads + skews) / 2).astype(np.int64)
    leaving = entering - skews.astype(np.int64)
    entering[:first] = leaving[:first] = 0
    if not stops["required"].all():
        paid = np.where(stops["required"], 0, entering + leaving)
        if (paid[stops["partner"] >= 0]).any():  # only a pickup has a prize
            return None
    lengths -= entering + leaving[:, None]
    lengths[barred] = FORBIDDEN
    np.fill_diagonal(lengths, 0)
    simple = on_own_matrices(
        problem, [lengths], [by_stop(problem, matrices.durations[0])]
    )
    simple.stops["prize"] -= rate * (entering + leaving) * ~stops["required"]
    return Rewrite(simple)


def _as_costs(lengths: np.ndarray) -> np.ndarray:
    return np.where(lengths < FORBIDDEN, lengths, np.inf)


def _least_detours(
    into: np.ndarray, out_of: np.ndarray, direct: np.ndarray
) -> np.ndarray:
    """Returns each stop's least detour on the way from any of some origins to any of
    some targets.

    ``into`` goes by stop and origin, ``out_of`` by stop and target, and ``direct`` by
    origin and target. 0 where there is no such way.
    """
    saved = np.where(direct < np.inf, direct, -np.inf)
    least = np.empty(len(into))
    for first in range(0, len(into), _BLOCK):
        rows = slice(first, first + _BLOCK)
        detours = (
            into[rows, :, None]
            + out_of[rows, None]
            - (saved[rows] if saved.ndim > 2 else saved)
        )
        least[rows] = detours.min(axis=(1, 2))
    return np.where(least < np.inf, least, 0)


def _has_overheads(matrix: np.ndarray, sites: np.ndarray, marks: np.ndarray) -> bool:
    """Whether they make up much of a landmark's way to its nearest neighbour."""
    rows = _as_costs(matrix[np.ix_(sites[marks], sites)])
    rows[sites[marks, None] == sites] = np.inf
    among = rows[:, marks]
    detours = _least_detours(among.T, among, among)[1:]
    nearest = rows.min(axis=1)[1:]
    return bool(2 * np.median(detours / np.maximum(nearest, 1)) > 1)


def _overheads_of(costs: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Returns each stop's least detour: first between landmarks, and then from its
    neighbours.
    """
    outward = costs[:, marks]
    overheads = _least_detours(costs[marks].T, outward, outward[marks])
    count = min(SAMPLES, len(costs) - 1)
    near = np.argpartition(costs + costs.T - overheads, count, axis=1)[:, :count]
    into = costs[near, np.arange(len(costs))[:, None]]
    ends = np.column_stack([near, np.broadcast_to(marks, outward.shape)])
    onward = np.take_along_axis(costs, ends, axis=1)
    direct = costs[near[:, :, None], ends[:, None]]
    return np.minimum(overheads, _least_detours(into, onward, direct))
