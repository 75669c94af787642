"""Splits a problem into parts of nearby routes, to be refined apart.

A part fits in the cache and has a thread to itself. The split depends on the
seed alone, so the number of threads cannot change the result.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.constraints.workloads import Workloads
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.metric import FORBIDDEN, Matrices, leg_lengths
from pyvrp_cwg.problem.routes import Routes, concatenate, unserved_stops
from pyvrp_cwg.refine.schedule.schedule import part_factor
from pyvrp_cwg.refine.schedule.settings import PARTS
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import Part, cut_out, extract_all

_MIDDLE = 0.3, 0.7  # of a route, where the stop lies that stands for it
_MOST_SHARED_BYTES = 1 << 28


class Allotment(NamedTuple):
    """What one part gets."""

    routes: Routes
    unserved: np.ndarray
    counts: np.ndarray  # of vehicles, by type


class Decomposition:
    """Splits routes and cuts the parts out, where all distances are at hand."""

    def __init__(self, space: SearchSpace) -> None:
        self.space = space

    def split(self, routes: Routes, least_stops: int, run: Run) -> list[Allotment]:
        usual = int(PARTS.routes * part_factor(self.space))
        least_routes = usual if run.parallelism == 1 else PARTS.threaded_routes
        return split(self.space, routes, least_stops, least_routes, run.rng)

    @property
    def to_share(self) -> SearchSpace | None:
        """What workers are sent once, to cut their parts out of. A part of a plane is
        small anyway, and very large matrices would not fit on every worker.
        """
        geometry = self.space.problem.geometry
        if not isinstance(geometry, Matrices):
            return None
        matrices = {id(one): one for one in (*geometry.distances, *geometry.durations)}
        is_small = sum(one.nbytes for one in matrices.values()) <= _MOST_SHARED_BYTES
        return self.space if is_small else None

    def batches(
        self, allotments: list[Allotment], run: Run
    ) -> Iterator[list[Callable[..., Part]]]:
        """Yields a way to make each part, on any thread or worker. Each batch is done
        before the next is asked for.
        """
        if len(allotments) == 1:
            yield [partial(_whole, self.space, allotments[0].routes)]
            return
        # Rules may give each vehicle a type, so a part takes only those that it has.
        is_lean = bool(self.space.problem.added_constraints)
        types = [np.flatnonzero(one.counts) if is_lean else None for one in allotments]
        yield [
            partial(cut_out, self.space, *one, vehicle_types=own)
            for one, own in zip(allotments, types)
        ]


def _whole(space: SearchSpace, routes: Routes, on_its_own: bool = False) -> Part:
    return extract_all(space, routes)


def as_it_is(part: Part, on_its_own: bool = False) -> Part:
    """Stands for ``cut_out``, for a part that has been made already."""
    return part


def gauges_by_part(space: SearchSpace, parts: list[Allotment]) -> list[Any]:
    """What each part must know of the others' workloads, or else None."""
    if len(parts) == 1 or not (workloads := space.problem.added(Workloads)):
        return [None] * len(parts)
    routes = concatenate([part.routes for part in parts])
    sizes = [part.routes.num_routes for part in parts]
    return workloads.by_part(space.assess(routes).totals, routes.vehicle_types, sizes)


def split(
    space: SearchSpace,
    routes: Routes,
    least_stops: float,
    least_routes: int,
    rng: np.random.Generator,
) -> list[Allotment]:
    if len(routes.stops) < 2 * least_stops or routes.num_routes < 2 * least_routes:
        counts = space.problem.fleet.vehicles["count"]
        return [Allotment(routes, unserved_stops(space.problem, routes), counts)]
    groups = _nearby_routes(space, routes, least_stops, least_routes, rng)
    parts = [routes.select(group) for group in groups]
    unserved = unserved_stops(space.problem, routes)
    owners = _owners(space, parts, unserved, rng)

    counts = np.minimum(space.problem.fleet.vehicles["count"], 4 * space.size)
    spare = counts - np.bincount(routes.vehicle_types, minlength=len(counts))
    turns = rng.integers(len(parts), size=len(counts))
    return [
        Allotment(
            part,
            unserved[owners == index],
            np.bincount(part.vehicle_types, minlength=len(counts))
            + (spare + (index + turns) % len(parts)) // len(parts),
        )
        for index, part in enumerate(parts)
    ]


def _nearby_routes(
    space: SearchSpace,
    routes: Routes,
    least_stops: float,
    least_routes: int,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """Halves the routes again and again, by which of two far apart is nearer."""
    problem, sizes = space.problem, routes.sizes
    profiles = space.profiles
    inside = (sizes * rng.uniform(*_MIDDLE, len(sizes))).astype(np.int64)
    sites = problem.sites[routes.stops[routes.offsets[:-1] + inside]]

    def lengths(origin: int, targets: np.ndarray) -> np.ndarray:
        ways = [leg_lengths(problem.metric, one, origin, targets) for one in profiles]
        ways += [
            leg_lengths(problem.metric, one, targets, origin)
            for one in profiles[: not space.plain]
        ]
        return np.minimum(np.min(ways, axis=0), FORBIDDEN)

    parts, queue = [], [np.arange(routes.num_routes)]
    while queue:
        group = queue.pop()
        if sizes[group].sum() < 2 * least_stops or len(group) < 2 * least_routes:
            parts.append(group)
            continue
        here = sites[group]
        from_one = lengths(here[rng.integers(len(here))], here)
        far = np.argsort(from_one, kind="stable")[
            rng.integers(len(here) // 2, len(here))
        ]
        group = group[np.argsort(from_one - lengths(here[far], here), kind="stable")]
        filled = np.cumsum(sizes[group])
        middle = np.clip(filled.searchsorted(filled[-1] / 2) + 1, 1, len(group) - 1)
        queue += [group[:middle], group[middle:]]
    return parts


def _owners(
    space: SearchSpace,
    parts: list[Routes],
    unserved: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """An unserved stop goes with its group or partner, else with a served neighbour."""
    stops = space.problem.stops
    if len(parts) == 1 or not len(unserved):
        return np.zeros(len(unserved), np.int64)
    owners = np.full(len(stops), -1)
    for index, part in enumerate(parts):
        owners[part.stops] = index
    served = np.flatnonzero(owners >= 0)

    near = owners[space.neighbours[unserved]]
    nearest = near[np.arange(len(near)), (near >= 0).argmax(axis=1)]
    owners[unserved] = np.where(nearest >= 0, nearest, rng.integers(len(parts)))
    by_group = np.zeros(len(space.problem.group_required) + 1, np.int64)
    for some in unserved, served:
        by_group[stops["group"][some]] = owners[some]
    groups, partners = stops["group"][unserved], stops["partner"][unserved]
    leaders = np.where(partners >= 0, np.minimum(partners, unserved), unserved)
    owners[unserved] = np.where(groups >= 0, by_group[groups], owners[leaders])
    for one in space.problem.added_constraints:
        # A group must stay in one part, or each could serve a member.
        leaders = np.where(groups >= 0, unserved, one.leaders(unserved))
        owners[unserved] = owners[leaders]
    return owners[unserved]
