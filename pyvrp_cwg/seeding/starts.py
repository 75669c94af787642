"""The savings routes that refinement starts from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.constraints.model import general_constraints
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import HASTE, SearchSpace, fit_fleet, mend_further
from pyvrp_cwg.savings.devices import savings_routes
from pyvrp_cwg.savings.params import SavingsParams, shapes_from
from pyvrp_cwg.savings.stats import timed
from pyvrp_cwg.seeding.caps import dearest_workload
from pyvrp_cwg.seeding.stats import Stats

_MOST_SIZES = 6
_NEARLY_LEVEL = 0.02
_SHARE_OF_TIME = 0.1
_CAP_STEP = 0.04  # of the cap, below which a search for it ends


class SavingsStart(NamedTuple):
    routes: Routes
    assessment: Assessment
    params: SavingsParams
    size_cap: int | None  # on the load of a merged route, in the first dimension


class Starter:
    """Makes savings passes, and fits their routes to the fleet."""

    def __init__(
        self,
        space: SearchSpace,
        device: str,
        run: Run,
        stats: Stats,
        hasty: bool = False,
    ) -> None:
        self._space, self._device, self._run, self._stats = space, device, run, stats
        self._hasty, self._has_mended = hasty, False

    def first_pass(self, params: SavingsParams, effort: float) -> SavingsStart:
        """It runs to its end, whatever the deadline."""
        routes = self._savings(params, None, None)
        return self._fitted(routes, replace(self._run, effort=effort), params, None)

    def optional_pass(
        self, params: SavingsParams, size_cap: int | None, of_time: float
    ) -> SavingsStart | None:
        """Makes a pass, or returns None if its savings take more than this share of the
        time.
        """
        run = self._run.share(1, of_time)
        routes = self._savings(params, size_cap, run.clock)
        return (
            None if run.clock.expired else self._fitted(routes, run, params, size_cap)
        )

    def with_effort(self, plain: SavingsStart) -> SavingsStart:
        """Mends further the routes that were fitted at effort 0."""
        with timed(self._stats, "refine"):
            routes, assessment, work = mend_further(self._space, *plain[:2], self._run)
        self._count(work)
        return plain._replace(routes=routes, assessment=assessment)

    def try_smaller_vehicles(self, best: SavingsStart) -> SavingsStart:
        """Savings fill the largest vehicles, which need not be the cheapest.

        A route grows into a larger vehicle more easily than it splits, so of starts
        that are nearly level, the one with the smallest vehicles wins.
        """
        others = [self._try(best.params, cap) for cap in self._useful_caps()]
        starts = [*filter(None, others), best]
        *flaws, cost = min(map(_rank, starts))
        limit = (*flaws, cost + abs(cost) * _NEARLY_LEVEL)
        return next(start for start in starts if _rank(start) <= limit)

    def try_shorter_routes(self, best: SavingsStart) -> SavingsStart:
        """Where the largest route has a price, searches for the best cap on all."""
        problem, space, clock = self._space.problem, self._space, self._run.clock
        if not (dearest := dearest_workload(space, *best[:2])):
            return best
        (capped, high), low, found = dearest, 0.0, None
        while (
            high - low > max(_CAP_STEP * high, 1)
            and clock.fraction_used < 3 * _SHARE_OF_TIME
        ):
            own = capped(int(cap := (low + high) / 2))
            routes = savings_routes(
                own, general_constraints(own), best.params, "cpu", self._stats
            )
            cost = space.assess(routes).cost
            if routes.num_routes > problem.fleet.size or (found and cost >= found[0]):
                low = cap
            else:
                high, found = cap, (cost, routes)
        if found is None:
            return best
        return min(
            best, self._fitted(found[1], self._run, best.params, None), key=_rank
        )

    def try_other_shapes(self, best: SavingsStart) -> SavingsStart:
        for shape in shapes_from(best.params.shape):
            # Once a start has needed mending, another would cost as much again.
            if self._has_mended:
                break
            other = self._try(replace(best.params, shape=shape), best.size_cap)
            if other is None or _rank(other) >= _rank(best):
                break
            best = other
        return best

    def _try(self, params: SavingsParams, size_cap: int | None) -> SavingsStart | None:
        """Makes an optional pass, or returns None if there is no time for it."""
        spare = 2 * _SHARE_OF_TIME - self._run.clock.fraction_used
        return (
            self.optional_pass(params, size_cap, spare)
            if spare > _SHARE_OF_TIME
            else None
        )

    def _savings(
        self, params: SavingsParams, size_cap: int | None, clock: Clock | None
    ) -> Routes:
        problem, constraints = self._space.problem, self._space.constraints
        if size_cap is not None:
            capacity = problem.fleet.capacity.copy()
            capacity[:, 0] = np.minimum(capacity[:, 0], size_cap)
            problem = replace(problem, fleet=replace(problem.fleet, capacity=capacity))
            constraints = general_constraints(problem)
        stats, threads = self._stats, self._run.threads
        return savings_routes(
            problem, constraints, params, self._device, stats, clock, threads
        )

    def _fitted(
        self, routes: Routes, run: Run, params: SavingsParams, size_cap: int | None
    ) -> SavingsStart:
        with timed(self._stats, "refine"):
            routes, assessment, work = fit_fleet(
                self._space, routes, run, patience=HASTE if self._hasty else None
            )
        self._count(work)
        return SavingsStart(routes, assessment, params, size_cap)

    def _count(self, work: int) -> None:
        self._stats.iterations += work
        self._has_mended |= work > 0

    def _useful_caps(self) -> list[int]:
        """Capacities below the largest, whose vehicles could carry everything."""
        problem = self._space.problem
        sizes = problem.fleet.capacity[:, :1].sum(axis=1)
        counts = problem.fleet.vehicles["count"]
        demands = problem.delivery[:, :1].sum(axis=1)
        caps = [
            cap
            for cap in np.unique(sizes)[:-1].tolist()
            if cap >= demands.max()
            and np.minimum(sizes, cap).astype(float) @ counts >= 1.1 * demands.sum()
        ]
        return caps[:: 1 + len(caps) // (_MOST_SIZES + 1)]


def _rank(start: SavingsStart) -> tuple[float, ...]:
    return start.assessment.rank
