"""Spends an effort or a time on making routes cheaper, in rounds that cool down."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment, assess
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.routes import Routes, concatenate
from pyvrp_cwg.refine import settings
from pyvrp_cwg.refine.cooling import Outcome, cool
from pyvrp_cwg.refine.extraction import extract, shares_neighbours
from pyvrp_cwg.refine.levels import coarsened
from pyvrp_cwg.refine.parts import Share, split
from pyvrp_cwg.refine.search import Search
from pyvrp_cwg.refine.settings import Schedule
from pyvrp_cwg.refine.space import SearchSpace
from pyvrp_cwg.refine.tours import is_one_tour, is_symmetric, polish


class Refiner:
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
        self._report()

    def improve(self, effort: float, clock: Clock) -> None:
        """A clock that is to be used up decides the effort."""
        space, routes = self._space, self.routes
        if clock.limited:  # a schedule for far more work than fits would waste the time
            affordable = settings.effort_for(clock.left * num_threads(), space.size)
            effort = affordable if clock.to_be_used else min(effort, 4 * affordable)
        with clock.showing(round(self._schedule(effort, clock).work * space.size)):
            if is_one_tour(space, routes):
                return self._polish(effort, clock)
            factors = []
            if space.plain and self.verdict.feasible and is_symmetric(space, routes):
                factors = settings.coarsening_factors(routes.sizes)
            if not factors or settings.runs_for(space.num_visits, effort) > 1:
                self._in_runs(effort, clock)
                return self._offer(self._without_losses())

            share, left = settings.COARSE_SHARE / len(factors), 1.0
            for factor in factors:
                routes = self._on_level(
                    routes, factor, effort * share, clock.share(share / left)
                )
                left -= share
            self._offer(routes)
            share = left - settings.POLISHING_SHARE
            schedule = self._schedule(effort * share, clock, settings.FINE_HEAT)
            self._anneal(routes, schedule, clock.share(share / left))
            self._polish(effort * settings.POLISHING_SHARE, clock)

    def _schedule(self, effort: float, clock: Clock, heat: float = 1.0) -> Schedule:
        space = self._space
        mean_size = len(self.routes.stops) / max(self.routes.num_routes, 1)
        schedule = settings.schedule_for(space, mean_size, effort)
        if clock.to_be_used:  # then routes may depend on the threads, so parts can too
            stops = settings.part_stops_for(space.size, num_threads())
            schedule = replace(schedule, part_stops=stops)
        return replace(schedule, hot=max(schedule.hot * heat, schedule.cold))

    def _in_runs(self, effort: float, clock: Clock) -> None:
        """Where annealing would freeze with time to spare, it starts again."""
        size, threads = self._space.size, num_threads()
        if clock.to_be_used and effort * settings.OPENING_SHARE >= 0.5:
            opening = self._schedule(effort * settings.OPENING_SHARE, clock)
            self._anneal(self.routes, opening, clock.share(settings.OPENING_SHARE))
        is_whole = size < 2 * self._schedule(effort, clock).part_stops
        if clock.to_be_used and is_whole:
            effort /= threads  # each thread has a copy
        runs, copies = settings.runs_for(self._space.num_visits, effort), 1
        if is_whole and not clock.to_be_used:
            copies = min(runs, 2 if runs < 16 else 4)  # which can use threads
        runs //= copies
        schedule = replace(self._schedule(effort / runs, clock), copies=copies)
        for run in range(runs):
            if clock.expired:
                break
            varied = settings.varied(schedule, run)
            self._anneal(self.routes, varied, clock.share(1 / (runs - run)))

    def _on_level(
        self, routes: Routes, factor: float, effort: float, clock: Clock
    ) -> Routes:
        if clock.expired:
            return routes
        level = coarsened(self._space, routes, factor)
        verdict = assess(level.space.problem, level.space.rules, level.routes)
        coarse = Refiner(level.space, level.routes, verdict, self._rng)
        effort *= self._space.size / level.space.size
        coarse._anneal(
            level.routes, coarse._schedule(effort, clock, settings.COARSE_HEAT), clock
        )
        self.work += coarse.work
        return level.expanded(self._space.problem, coarse.routes)

    def _offer(self, routes: Routes) -> None:
        verdict = assess(self._space.problem, self._space.rules, routes)
        if verdict.rank < self.verdict.rank:
            self.routes, self.verdict = routes, verdict
            self._report()

    def _report(self) -> None:
        if self._on_best is not None and self.verdict.feasible:
            self._on_best(self.verdict.cost)

    def _polish(self, effort: float, clock: Clock) -> None:
        routes, work = polish(self._space, self.routes, effort, self._rng, clock)
        self.work += work
        self._offer(routes)

    def _without_losses(self) -> Routes:
        """Drops the routes whose prizes do not cover their cost."""
        routes, space, starts = self.routes, self._space, self.routes.offsets[:-1]
        if space.required.all() or not routes.num_routes:
            return routes
        is_client = routes.stops >= space.problem.num_depots
        needed = np.logical_or.reduceat(
            space.required[routes.stops] & is_client, starts
        )
        prizes = np.add.reduceat(space.prizes[routes.stops], starts)
        pays = (prizes >= self.verdict.route_costs) & (self.verdict.violations == 0)
        return routes.select(np.flatnonzero(needed | pays))

    def _anneal(self, routes: Routes, schedule: Schedule, clock: Clock) -> None:
        weight, rounds = schedule.weight, schedule.rounds
        alone = num_threads() == 1 if clock.to_be_used else schedule.copies == 1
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
            self._offer(concatenate([outcome.best for outcome in outcomes]))

    def _round(
        self,
        shares: list[Share],
        schedule: Schedule,
        stretch: tuple[float, float],
        weight: float,
        clock: Clock,
    ) -> list[Outcome]:
        """Where parts are few, each is refined several times, and the best kept."""
        space, threads = self._space, num_threads()
        copies = schedule.copies if len(shares) == 1 else 1
        if clock.to_be_used:
            copies = max(threads // len(shares), 1)
        if copies > 1 and not clock.to_be_used:
            schedule = replace(schedule, work=schedule.work / copies)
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
