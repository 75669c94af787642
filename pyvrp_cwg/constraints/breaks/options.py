"""Short lists of *options*: the timings that the same stops can have.

A list holds those that no other beats in every respect.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.timing import TIMING, Timing, get_timing, put_timing
from pyvrp_cwg.jit import Record, inline, routine

ROOM = 6  # in a list, beyond which a route may be priced too high, and never too low
# The first option of each list holds the `count` of them.
OPTION = np.dtype(
    [("timing", TIMING)]
    + [(name, "i8") for name in ("lead", "last_start", "is_short", "count")]
)


class Option(NamedTuple):
    timing: Timing
    # Of a front's open trip, where there are release times: how long it takes without
    # waiting, and the latest that it may start.
    lead: int
    last_start: int
    is_short: int  # whether the route must be, as a break lies before it


@inline
def is_as_good(one: Timing, other: Timing) -> bool:
    """Of two with the same warp: whether it is as quick, as early and as flexible."""
    is_as_early = one.early + one.duration <= other.early + other.duration
    return (one.duration <= other.duration) & is_as_early & (one.late >= other.late)


@inline
def overlap(one: Timing, other: Timing) -> bool:
    """Whether they are equally quick, and their best starts make one range."""
    touch = max(one.early, other.early) <= min(one.late, other.late) + 1
    return (one.duration == other.duration) & touch


@inline
def united(one: Timing, other: Timing) -> Timing:
    early, late = min(one.early, other.early), max(one.late, other.late)
    return Timing(one.duration, one.warp, early, late)


@inline
def _slack(timing: Timing, is_front: bool) -> int:
    return -timing.early - timing.duration if is_front else timing.late


@inline
def offer(options: np.ndarray, start: int, option: Option, is_front: bool) -> None:
    """Adds an option to the list at ``start``. Only those with the least warp stay."""
    first, timing = options[start], option.timing
    if not first.count or timing.warp < first.timing.warp:
        put_option(first, option)
        first.count = 1
    elif timing.warp == first.timing.warp:
        _add(options, start, option, is_front)


@inline
def _beats(one: Option, other: Option) -> bool:
    is_as_free = (one.lead <= other.lead) & (one.last_start >= other.last_start)
    is_as_free &= one.is_short <= other.is_short
    return is_as_free & is_as_good(one.timing, other.timing)


@routine
def _add(options: np.ndarray, start: int, option: Option, is_front: bool) -> None:
    end = start
    for place in range(start, start + options[start].count):
        if _beats(get_option(options[place]), option):
            return
    for place in range(start, start + options[start].count):
        other = get_option(options[place])
        is_alike = (other.lead == option.lead) & (other.last_start == option.last_start)
        is_alike &= other.is_short == option.is_short
        if is_alike & overlap(other.timing, option.timing):
            timing = united(other.timing, option.timing)
            option = Option(timing, option.lead, option.last_start, option.is_short)
        elif not _beats(option, other):
            put_option(options[end], other)
            end += 1
    if end - start < ROOM:
        put_option(options[end], option)
        options[start].count = end - start + 1
        return

    # The slowest goes, unless it has the most slack of its kind, short or not, and so
    # decides on feasibility.
    dropped, slowest = -1, option.timing.duration
    if _has_most_slack(options, (start, end), option, option, is_front):
        slowest = -1
    for place in range(start, end):
        other = get_option(options[place])
        is_slower = other.timing.duration > slowest
        if is_slower and not _has_most_slack(
            options, (start, end), option, other, is_front
        ):
            slowest, dropped = other.timing.duration, place
    if dropped >= 0:
        put_option(options[dropped], option)


@routine
def _has_most_slack(
    options: np.ndarray, span: tuple[int, int], new: Option, one: Option, is_front: bool
) -> bool:
    own = _slack(one.timing, is_front)
    for place in range(span[0], span[1]):
        other = get_option(options[place])
        if other.is_short == one.is_short and _slack(other.timing, is_front) > own:
            return False
    return new.is_short != one.is_short or _slack(new.timing, is_front) <= own


@inline
def get_option(stored: Record) -> Option:
    return Option(
        get_timing(stored.timing), stored.lead, stored.last_start, stored.is_short
    )


@inline
def put_option(stored: Record, option: Option) -> None:
    put_timing(stored.timing, option.timing)
    stored.lead, stored.last_start = option.lead, option.last_start
    stored.is_short = option.is_short
