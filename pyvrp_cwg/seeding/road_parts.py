"""A part of a problem with its table of real roads, and what is done with it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.roads import Roads
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import (
    Allotment,
    Incumbent,
    SearchSpace,
    cut_out,
    quota_for,
    reheat,
)
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.repair import repair
from pyvrp_cwg.seeding.settings import Settings


class RoadPart(NamedTuple):
    problem: Problem
    routes: Routes
    originals: np.ndarray  # what each stop is in the whole
    vehicle_types: np.ndarray  # and each type

    def restored(self, routes: Routes) -> Routes:
        types = self.vehicle_types[routes.vehicle_types]
        return Routes(self.originals[routes.stops], routes.offsets, types)


def road_part(space: SearchSpace, roads: Roads, allotment: Allotment) -> RoadPart:
    """Asks for its table. It has only the types of which it was given a vehicle."""
    part = cut_out(space, *allotment, with_neighbours=False)
    problem, types = part.space.problem, np.flatnonzero(allotment.counts)
    stops = problem.stops.copy()
    sites, stops["site"] = np.unique(
        space.problem.sites[part.originals], return_inverse=True
    )
    lengths, times = roads.between(sites)
    fleet = problem.fleet.select(types)
    problem = replace(
        problem, geometry=Matrices((lengths,), (times,)), stops=stops, fleet=fleet
    )
    own_types = types.searchsorted(part.routes.vehicle_types)
    routes = part.routes._replace(vehicle_types=own_types)
    return RoadPart(problem, routes, part.originals, types)


class Job(NamedTuple):
    part: RoadPart
    settings: Settings
    clock: Clock
    progress: float  # where in the cooling it begins; at 0 it is built anew
    from_plan: bool  # whether its routes are the user's


class Change(NamedTuple):
    """Routes of the whole, and their part's verdicts."""

    old: Routes
    new: Routes
    before: Assessment
    after: Assessment
    work: int


def refine_part(job: Job) -> Change:
    part, settings, clock = job.part, job.settings, job.clock
    space = SearchSpace(part.problem)
    best = Incumbent(space, part.routes)
    before = best.verdict
    if job.progress:
        rng = np.random.default_rng(settings.seed)
        if not before.sound:
            routes, _, best.work = repair(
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
    old, new = part.restored(part.routes), part.restored(best.routes)
    return Change(old, new, before, best.verdict, best.work)
