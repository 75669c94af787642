"""Stopping criteria that come down to a number of seconds."""

from collections.abc import Callable
from threading import Event
from typing import Any

from pyvrp_cwg.machine.clock import Clock

NO_COST = (1 << 63) - 1  # what PyVRP tells a criterion while nothing is feasible
_GRACE = 0.02  # of the time, by which a last iteration may overrun
Stop = Callable[[int], bool]


class Deadline:
    """Counts from its creation, and keeps a trace of time and cost."""

    def __init__(self, seconds: float, interrupt: Event | None = None) -> None:
        self.clock = Clock(seconds, interrupt=interrupt)
        self.trace: list[tuple[float, int]] = []

    def __call__(self, best_cost: int) -> bool:
        if best_cost < (self.trace[-1][1] if self.trace else NO_COST):
            self.trace.append((round(self.clock.elapsed, 5), best_cost))
        return self.clock.expired


def within(stop: Stop, clock: Clock, needs_a_step: bool) -> Stop:
    """Lets a search take no step, after its first, that would end far too late."""
    asked_at: float | None = None
    longest, grace = 0.0, _GRACE * (clock.elapsed + clock.left)

    def criterion(best_cost: int) -> bool:
        nonlocal asked_at, longest
        stopped, before, asked_at = stop(best_cost), asked_at, clock.elapsed
        if before is None:
            return stopped and not needs_a_step
        longest = max(longest, asked_at - before)
        return stopped or longest > clock.left + grace

    return criterion


def check_stop(stop: Any) -> None:
    if not callable(stop):
        raise TypeError(
            f"stop must be a criterion such as MaxRuntime(10), not {stop!r}."
        )
