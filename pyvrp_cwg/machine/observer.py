"""Tells a caller of better plans as they come, and lets it end the search."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from pyvrp_cwg.machine.clock import now

PAUSE = 0.25  # seconds between two calls


class Observer:
    """Any thread may note a plan. Only the one that made the observer calls back."""

    def __init__(self, on_best: Callable[[Any], object], pause: float = PAUSE) -> None:
        self._on_best, self._pause, self._told_at = on_best, pause, -math.inf
        self._thread = threading.get_ident()
        self._noted: tuple[float, Any] = math.inf, None
        self.seen: Any = None
        self.has_ended = False  # whether it wants no better plan than the one seen

    def note(self, plan: Any, cost: int) -> None:
        if cost < self._noted[0]:
            self._noted = cost, plan

    def tell(self, at_once: bool = False) -> None:
        plan = self._noted[1]
        if plan is self.seen or self.has_ended or threading.get_ident() != self._thread:
            return
        if at_once or now() >= self._told_at + self._pause:
            self.seen = plan
            self.has_ended = is_true(self._on_best(plan))
            self._told_at = now()


def is_true(answer: Any) -> bool:
    """A callback that ends in ``file.write(...)`` returns a count by accident."""
    return answer is True or answer is np.True_


def check_on_best(on_best: Any) -> None:
    if on_best is not None and not callable(on_best):
        raise TypeError(f"on_best must be a function of one plan, not {on_best!r}.")
