"""A part of a problem with its table of real roads, and what is done with it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.constraints.plain import constraints_of
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Allotment,
    Incumbent,
    SearchSpace,
    cut_out,
    quota_for,
    reheat,
)
from pyvrp_cwg.roads.road_map import PartTables, RoadMap
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.given_plan import completed_plan
from pyvrp_cwg.seeding.settings import Settings


class RoadPart(NamedTuple):
    problem: Problem
    routes: Routes
    originals: np.ndarray  # what each stop is in the whole
    vehicle_types: np.ndarray  # and each type
    tables: PartTables | None  # that the problem's matrices are views of; not in a job

    def restored(self, routes: Routes) -> Routes:
        types = self.vehicle_types[routes.vehicle_types]
        return Routes(self.originals[routes.stops], routes.offsets, types)

    def assess(self, routes: Routes) -> Assessment:
        return assess(self.problem, constraints_of(self.problem), routes)

    def confirm(self, roads: RoadMap, routes: Routes) -> bool:
        """Asks for the legs between stops that are guesses, and says if any were."""
        sites, follows = (
            self.problem.sites[routes.stops],
            np.ones(len(routes.stops), bool),
        )
        follows[routes.offsets[:-1]] = False
        assert self.tables is not None
        return roads.confirm(self.tables, np.roll(sites, 1)[follows], sites[follows])


def road_part(space: SearchSpace, roads: RoadMap, allotment: Allotment) -> RoadPart:
    """Asks for its table. It has only the types of which it was given a vehicle."""
    part = cut_out(space, *allotment, with_neighbours=False)
    problem, types = part.space.problem, np.flatnonzero(allotment.counts)
    stops = problem.stops.copy()
    sites, stops["site"] = np.unique(
        space.problem.sites[part.originals], return_inverse=True
    )
    tables = roads.tables(sites)
    lengths, times = tables.entries
    fleet = problem.fleet.select(types)
    problem = replace(
        problem, geometry=Matrices((lengths,), (times,)), stops=stops, fleet=fleet
    )
    own_types = types.searchsorted(part.routes.vehicle_types)
    routes = part.routes._replace(vehicle_types=own_types)
    made = RoadPart(problem, routes, part.originals, types, tables)
    made.confirm(roads, routes)
    return made


class Job(NamedTuple):
    part: RoadPart
    settings: Settings
    clock: Clock
    progress: float  # where in the cooling it begins; at 0 it is built anew
    from_plan: bool  # whether its routes are the user's


class Change(NamedTuple):
    """A part's routes and assessments."""

    old: Routes
    new: Routes
    before: Assessment
    after: Assessment
    work: int


def refine_part(job: Job) -> Change:
    part, settings, clock = job.part, job.settings, job.clock
    space = SearchSpace(part.problem)
    best = Incumbent(space, part.routes)
    before = best.assessment
    if job.progress:
        rng = np.random.default_rng(settings.seed)
        if not before.feasible:
            routes, _, best.work = completed_plan(
                space, part.routes, rng, clock, settings.level
            )
            best.offer(routes)
        quota = quota_for(
            settings.level, settings.budget is not None, clock, space.size
        )
        reheat(best, job.progress, quota.for_refining(space.size), rng)
    else:
        plan = part.routes if job.from_plan else None
        routes, _, stats = build(space, settings, clock, plan)
        best.work = stats.iterations
        best.offer(routes)
    return Change(part.routes, best.routes, before, best.assessment, best.work)


def settled(change: Change, part: RoadPart, roads: RoadMap) -> Change:
    """In the stops of the whole, and resting on no guess."""
    old, new, before, after, work = change
    if part.confirm(roads, new):
        after = part.assess(new)
        if before.rank < after.rank:
            new, after = old, before
    return Change(part.restored(old), part.restored(new), before, after, work)
