"""What a stage may spend: an effort or a budget. Only this module tells them apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.machine.threads import cores_at_work, sound_out_cores
from pyvrp_cwg.machine.workers import lanes_at_work, num_workers
from pyvrp_cwg.refine.schedule.settings import PARTS, WORK

# Work between two looks at the clock. Longer pieces would delay Ctrl-C, or a deadline.
_LONGEST_PIECE, _LONGEST_TIMED_PIECE = 8000, 400
_SHORTEST_PIECE = 50  # or the looks would take as long as the work
_PIECES, _BUDGET_PIECES = 12, 40  # in a stretch of annealing, at least
_MOST_UNAFFORDABLE = 4  # times what a time limit buys; more would never cool down
_FITTING_SHARE = 0.5  # of a budget, which may go on finding feasible routes
_FITTING_PATIENCE = 10  # times what the budget buys, so that the clock ends it
_SOUNDING, _SOUNDING_FROM = 0.025, 1.0  # seconds
_HANDING_OVER = 3e-6  # seconds for each stop, kept back to return the routes
_ROUND_TRIP = 0.05  # seconds, kept back for the last answers of workers


def _never(progress: float) -> bool:
    return False


@dataclass(frozen=True)
class Effort:
    """Counted work, so that the routes are reproducible. The clock only caps it."""

    effort: float
    clock: Clock
    is_steady: bool = False  # whether good plans are wanted on the way too
    # Told how far breeding has got, it says whether to leave the rest to others.
    is_outdone: Callable[[float], bool] = _never

    @property
    def threads(self) -> int:
        """Those that a plan of work may count on, and so depend on."""
        return 1

    @property
    def opening_shares(self) -> list[float]:
        """For shorter runs before the main one, which shows nothing until late."""
        return []

    def share(self, of_effort: float, of_time: float) -> Self:
        """``of_time`` is a share of the time that is left now."""
        effort, clock = self.effort * of_effort, self.clock.share(of_time)
        return replace(self, effort=effort, clock=clock)

    def for_job(self, of_effort: float, of_time: float) -> Self:
        """A share that can be sent to another process."""
        return replace(self.share(of_effort, of_time), is_outdone=_never)

    def scaled(self, factor: float) -> Self:
        return replace(self, effort=self.effort * factor)

    def at_least(self, seconds: float) -> Self:
        return replace(self, clock=self.clock.lasting(seconds))

    def for_fitting(self, size: int) -> "Effort":
        return self

    def for_refining(self, size: int) -> Self:
        if not self.clock.limited:
            return self
        affordable = effort_in(self.clock.left * lanes_at_work(), size)
        return replace(self, effort=min(self.effort, _MOST_UNAFFORDABLE * affordable))

    def part_stops(self, usual: int, size: int) -> int:
        return usual

    def limit(self, planned: float) -> float:
        """The work at which a stage ends, if the clock has not ended it."""
        return planned

    def progress(self, done: float, planned: float) -> float:
        return max(done / self.limit(planned), self.clock.fraction_used)

    def piece(self, planned: float) -> float:
        longest = _LONGEST_TIMED_PIECE if self.clock.limited else _LONGEST_PIECE
        return min(max(planned / _PIECES, _SHORTEST_PIECE), longest)


class Budget(Effort):
    """Seconds to use in full. The effort is an estimate, which shapes the schedule."""

    @property
    def threads(self) -> int:
        return lanes_at_work()

    @property
    def opening_shares(self) -> list[float]:
        shares = [WORK.opening, WORK.second_opening][: 1 + self.is_steady]
        return [share for share in shares if self.effort * share >= 0.5]

    def for_fitting(self, size: int) -> Effort:
        effort = effort_in(_FITTING_PATIENCE * self.clock.left, size)
        return Effort(effort, self.clock.share(_FITTING_SHARE))

    def for_refining(self, size: int) -> Self:
        return replace(self, effort=effort_in(self.clock.left * self.threads, size))

    def part_stops(self, usual: int, size: int) -> int:
        """The largest that keep all threads busy, and stay in the cache."""
        stops = min(2 * size // (3 * self.threads), 2 * PARTS.stops)
        return max(stops, min(PARTS.threaded_stops, usual))

    def limit(self, planned: float) -> float:
        return math.inf

    def piece(self, planned: float) -> float:
        longer = min(planned / _BUDGET_PIECES, _LONGEST_PIECE / 4)
        return max(super().piece(planned), longer)


Quota = Effort  # either kind


def quota_for(
    effort: float, is_budget: bool, clock: Clock, size: int, is_watched: bool = False
) -> Quota:
    if is_budget:
        # A plan for many threads fails on busy cores. For two, little is at stake.
        if not num_workers() and cores_at_work() > 2 and clock.left > _SOUNDING_FROM:
            sound_out_cores(_SOUNDING)
        kept_back = _HANDING_OVER * size + _ROUND_TRIP * bool(num_workers())
        return Budget(effort, clock.less(kept_back), is_watched)
    return Effort(effort, clock)  # the same routes, whoever looks on


def effort_in(seconds: float, size: int) -> float:
    return max(seconds / (WORK.seconds_per_stop * max(size, 1)), 1e-3)
