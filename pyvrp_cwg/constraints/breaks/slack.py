"""Breaks and windows alone. A vehicle then loses nothing by leaving at once, so an
entry is just a time and a time warp, as in ``lateness.py``.
"""

from pyvrp_cwg.constraints.breaks.pauses import Pauses
from pyvrp_cwg.constraints.timing import departure_timing, return_timing
from pyvrp_cwg.jit import Record, inline, routine

Entry = tuple[int, int]


@routine
def start_front_slack(breaks: Pauses, new: int, kind: int) -> None:
    vehicle, rested = breaks.vehicles[kind], 0
    service, warp, early, late = departure_timing(vehicle, breaks.stops[vehicle.start])
    for taken in range(breaks.counts[kind] + 1):
        if taken:
            pause = breaks.pauses[kind, taken - 1]
            rested = pause.earliest + pause.duration
        entry = breaks.slack[new, taken]
        entry.time = min(max(early, rested), late) + service - warp
        entry.warp = warp + max(rested - late, 0)


@routine
def start_back_slack(breaks: Pauses, new: int, kind: int) -> None:
    vehicle, most = breaks.vehicles[kind], breaks.counts[kind]
    _, warp, early, late = return_timing(vehicle, breaks.stops[vehicle.end])
    for taken in range(most + 1):
        if taken:
            late = min(late, breaks.pauses[kind, most - taken].latest)
        entry = breaks.slack[new, taken]
        entry.time, entry.warp = max(late, early), warp + max(early - late, 0)


@inline
def _after(entry: Entry, early: int, late: int, duration: int) -> Entry:
    time, warp = entry
    return max(min(time, late), early) + duration, warp + max(time - late, 0)


@inline
def _before(entry: Entry, early: int, late: int, duration: int) -> Entry:
    time, warp = entry[0] - duration, entry[1]
    return max(min(time, late), early), warp + max(early - time, 0)


@inline
def _better(stored: Record, other: Entry, sign: int) -> Entry:
    """The one with less warp, or else the earlier; or the later, if the sign is -1."""
    is_sooner = (stored.warp == other[1]) & (sign * stored.time < sign * other[0])
    return (stored.time, stored.warp) if (stored.warp < other[1]) | is_sooner else other


@inline
def _rested(breaks: Pauses, old: int, taken: int, entry: Entry, leg: Entry) -> Entry:
    """The best way to set out on a leg with so many breaks, given that with one fewer.
    The ``leg`` is its time and the vehicle type.
    """
    pause = breaks.pauses[leg[1], taken - 1]
    entry = _after(entry, pause.earliest - leg[0], pause.latest, pause.duration)
    return _better(breaks.slack[old, taken], entry, 1)


@inline
def extend_front_slack(
    breaks: Pauses, places: tuple[int, int], stop: int, travel: int, kind: int
) -> None:
    (new, old), visit = places, breaks.stops[stop]
    entry = breaks.slack[old, 0].time, breaks.slack[old, 0].warp
    for taken in range(breaks.counts[kind] + 1):
        if taken:
            entry = _rested(breaks, old, taken, entry, (travel, kind))
        arrival, own = (entry[0] + travel, entry[1]), breaks.slack[new, taken]
        own.time, own.warp = _after(arrival, visit.early, visit.late, visit.service)


@inline
def extend_back_slack(
    breaks: Pauses, places: tuple[int, int], stop: int, travel: int, kind: int
) -> None:
    (new, old), visit, most = places, breaks.stops[stop], breaks.counts[kind]
    entry = breaks.slack[old, 0].time, breaks.slack[old, 0].warp
    for taken in range(most + 1):
        if taken:  # as if it came at the end of the leg, whose time it may precede
            pause = breaks.pauses[kind, most - taken]
            entry = _before(
                entry, pause.earliest, pause.latest + travel, pause.duration
            )
            entry = _better(breaks.slack[old, taken], entry, -1)
        departure, own = (entry[0] - travel, entry[1]), breaks.slack[new, taken]
        own.time, own.warp = _before(departure, visit.early, visit.late, visit.service)


@inline
def added_warp(breaks: Pauses, places: tuple[int, int], travel: int, kind: int) -> int:
    """What the breaks add to the time warp of a front, a leg and a back."""
    (front, back), most, least, bare = places, breaks.counts[kind], -1, 0
    entry = breaks.slack[front, 0].time, breaks.slack[front, 0].warp
    for taken in range(most + 1):
        if taken:
            entry = _rested(breaks, front, taken, entry, (travel, kind))
        else:
            bare = _warp(entry, travel, breaks.slack[back, 0])
        warp = _warp(entry, travel, breaks.slack[back, most - taken])
        least = min(least, warp) if taken else warp
    return max(least - bare, 0)


@inline
def _warp(front: Entry, travel: int, back: Record) -> int:
    return front[1] + max(front[0] + travel - back.time, 0) + back.warp
