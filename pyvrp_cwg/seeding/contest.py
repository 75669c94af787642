"""Measures whether another search gains more from a second than our population."""

from collections.abc import Callable

from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.refine import Incumbent

# Searches from some routes for so many seconds, and returns the cost that it reaches.
Rival = Callable[[Routes, float], int]

_WATCHED = 0.25, 0.5  # the stretch of the breeding in which our own gain is measured
_TURN = 0.02  # of the budget, which the rival then gets


class Contest:
    """Only breeding can be measured like this: annealing gains little until late."""

    def __init__(self, best: Incumbent, rival: Rival, clock: Clock) -> None:
        self._best, self._rival, self._clock = best, rival, clock
        self._earlier: tuple[float, int] | None = None
        self._is_over = False

    def is_lost(self, progress: float) -> bool:
        """Gives the rival its one turn, when the time for that has come."""
        best, clock = self._best, self._clock
        if self._is_over or progress < _WATCHED[0] or not best.assessment.feasible:
            return False
        now, cost = clock.elapsed, best.assessment.cost
        if self._earlier is None:
            self._earlier = now, cost
        elif progress >= _WATCHED[1]:
            self._is_over, (then, earlier_cost) = True, self._earlier
            gain = cost - self._rival(best.routes, _TURN * (now + clock.left))
            return gain * (now - then) > (earlier_cost - cost) * (clock.elapsed - now)
        return False
