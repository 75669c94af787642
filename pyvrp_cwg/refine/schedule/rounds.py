"""Anneals a whole problem, in rounds of parts that can use threads."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.schedule.cooling import Outcome, cool
from pyvrp_cwg.refine.schedule.decomposition import Share, split
from pyvrp_cwg.refine.settings import Schedule
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.space.subproblem import extract, shares_neighbours


class Annealer:
    """Keeps the best routes that it has seen."""

    def __init__(
        self,
        space: SearchSpace,
        routes: Routes,
        verdict: Assessment,
        rng: np.random.Generator,
        on_best: Callable[[int], object] | None = None,
    ) -> None:
        self._space, self._rng, self._on_best = space, rng, on_best
        self.routes, self.verdict, self.work = routes, verdict, 0
        self.latest = routes  # the best of the last round, which may be worse
        self._report()

    def _offer(self, routes: Routes) -> None:
        verdict = assess(self._space.problem, self._space.rules, routes)
        if verdict.rank < self.verdict.rank:
            self.routes, self.verdict = routes, verdict
            self._report()

    def _report(self) -> None:
        if self._on_best is not None and self.verdict.feasible:
            self._on_best(self.verdict.cost)

    def _anneal(self, routes: Routes, schedule: Schedule, clock: Clock) -> None:
        weight, rounds = schedule.weight, schedule.rounds
        alone = num_threads() == 1 or not clock.to_be_used
        if alone and self._space.size < 2 * schedule.part_stops:
            rounds = 1  # there is nothing to split anew, or to compare
        for turn in range(rounds):
            if clock.expired:
                break
            stretch = turn / rounds, (turn + 1) / rounds
            shares = split(self._space, routes, schedule, self._rng)
            time = clock.share(1 / (rounds - turn))
            outcomes = self._round(shares, schedule, stretch, weight, time)
            routes = concatenate([outcome.current for outcome in outcomes])
            weight = float(np.median([outcome.weight for outcome in outcomes]))
            self.latest = concatenate([outcome.best for outcome in outcomes])
            self._offer(self.latest)

    def _round(
        self,
        shares: list[Share],
        schedule: Schedule,
        stretch: tuple[float, float],
        weight: float,
        clock: Clock,
    ) -> list[Outcome]:
        """Threads with time to spend and no part of their own compete on copies."""
        space, threads = self._space, num_threads()
        copies = max(threads // len(shares), 1) if clock.to_be_used else 1
        seeds = self._rng.integers(1 << 63, size=len(shares) * copies).tolist()
        sizes = [
            len(share.routes.stops) + len(share.unserved) + 1
            for share in shares
            for _ in range(copies)
        ]
        if shares_neighbours(space):
            _ = space.neighbours  # found once, on all threads

        def refine(job: int) -> _Result:
            share = shares[job // copies]
            if clock.expired:
                return _Result(
                    (math.inf,), Outcome(share.routes, share.routes, weight), 0
                )
            by_size = sizes[job] / sum(sizes[job:])
            waves = math.ceil((len(sizes) - job) / threads)
            time = clock.share(by_size if threads == 1 else 1 / waves)
            part = extract(space, *share)
            search = Search(part.space, part.routes, seeds[job])
            current, best, adapted = cool(search, schedule, stretch, weight, time)
            outcome = Outcome(part.restored(current), part.restored(best), adapted)
            return _Result((search.violation, search.cost), outcome, search.work)

        results = in_threads(refine, range(len(seeds)), clock.cancel)
        self.work += sum(result.work for result in results)
        if len(shares) == 1 < copies:
            for result in results:
                self._offer(result.outcome.best)
        return [
            min(results[first : first + copies], key=lambda one: one.rank).outcome
            for first in range(0, len(results), copies)
        ]


class _Result(NamedTuple):
    rank: tuple[float, ...]
    outcome: Outcome
    work: int
