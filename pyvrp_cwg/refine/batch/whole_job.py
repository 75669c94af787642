"""A small problem with one kind of route is one job, from savings on.

It needs no presolve, no parts and no other stage, so Python has next to nothing to do.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.jit import kernel
from pyvrp_cwg.jit.arguments import Flattened, arrays_in
from pyvrp_cwg.jit.programs import Call, Program
from pyvrp_cwg.machine.run import Run
from pyvrp_cwg.problem import traits
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.narrow import narrowed
from pyvrp_cwg.problem.routes import Routes, first_of
from pyvrp_cwg.problem.shortcuts import Supports
from pyvrp_cwg.problem.traits import Trait, has
from pyvrp_cwg.refine.annealing.search import Search
from pyvrp_cwg.refine.batch.looks import needs_presolve
from pyvrp_cwg.refine.genetic.settings import POPULATION
from pyvrp_cwg.refine.insertion.settings import INSERTION
from pyvrp_cwg.refine.schedule.cooling import cool, plan_job
from pyvrp_cwg.refine.schedule.schedule import (
    REPEATED_FROM,
    REPEATED_UNTIL,
    is_tight,
    schedule_for,
)
from pyvrp_cwg.refine.schedule.settings import PARTS
from pyvrp_cwg.refine.set_up.survey import Awaited
from pyvrp_cwg.refine.space.space import SearchSpace
from pyvrp_cwg.refine.state.state import State
from pyvrp_cwg.savings.small import (
    MOST_STOPS,
    Small,
    feasible_length,
    find_routes,
    small_of,
    take_routes,
)

SUPPORTS = Supports(
    "whole job",
    Trait.MATRICES
    | Trait.PROFILES
    | Trait.OWN_TIMES
    | Trait.SHARED_ADDRESSES
    | Trait.ASYMMETRIC
    | traits.DEPOTS
    | traits.ONE_LOAD
    | traits.WINDOWS
    | Trait.FIXED_COSTS,
)

_FULL_LIST = 256  # stops, beyond which savings alone are quicker in bands
_LONGEST = 60  # stops a route, beyond which coarse levels are worth their time
_MIXER = 0x9E37_79B9_7F4A_7C15  # so that seeds in a row give unrelated draws
_IDLE = np.zeros(1, np.int64)  # the status of a program without turns


class Found(NamedTuple):
    """Feasible routes of the problem, and the work that they took."""

    routes: Routes
    cost: int
    pairs: int
    work: int


class WholeJob:
    def __init__(
        self,
        problem: Problem,
        small: Small,
        space: SearchSpace | None,
        effort: float,
        seed: int,
    ) -> None:
        """Without a ``space``, it ends with savings."""
        self._problem, self.small, self._space = problem, small, space
        self._flattened: Any = Flattened(small)
        self._effort, self._seed = effort, (int(seed) + 1) * _MIXER % (1 << 63)

    @cached_property
    def search(self) -> Search:
        space, small = self._space, self.small
        assert space is not None
        search = Search(
            space, Awaited(small.found, small.num_routes), self._seed, deferred=True
        )
        schedule = schedule_for(space, _mean_size(self._problem), Run(self._effort))
        plan_job(search, replace(schedule, is_afresh=True, penalised=0), (0, 1))
        return search

    def do(
        self, run: Run | None, on_better: Callable[[Found], object] | None = None
    ) -> Found | None:
        """None if the savings routes are infeasible, or outnumber the fleet."""

        def show() -> None:
            if on_better and (found := self._best()):
                on_better(found)

        find_routes(self._flattened)
        if self._space is None or self.small.num_routes[0] < 0:
            return self.found()
        cool(self.search, run or Run(), show)
        return self._best()

    def program(self) -> Program:
        """It does the same. Then ``found`` has the routes."""
        small, first = self.small, [Call(find_routes, self.small)]
        results = small.num_routes, small.books, *small.found
        outputs, scratch = (
            [(one, one[None]) for one in results],
            [*arrays_in(small.scratch)],
        )
        if self._space is None:
            return Program(first, [], [], _IDLE, scratch, outputs)
        program, last = (
            self.search.program(),
            Call(_hand_back, small, self.search.state),
        )
        assert program is not None
        return Program(
            first,
            program.turns,
            [last],
            program.status,
            [*program.scratch, *scratch],
            outputs,
        )

    def found(self) -> Found | None:
        small, vehicles = self.small, self._problem.fleet.columns
        count, (length, pairs, *_) = int(small.num_routes[0]), small.books.item()
        if count < 0 or length < 0:
            return None
        cost = length * vehicles["distance_cost"][0] + count * vehicles["fixed_cost"][0]
        work = 0 if self._space is None else round(float(self.search.state.job["done"]))
        return Found(first_of(small.found, count), cost, pairs, work)

    def _best(self) -> Found | None:
        _hand_back(self._flattened, self.search.flattened)
        return self.found()


@kernel
def _hand_back(small: Small, state: State) -> None:
    if small.num_routes[0] >= 0:
        count = state.progress[0].best_routes
        take_routes(small, state.best, count, feasible_length(small, state.best, count))


def _mean_size(problem: Problem) -> float:
    """Of a route, if only the loads end it."""
    capacity = problem.fleet.capacity
    trips = (
        problem.delivery[problem.num_depots :].sum() / max(capacity.item(0), 1)
        if capacity.size
        else 1
    )
    return float(problem.num_clients / max(math.ceil(trips), 1))


def whole_job(
    problem: Problem, effort: float, seed: int, shape: float, vary_shape: bool = True
) -> WholeJob | None:
    """None if other stages would do better, which is known before any work."""
    size = len(problem.stops)
    most = min(2 * PARTS.stops, MOST_STOPS) if effort else _FULL_LIST
    if not (problem.num_clients and size <= most and SUPPORTS.covers(problem)):
        return None
    if effort and _needs_stages(problem, effort):
        return None
    is_timed = has(problem, Trait.WINDOWS) or has(problem, Trait.WORKING_HOURS)
    space = SearchSpace(problem) if effort else None
    narrow, is_whole = (
        (space.narrow, space.has_all_entries) if space else narrowed(problem, is_timed)
    )
    has_own_times = narrow.times is not narrow.lengths
    if not is_whole or (has_own_times and narrow.times.min() < 0):  # as if forbidden
        return None
    small = small_of(problem, narrow, is_timed, shape, vary_shape and effort > 0)
    if space and (is_tight(space) or needs_presolve(small)):
        return None
    return WholeJob(problem, small, space, effort, seed)


def _needs_stages(problem: Problem, effort: float) -> bool:
    """Tiny problems are solved exactly, dear vehicles are shed, long routes are seen
    from afar, and a high effort goes into several runs.
    """
    size, is_long = problem.num_clients, _mean_size(problem) > _LONGEST
    if effort >= REPEATED_FROM and (
        size <= REPEATED_UNTIL or effort >= size / POPULATION.stops_per_effort
    ):
        return True
    is_long &= not has(problem, Trait.WINDOWS)
    return (
        is_long or size <= INSERTION.exhaustive_until or has(problem, Trait.FIXED_COSTS)
    )
