"""Those who follow a ``solve``: ``on_best``, PyVRP's own callbacks, and the display."""

import logging
import math
from collections.abc import Callable
from typing import Any

from pyvrp_cwg.adapter.deadline import Stop
from pyvrp_cwg.adapter.search import TheirSearch
from pyvrp_cwg.adapter.solutions import cost_of
from pyvrp_cwg.adapter.statistics import noting_when_plotted
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.observer import PAUSE, is_true

# Below PyVRP's, so that these lines go wherever its own do.
_logger = logging.getLogger("pyvrp.pyvrp_cwg")


class Reporter:
    """Reports one search to them, however often we and PyVRP take turns."""

    def __init__(
        self,
        theirs: TheirSearch,
        on_best: Callable[[Any], object] | None,
        display: bool,
        clock: Clock,
    ) -> None:
        self._theirs, self._on_best = theirs, on_best
        self._display, self._clock = display, clock
        self._callbacks: Any = getattr(
            getattr(theirs.params, "ils", None), "callbacks", None
        )
        if type(self._callbacks).__module__.partition(".")[0] in ("pyvrp", "builtins"):
            self._callbacks = None  # none, or those that do nothing
        self._has_started, self._told_at = False, -math.inf
        self._told_cost = self._called_back_cost = math.inf
        self._found: Any = None  # the best from PyVRP's search
        self.chosen: Any = None  # the plan on which `on_best` ended the call

    @property
    def is_there(self) -> bool:
        return bool(self._on_best or self._display) or self._callbacks is not None

    def show(self, solution: Any) -> bool:
        """A better plan of ours. Says whether the call is to end."""
        if self._display:
            _logger.info(
                f"pyvrp_cwg {self._clock.elapsed:8.2f}s | {cost_of(solution):>12}"
            )
        self._call_back(solution)
        self._tell(solution)
        return self.chosen is not None

    def run_theirs(
        self, starts: list[Any], stop: Stop, collect_stats: bool, search: Any
    ) -> Any:
        """PyVRP's search, with ``search`` as its local search."""

        def noted(*args: Any, **options: Any) -> Any:
            self._note(found := search(*args, **options))
            return found

        def criterion(best_cost: int) -> bool:
            if self._found and self._clock.elapsed >= self._told_at + PAUSE:
                self._tell(self._found)
            return self.chosen is not None or stop(best_cost)

        if self._display:
            _logger.info(
                f"pyvrp_cwg {self._clock.elapsed:8.2f}s | PyVRP goes on, from 0s"
            )
        relay = None
        if self._callbacks is not None:
            self._start(starts[0])
            relay = _Relay(self._callbacks, self._call_back)
        if self._on_best:  # before 0.14, PyVRP has no callback to tell of its plans
            self._note(starts[0])
        algorithm = self._theirs.algorithm(
            starts, noted if self._on_best else search, relay
        )
        interval = self._theirs.params.display_interval
        return algorithm.run(criterion, collect_stats, self._display, interval)

    def end(self, result: Any, our_seconds: float) -> None:
        """Everyone sees the plan that is returned, and the time of the whole call."""
        times = (
            f"The whole call took {result.runtime:.2f}s, of which pyvrp_cwg's search "
            f"had {our_seconds:.2f}s."
        )
        if self._display:
            _logger.info(
                f"The iterations and times above are those of PyVRP's search alone.\n"
                f"{times} Its result has cost {result.cost()}."
            )
        if our_seconds:
            note = f"This plot shows only PyVRP's search, which came last. {times}"
            result.stats = noting_when_plotted(result.stats, note)
        if result.is_feasible():
            self._call_back(result.best)
            self._tell(result.best)
        if self._callbacks is not None:
            self._callbacks.on_end(result)

    def _note(self, solution: Any) -> None:
        if solution.is_feasible() and (
            not self._found or cost_of(solution) < cost_of(self._found)
        ):
            self._found = solution

    def _start(self, solution: Any) -> None:
        if not self._has_started:
            self._has_started = True
            self._callbacks.on_start(
                self._theirs.algorithm([solution], self._theirs.local_search())
            )

    def _call_back(self, solution: Any) -> None:
        if self._callbacks is not None and cost_of(solution) < self._called_back_cost:
            self._start(solution)
            self._called_back_cost = cost_of(solution)
            self._callbacks.on_best(solution)

    def _tell(self, solution: Any) -> None:
        if (
            self._on_best
            and self.chosen is None
            and cost_of(solution) < self._told_cost
        ):
            self._told_cost = cost_of(solution)
            self.chosen = solution if is_true(self._on_best(solution)) else None
            self._told_at = self._clock.elapsed


class _Relay:
    """The user's callbacks, less the start and the end, which are the whole call's."""

    def __init__(self, callbacks: Any, on_best: Callable[[Any], None]) -> None:
        self._callbacks, self.on_best = callbacks, on_best
        self.on_start = self.on_end = lambda _: None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._callbacks, name)
