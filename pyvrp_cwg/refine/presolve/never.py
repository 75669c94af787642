"""Edges that dwarf all others: a modeller's way to say "never"."""

from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessed, route_legs
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.metric import FORBIDDEN, Matrices, Metric, Times, times_of
from pyvrp_cwg.problem.shortcuts import supports
from pyvrp_cwg.refine.presolve.matrices import landmarks, rewritable
from pyvrp_cwg.refine.presolve.rewrite import Kind, Rewrite
from pyvrp_cwg.refine.presolve.settings import PRESOLVE


@supports(traits.PYVRP_MODELS)
def forbid_vast_edges(problem: Problem, start: Assessed) -> Rewrite | None:
    """Forbids those edges, unless a stop could then not be reached or left."""
    if not (matrices := rewritable(problem)) or not start.routes.num_routes:
        return None
    kinds: list[tuple[tuple[np.ndarray, ...], Metric | Times]] = [
        (matrices.distances, problem.metric)
    ]
    if minds_time(problem.fleet, problem.stops):
        kinds.append((matrices.durations, times_of(problem.metric)))
    vast = []
    for table, metric in kinds:
        legs = np.concatenate(route_legs(problem, start.routes, metric))
        usual_route = np.median(legs) * len(legs) / start.routes.num_routes
        if (least := _least_vast(problem, table, usual_route)) is not None:
            vast.append([one >= least for one in table])
    if not vast:
        return None
    barred = [np.logical_or.reduce(masks) for masks in zip(*vast)]
    lengths = [
        np.where(mask, FORBIDDEN, one) for mask, one in zip(barred, matrices.distances)
    ]
    if all(map(np.array_equal, lengths, matrices.distances)):
        return None
    allowed = np.logical_or.reduce([one < FORBIDDEN for one in lengths])
    vehicles, sites = problem.fleet.vehicles, problem.sites
    for edges, depots in (allowed, vehicles["start"]), (allowed.T, vehicles["end"]):
        if not _reached(edges, sites[depots])[sites[problem.num_depots :]].all():
            return None
    geometry = Matrices((*lengths,), matrices.durations)
    return Rewrite(replace(problem, geometry=geometry), Kind.GUESS)


def _least_vast(
    problem: Problem, table: tuple[np.ndarray, ...], usual_route: float
) -> float | None:
    """The middle of the lowest wide gap in the lengths, above a whole route's."""
    rows = problem.sites[landmarks(problem)]
    sample = np.concatenate([one[rows].ravel() for one in table])
    long = np.unique(sample[(sample > usual_route) & (sample < FORBIDDEN)])
    lengths = np.append(sample.max(initial=0, where=sample <= usual_route), long)
    gaps = np.flatnonzero(lengths[1:] > PRESOLVE.margin * lengths[:-1])
    if not len(gaps) or not lengths[0]:
        return None
    return max((lengths[gaps[0]] + lengths[gaps[0] + 1]) / 2, usual_route)


def _reached(edges: np.ndarray, origins: np.ndarray) -> np.ndarray:
    reached, frontier = np.zeros(len(edges), bool), np.unique(origins)
    while len(frontier):
        reached[frontier] = True
        frontier = np.flatnonzero(edges[frontier].any(axis=0) & ~reached)
    return reached
