"""Tells a caller of better plans as they come, and lets it end the search."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.assess import Assessment
from pyvrp_cwg.machine.clock import now
from pyvrp_cwg.problem.routes import Routes

PAUSE = 0.25  # seconds between two calls


class EndedError(Exception):
    """The caller wants no better plan than the one that it last saw."""


class Observer:
    """Any thread may ``note`` a plan. Only the caller's may ``tell``."""

    def __init__(
        self, on_best: Callable[[Routes, Assessment], object], pause: float = PAUSE
    ) -> None:
        self._on_best, self._pause, self._told_at = on_best, pause, -math.inf
        self._noted: tuple[Routes, Assessment] | None = None
        self.seen: tuple[Routes, Assessment] | None = None
        self.has_ended = False

    def note(self, routes: Routes, assessment: Assessment) -> None:
        if assessment.feasible_to_pyvrp and (
            not self._noted or assessment.cost < self._noted[1].cost
        ):
            self._noted = routes, assessment

    def tell(self, at_once: bool = False) -> None:
        noted = self._noted
        if (
            noted
            and noted is not self.seen
            and (at_once or now() >= self._told_at + self._pause)
        ):
            self.seen = noted
            self.has_ended = is_true(self._on_best(*noted))
            self._told_at = now()
            if self.has_ended:
                raise EndedError


def is_true(answer: Any) -> bool:
    """A callback that ends in ``file.write(...)`` returns a count by accident."""
    return answer is True or answer is np.True_


def check_on_best(on_best: Any) -> None:
    if on_best is not None and not callable(on_best):
        raise TypeError(f"on_best must be a function of one plan, not {on_best!r}.")
