"""What a stopping criterion says of the time and work that our search may take."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

from pyvrp.stop import (
    FirstFeasible,
    MaxIterations,
    MaxRuntime,
    MultipleCriteria,
    NoImprovement,
)

from pyvrp_cwg.adapter.deadline import NO_COST, Deadline
from pyvrp_cwg.adapter.series import VERSION
from pyvrp_cwg.exceptions import SeedWarning
from pyvrp_cwg.seeding.settings import STAGED_EFFORT, Settings

# The effort that takes about a quarter of the time of one iteration of PyVRP's. Its
# iterations get quicker below the first of these sizes, and no slower above the second.
_EFFORT_PER_ITERATION, _SIZES = 0.0035, (40, 1000)
_SECONDS_PER_ITERATION = 5e-4  # from the first size on


@dataclass(frozen=True)
class Limits:
    seconds: float | None = None  # for the whole call
    iterations: float = math.inf
    patience: float = math.inf  # iterations without an improvement
    first_feasible: bool = False
    has_unknown: bool = False  # a user's own criterion, which only PyVRP may ask

    @property
    def is_time_alone(self) -> bool:
        return self.seconds is not None and self == Limits(self.seconds)

    def applied_to(
        self, settings: Settings, size: int, seconds: float | None
    ) -> Settings:
        """Returns the settings of our search, which may take ``seconds`` if the call
        has a deadline.
        """
        count, (small, large) = min(self.iterations, self.patience), _SIZES
        count *= min(size / small, 1)
        if seconds is not None:
            may_end_soon = self.first_feasible or self.has_unknown
            if not may_end_soon and not count * _SECONDS_PER_ITERATION < seconds:
                return replace(settings, budget=seconds, precedes_pyvrp=True)
            cap = (
                seconds
                if settings.time_limit is None
                else min(seconds, settings.time_limit)
            )
            settings = replace(settings, time_limit=cap, precedes_pyvrp=True)
        if self.first_feasible:
            return replace(settings, effort=0)
        if self.has_unknown or not count < math.inf:
            return settings
        effort = _EFFORT_PER_ITERATION * count * min(large / max(size, 1), 1)
        if effort <= STAGED_EFFORT:
            return settings
        return replace(settings, effort=effort, persists=self.iterations == math.inf)


def limits_of(stop: Any) -> Limits:
    """Starts the clock of each ``MaxRuntime`` in it. A subclass counts as unknown."""
    seconds = iterations = patience = math.inf
    first_feasible = has_unknown = False
    for member in _members(stop):
        kind = type(member)
        if kind is Deadline:
            seconds = min(seconds, member.clock.left)
        elif kind is MaxRuntime and _shows(member, "_max_runtime", "_start_runtime"):
            began = member._start_runtime
            used = 0 if began is None else perf_counter() - began
            seconds = min(seconds, max(member._max_runtime - used, 0))
            member(NO_COST)
        elif kind is MaxIterations and _shows(member, "_max_iters", "_curr_iter"):
            iterations = min(iterations, member._max_iters - member._curr_iter)
        elif kind is NoImprovement and _shows(member, "_max_iterations"):
            patience = min(patience, member._max_iterations)
        elif kind is FirstFeasible:
            first_feasible = True
        else:
            has_unknown = True
    limit = seconds if seconds < math.inf else None
    return Limits(limit, iterations, patience, first_feasible, has_unknown)


def _members(stop: Any) -> Iterator[Any]:
    if type(stop) is MultipleCriteria and _shows(stop, "criteria"):
        for member in stop.criteria:
            yield from _members(member)
    else:
        yield stop


def _shows(criterion: Any, *names: str) -> bool:
    if all(hasattr(criterion, name) for name in names):
        return True
    warnings.warn(
        f"PyVRP {VERSION} hides the limit of {type(criterion).__name__}, so it "
        "covers PyVRP's search alone, after a default seed. Upgrade pyvrp_cwg.",
        SeedWarning,
        stacklevel=5,
    )
    return False
