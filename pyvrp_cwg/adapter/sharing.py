"""How ``solve`` shares a deadline between our search and PyVRP's."""

from pyvrp_cwg.adapter.criteria import Limits
from pyvrp_cwg.machine.clock import Clock
from pyvrp_cwg.seeding.settings import Settings

OUR_SHARE = 0.94  # of a budget, after setting up
_FIRST_STEP = 2e-5  # seconds for each stop, which PyVRP's first iteration may take
# Seconds for each stop, below which setting up PyVRP's search costs more than it gains.
_HURRIED = 1e-3
_FEW_STOPS, _FIXED_COSTS, _BRIEF = 60, 15, 0.03


def leaves_no_time(whole: Clock, size: int) -> bool:
    """Whether our fixed costs would take it all, where PyVRP has hardly any.

    They are a multiple of the time that reading the data just took.
    """
    return size < _FEW_STOPS and whole.left < min(_FIXED_COSTS * whole.elapsed, _BRIEF)


def is_hurried(whole: Clock, size: int) -> bool:
    return whole.left < _HURRIED * size


def our_share(settings: Settings, limits: Limits, whole: Clock, size: int) -> Settings:
    if settings.effort is not None:
        return settings
    share = 1 if is_hurried(whole, size) else OUR_SHARE
    seconds = max(whole.left * share - _FIRST_STEP * size, 0)
    return limits.applied_to(settings, size, seconds if whole.limited else None)
