"""Spends an effort or a time on making routes cheaper: in one run, or a population."""

import math
from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.assess import assess
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import in_threads, num_threads
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import settings
from pyvrp_cwg.refine.genetic.population import breed
from pyvrp_cwg.refine.schedule.rounds import Annealer
from pyvrp_cwg.refine.settings import Schedule
from pyvrp_cwg.refine.space.subproblem import Part, extract_all
from pyvrp_cwg.refine.stages.heavy_first import heavy_part, with_light_stops
from pyvrp_cwg.refine.stages.multilevel import coarsened
from pyvrp_cwg.refine.stages.tours import is_one_tour, is_symmetric, polish


class Refiner(Annealer):
    def improve(self, effort: float, clock: Clock) -> None:
        """A clock that is to be used up decides the effort."""
        space = self._space
        if clock.limited:  # a schedule for far more work than fits would waste the time
            affordable = settings.effort_for(clock.left * num_threads(), space.size)
            effort = affordable if clock.to_be_used else min(effort, 4 * affordable)
        with clock.showing(round(self._schedule(effort, clock).work * space.size)):
            if is_one_tour(space, self.routes):
                return self._polish(effort, clock)
            share = settings.OPENING_SHARE
            if clock.to_be_used and effort * share >= 0.5:
                opening = self._schedule(effort * share, clock)
                self._anneal(self.routes, opening, clock.share(share))
            runs = settings.runs_for(space, self._mean_size, effort)
            if runs > 1:
                self._evolve(runs, effort, clock)
            else:
                self._run(effort, clock)
            self._offer(self._without_losses())

    @property
    def _mean_size(self) -> float:
        return len(self.routes.stops) / max(self.routes.num_routes, 1)

    def _schedule(self, effort: float, clock: Clock, heat: float = 1.0) -> Schedule:
        space = self._space
        schedule = settings.schedule_for(space, self._mean_size, effort)
        if clock.to_be_used:  # then routes may depend on the threads, so parts can too
            stops = settings.part_stops_for(space.size, num_threads())
            schedule = replace(schedule, part_stops=stops)
        return replace(schedule, hot=max(schedule.hot * heat, schedule.cold))

    def _evolve(self, runs: int, effort: float, clock: Clock) -> None:
        """Where one run would freeze with time to spare, several found a population."""
        space, threads = self._space, num_threads()
        share = settings.founding_share(space, threads if clock.to_be_used else 1)
        if clock.to_be_used:
            runs += -runs % threads
        seeds = self._rng.integers(1 << 63, size=runs).tolist()
        founding = clock.share(share)
        _ = space.neighbours  # found once, on all threads

        def found(run: int) -> Refiner:
            rng = np.random.default_rng(seeds[run])
            one = Refiner(space, self.routes, self.verdict, rng)
            waves = math.ceil((runs - run) / threads)
            one._run(effort * share / runs, founding.share(1 / waves), run)
            return one

        founders = in_threads(found, range(runs), clock.cancel)
        for one in founders:
            self.work += one.work
            self._offer(one.routes)
        members = [one.latest for one in founders if self._is_sound(one.latest)]
        if len(members) < 2:
            return self._run(effort * (1 - share), clock)

        part = extract_all(space, self.routes)
        work = self._schedule(effort * (1 - share), clock).work * space.size
        self.work += breed(
            part.space,
            [part.renumbered(routes) for routes in members],
            work,
            self._rng,
            clock,
            lambda routes: self._offer(part.restored(routes)),
        )

    def _is_sound(self, routes: Routes) -> bool:
        return assess(self._space.problem, self._space.rules, routes).sound

    def _run(self, effort: float, clock: Clock, variant: int = 0) -> None:
        """One descent from hot to cold, which may begin on a simpler problem."""
        space, routes, left = self._space, self.routes, 1.0
        if clock.expired:
            return
        factors = []
        if self.verdict.feasible and (part := heavy_part(space, routes)):
            share = settings.HEAVY_SHARE
            routes = self._heavy_first(part, effort * share, clock.share(share))
            left -= share
        elif space.plain and self.verdict.feasible and is_symmetric(space, routes):
            factors = settings.coarsening_factors(routes.sizes)
        if not factors:
            schedule = self._schedule(effort * left, clock)
            return self._anneal(routes, settings.varied(schedule, variant), clock)

        share = settings.COARSE_SHARE / len(factors)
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

    def _heavy_first(self, part: Part, effort: float, clock: Clock) -> Routes:
        space = self._space
        verdict = assess(part.space.problem, part.space.rules, part.routes)
        if not verdict.sound:
            return self.routes
        heavy = Refiner(part.space, part.routes, verdict, self._rng)
        scale = space.size / part.space.size
        work = self._schedule(effort, clock).work * scale
        schedule = replace(
            heavy._schedule(effort * scale, clock), work=work, fill_reward=0.0
        )
        heavy._anneal(part.routes, schedule, clock)
        self.work += heavy.work
        seed = int(self._rng.integers(1 << 63))
        routes = with_light_stops(space, part.restored(heavy.routes), seed)
        return routes if self._is_sound(routes) else self.routes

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
