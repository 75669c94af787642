"""Anneals a whole problem, in rounds of parts that can use threads or workers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.machine.workers import num_lanes, spread
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.cooling import Outcome, cool
from pyvrp_cwg.refine.schedule.decomposition import Allotment, split
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.schedule import Schedule
from pyvrp_cwg.refine.schedule.settings import PARTS
from pyvrp_cwg.refine.space.subproblem import (
    Part,
    cut_out,
    shares_neighbours,
    with_matrices,
)

_BRIEF = 0.05  # seconds; setting up a copy or a further round would take much of it

# What is done with each part, in a stretch of the schedule.
Task = Callable[[Search, Schedule, tuple[float, float], Quota], Outcome]


class _Job(NamedTuple):
    task: Task
    part: Part
    seed: int
    schedule: Schedule
    stretch: tuple[float, float]
    quota: Quota


class _Result(NamedTuple):
    rank: tuple[float, ...]
    outcome: Outcome
    work: int


def anneal_in_rounds(
    best: Incumbent,
    routes: Routes,
    schedule: Schedule,
    quota: Quota,
    rng: np.random.Generator,
    task: Task = cool,
) -> Routes:
    """Returns the best routes of the last round. The incumbent may be better."""
    rounds, latest = schedule.rounds, routes
    is_alone = quota.threads == 1 and not quota.is_steady
    if (
        is_alone or quota.clock.left < _BRIEF * rounds
    ) and best.space.size < 2 * schedule.part_stops:
        rounds = 1  # there is nothing to split anew, or to compare
    for turn in range(rounds):
        if quota.clock.expired:
            break
        stretch = turn / rounds, (turn + 1) / rounds
        least_routes = PARTS.routes if quota.threads == 1 else PARTS.threaded_routes
        parts = split(best.space, routes, schedule.part_stops, rng, least_routes)
        time = quota.share(1, 1 / (rounds - turn))
        outcomes = _round(best, parts, schedule, stretch, time, rng, task)
        routes = concatenate([outcome.current for outcome in outcomes])
        latest = concatenate([outcome.best for outcome in outcomes])
        best.offer(latest)
    return latest


def _round(
    best: Incumbent,
    parts: list[Allotment],
    schedule: Schedule,
    stretch: tuple[float, float],
    quota: Quota,
    rng: np.random.Generator,
    task: Task,
) -> list[Outcome]:
    """Threads with time to spend and no part of their own compete on copies."""
    space, lanes = best.space, num_lanes()
    copies = max(quota.threads // len(parts), 1) if quota.clock.left > _BRIEF else 1
    allotted = [part for part in parts for _ in range(copies)]
    seeds = rng.integers(1 << 63, size=len(allotted)).tolist()
    sizes = np.array(
        [len(one.routes.stops) + len(one.unserved) + 1 for one in allotted]
    )
    by_size = sizes / np.cumsum(sizes[::-1])[::-1]
    if shares_neighbours(space):
        _ = space.neighbours  # found once, on all threads

    def make_job(index: int, is_sent: bool) -> _Job:
        waves = math.ceil((len(sizes) - index) / lanes)
        time = quota.for_job(1, by_size[index] if lanes == 1 else 1 / waves)
        part = cut_out(space, *allotted[index], on_its_own=is_sent)
        return _Job(task, part, seeds[index], schedule, stretch, time)

    results = [
        result or _Result((math.inf,), Outcome(one.routes, one.routes), 0)
        for result, one in zip(
            spread(_refine, make_job, len(sizes), quota.clock), allotted
        )
    ]
    best.work += sum(result.work for result in results)
    if len(parts) == 1 < copies:
        for result in results:
            best.offer(result.outcome.best)
    return [
        min(results[first : first + copies], key=lambda one: one.rank).outcome
        for first in range(0, len(results), copies)
    ]


def _refine(job: _Job) -> _Result:
    part = with_matrices(job.part)
    search = Search(part.space, part.routes, job.seed)
    current, cheapest = job.task(search, job.schedule, job.stretch, job.quota)
    outcome = Outcome(part.restored(current), part.restored(cheapest))
    return _Result((search.violation, search.cost), outcome, search.work)
