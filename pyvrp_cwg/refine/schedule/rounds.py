"""Anneals a whole problem, in rounds of parts that can use threads."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.cooling import Outcome, cool
from pyvrp_cwg.refine.schedule.decomposition import Allotment, split
from pyvrp_cwg.refine.schedule.incumbent import Incumbent
from pyvrp_cwg.refine.schedule.quota import Quota
from pyvrp_cwg.refine.schedule.schedule import Schedule
from pyvrp_cwg.refine.space.subproblem import extract, shares_neighbours

_BRIEF = 0.05  # seconds; setting up a copy or a further round would take much of it

# What is done with each part, in a stretch of the schedule.
Task = Callable[[Search, Schedule, tuple[float, float], Quota], Outcome]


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
        parts = split(best.space, routes, schedule, rng)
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
    space, threads = best.space, num_threads()
    copies = max(quota.threads // len(parts), 1) if quota.clock.left > _BRIEF else 1
    jobs = [part for part in parts for _ in range(copies)]
    seeds = rng.integers(1 << 63, size=len(jobs)).tolist()
    sizes = [len(job.routes.stops) + len(job.unserved) + 1 for job in jobs]
    if shares_neighbours(space):
        _ = space.neighbours  # found once, on all threads

    def refine(job: int) -> _Result:
        if quota.clock.expired:
            routes = jobs[job].routes
            return _Result((math.inf,), Outcome(routes, routes), 0)
        by_size = sizes[job] / sum(sizes[job:])
        waves = math.ceil((len(sizes) - job) / threads)
        time = quota.share(1, by_size if threads == 1 else 1 / waves)
        part = extract(space, *jobs[job])
        search = Search(part.space, part.routes, seeds[job])
        current, cheapest = task(search, schedule, stretch, time)
        outcome = Outcome(part.restored(current), part.restored(cheapest))
        return _Result((search.violation, search.cost), outcome, search.work)

    results = in_threads(refine, range(len(jobs)), quota.clock.cancel)
    best.work += sum(result.work for result in results)
    if len(parts) == 1 < copies:
        for result in results:
            best.offer(result.outcome.best)
    return [
        min(results[first : first + copies], key=lambda one: one.rank).outcome
        for first in range(0, len(results), copies)
    ]
