"""Lets our search take over in the middle of PyVRP's, once it has been compiled."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyvrp_cwg.adapter.solutions import cost_of, from_solution, to_solution
from pyvrp_cwg.compiling.ahead import is_ready_or_begun
from pyvrp_cwg.compiling.warm_up import variant_of
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import SearchSpace
from pyvrp_cwg.seeding.building import build
from pyvrp_cwg.seeding.settings import Settings

_BETWEEN_LOOKS = 0.5  # seconds


class Takeover:
    """Stands for PyVRP's local search. One of its calls is our whole search, so
    PyVRP's statistics and callbacks see a single run.
    """

    def __init__(
        self,
        search: Any,
        data: Any,
        space: SearchSpace,
        our_share: Callable[[], Settings],
        clock: Clock,
        plan: Routes | None,
    ) -> None:
        self._search, self._data, self._space = search, data, space
        self._our_share, self._clock = our_share, clock
        self._plan, self._best, self._best_cost = plan, None, float("inf")
        self._next_look = clock.elapsed + _BETWEEN_LOOKS

    def __getattr__(self, name: str) -> Any:
        return getattr(self._search, name)

    def __call__(self, *args: Any, **options: Any) -> Any:
        found = self._search(*args, **options)
        if found.is_feasible() and cost_of(found) < self._best_cost:
            self._best, self._best_cost = found, cost_of(found)
        if self._clock.elapsed < self._next_look or self._clock.left < _BETWEEN_LOOKS:
            return found
        self._next_look = self._clock.elapsed + _BETWEEN_LOOKS
        if not is_ready_or_begun(variant_of(self._space.problem)):
            return found
        self._next_look = float("inf")
        return self._refined()

    def _refined(self) -> Any:
        """From PyVRP's best routes, unless our own start is better still."""
        space, problem = self._space, self._space.problem
        quick = replace(
            self._our_share(),
            effort=0,
            budget=None,
            time_limit=self._clock.left / 10,
            observer=None,
        )
        plan, assessment, _ = build(space, quick, quick.start_clock(), self._plan)
        if self._best is not None and not (
            assessment.feasible_to_pyvrp and assessment.cost < self._best_cost
        ):
            plan = from_solution(problem, self._best)
        settings = self._our_share()
        routes, _, _ = build(space, settings, settings.start_clock(), plan)
        return to_solution(self._data, problem, routes)
