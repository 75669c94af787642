"""Builds routes on real roads, and asks only for the tables of parts.

Straight lines decide which routes share a part, and nothing else. Every leg of a
plan has been asked for, so costs and assessments are the roads' own.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.diagnosis.diagnose import diagnose_without_distances
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import heed, heeding
from pyvrp_cwg.machine.workers import num_lanes, spread, using_executor
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import Matrices
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.refine import (
    Allotment,
    Assessed,
    SearchSpace,
    effort_in,
    missing_jobs,
    split,
)
from pyvrp_cwg.roads.road_map import RoadMap
from pyvrp_cwg.roads.road_parts import (
    Change,
    Job,
    RoadPart,
    refine_part,
    road_part,
    settled,
)
from pyvrp_cwg.roads.service import MOST_PLACES, Roads
from pyvrp_cwg.roads.sketch import calibrated, sketch
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.building import build, cause_of_flaws
from pyvrp_cwg.seeding.observer import EndedError
from pyvrp_cwg.seeding.promises import Promises
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.seeding.stats import Stats

PART_STOPS = 300  # the least in a part, which has up to twice as many
_LARGEST_TABLE = 750  # locations, up to which all of a part's entries are asked for
_PART_ROUTES = 2  # at least
_ROOMY_ROUTES, _ROOMY_STOPS = 4, 4500  # or so many long ones, within so many stops
_FIRST_SHARE = 0.2  # of the work, for the round that builds each part anew
_ROUNDS, _MOST_ROUNDS = 7, 32  # that follow it at effort 1, and at any
_ROUNDS_TO_MEND = 4  # more, while the routes are infeasible
_REHEATING = 0.15, 0.5  # where in the cooling the first and the last of those begin
_WORK = 2  # times the usual, as each round heats the routes again
_BATCH = 4  # parts for each thread or worker, whose tables are held at once


def build_on_roads(
    problem: Problem,
    roads: Roads,
    settings: Settings,
    clock: Clock,
    plan: Routes | None,
) -> tuple[Routes, Assessment, Stats, str]:
    """Also returns the cause of any flaws."""
    if problem.sites.max() < 2 * PART_STOPS:
        space = SearchSpace(_with_all_roads(problem, roads))
        routes, assessment, stats = build(space, settings, clock, plan)
        return routes, assessment, stats, cause_of_flaws(space, routes, assessment)

    observer, whole = settings.observer, Stats()
    with timed(whole, "total"), using_executor(settings.executor):
        search = _RoadSearch(calibrated(problem, roads), roads, settings, clock, plan)
        try:
            with suppress(EndedError), heeding(observer.tell if observer else None):
                search.run()
        finally:  # if the roads fail, the caller still gets the best plan so far
            if observer and not observer.has_ended:
                with suppress(EndedError):
                    observer.tell(at_once=True)
    stats = replace(search.stats, total_seconds=whole.total_seconds)
    routes, assessment = search.result()
    if observer and observer.has_ended and observer.seen:
        routes, assessment = observer.seen
    return (
        routes,
        assessment,
        stats,
        diagnose_without_distances(problem, routes, assessment),
    )


def _with_all_roads(problem: Problem, roads: Roads) -> Problem:
    sites = np.unique(problem.sites)
    tables = np.zeros((2, sites[-1] + 1, sites[-1] + 1), np.int64)
    tables[:, sites[:, None], sites] = roads.between(sites, sites)
    return replace(problem, geometry=Matrices((tables[0],), (tables[1],)))


class _RoadSearch:
    def __init__(
        self,
        problem: Problem,
        roads: Roads,
        settings: Settings,
        clock: Clock,
        plan: Routes | None,
    ) -> None:
        self._space = SearchSpace(problem)
        self._roads = RoadMap(roads, problem, _LARGEST_TABLE)
        self._settings, self._clock = settings, clock
        self._rng = np.random.default_rng(settings.seed)
        if plan is not None and not plan.num_routes and settings.level:
            plan = None  # it would give no parts
        self._from_plan = plan is not None
        self._promises = Promises(self._space, plan, on_roads=True)
        self.routes, self.stats = sketch(self._space, settings, clock, plan)
        self._parts = self._split()
        self.assessment = self._costed()
        self._note()

    def run(self) -> None:
        settings, clock = self._settings, self._clock
        effort = settings.level
        if settings.budget is not None:
            effort = effort_in(clock.left * num_lanes(), self._space.size)
        count = min(math.ceil(_ROUNDS * math.sqrt(effort)), _MOST_ROUNDS)
        share = (1 - _FIRST_SHARE) / max(count, 1)
        with timed(self.stats, "refine"), clock.showing(None):
            self._round(0, _FIRST_SHARE * _WORK * effort, clock.share(_FIRST_SHARE))
            for turn in range(count + _ROUNDS_TO_MEND):
                if clock.expired or (turn >= count and self.assessment.feasible):
                    return
                self._parts = self._split()
                progress = float(np.interp(turn + 1, (1, count + 1e-9), _REHEATING))
                time = clock.share(1 / max(count - turn, 1))
                self._round(progress, share * _WORK * effort, time)

    def result(self) -> Assessed:
        """No part ever gets worse, so neither does a start."""
        return self._promises.kept(self.routes, self.assessment)

    def _split(self) -> list[Allotment]:
        space, routes = self._space, self.routes
        if not routes.num_routes:
            return []
        served = len(routes.stops) / space.size  # the others take room in tables too
        least, size = _PART_ROUTES, space.size / routes.num_routes
        if least * size > _LARGEST_TABLE:  # then a larger part asks for no more
            least = max(least, min(int(_ROOMY_STOPS / size), _ROOMY_ROUTES))
        return split(space, routes, PART_STOPS * served, self._rng, least)

    def _costed(self) -> Assessment:
        """From small tables, so that there soon is a plan to fall back on."""
        space, assessments, chunks = self._space, [], []
        for routes, unserved, counts in self._parts:
            turns = routes.offsets[1:] // (MOST_PLACES * 3 // 4)
            for turn in np.unique(turns):
                chunks.append(routes.select(np.flatnonzero(turns == turn)))
                allotment = Allotment(chunks[-1], unserved[:0], counts)
                part = road_part(space, self._roads, allotment)
                assessments.append(part.assess(part.routes))
        self.routes = concatenate(chunks)
        nothing = assess(space.problem, space.constraints, concatenate([]))
        won = int(space.problem.stops["prize"][self.routes.stops].sum())
        return self._joined(nothing._replace(cost=nothing.cost - won), assessments)

    def _joined(self, rest: Assessment, assessments: list[Assessment]) -> Assessment:
        assessments = [rest, *assessments]
        return Assessment(
            sum(one.cost for one in assessments),
            not len(missing_jobs(self._space, self.routes)),
            sum(one.num_forbidden for one in assessments),
            *map(np.concatenate, zip(*(one[3:] for one in assessments))),
        )

    def _round(self, progress: float, effort: float, time: Clock) -> None:
        """Tables are asked for in the caller's thread, between batches."""
        parts, lanes = self._parts, num_lanes()
        seeds = self._rng.integers(1 << 62, size=len(parts)).tolist()
        own = Settings(
            None, 0, "cpu", self._settings.savings, self._settings.budget, is_part=True
        )
        own = own if own.budget is not None else replace(own, effort=effort)
        batch: list[RoadPart] = []

        def make_job(index: int, is_sent: bool) -> Job:
            waves = math.ceil((len(parts) - first - index) / lanes)
            settings = replace(own, seed=seeds[first + index])
            clock = time.share(1 / waves)
            part = batch[index]._replace(tables=None)
            return Job(part, settings, clock, progress, self._from_plan)

        for first in range(0, len(parts), _BATCH * lanes):
            batch.clear()
            for part in parts[first : first + _BATCH * lanes]:
                if not self._clock.expired:
                    batch.append(road_part(self._space, self._roads, part))
                heed()
            changes = spread(refine_part, make_job, len(batch), self._clock)
            self._apply(
                [
                    settled(one, part, self._roads)
                    for one, part in zip(changes, batch)
                    if one
                ]
            )

    def _apply(self, changes: list[Change]) -> None:
        routes, assessment = self.routes, self.assessment
        old = concatenate([one.old for one in changes])
        kept = np.flatnonzero(~np.isin(_highest_stops(routes), _highest_stops(old)))
        rest = assessment.select(kept)._replace(
            cost=assessment.cost - sum(one.before.cost for one in changes),
            num_forbidden=assessment.num_forbidden
            - sum(one.before.num_forbidden for one in changes),
        )
        self.routes = concatenate([routes.select(kept), *(one.new for one in changes)])
        self.assessment = self._joined(rest, [one.after for one in changes])
        self.stats.iterations += sum(one.work for one in changes)
        self._note()

    def _note(self) -> None:
        if self._settings.observer and self.assessment.feasible:
            self._settings.observer.note(*self.result())


def _highest_stops(routes: Routes) -> np.ndarray:
    """They tell routes apart, as none is a depot."""
    return np.maximum.reduceat(routes.stops, routes.offsets[:-1])
