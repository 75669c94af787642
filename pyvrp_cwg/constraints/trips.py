"""Summaries of the front and the back of a route, across any reloads.

A front runs from the start depot through some stop, and a back from some stop
to the end depot. Any front and back of one vehicle join into a whole route in
O(1), which is how an insertion is priced. Each summary keeps its outermost trip
open, because a new stop changes that trip's load and release time.
"""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.constraints.load import (
    LOAD,
    Load,
    get_load,
    join_load,
    overload,
    put_load,
)
from pyvrp_cwg.constraints.rules import Rules
from pyvrp_cwg.constraints.timing import (
    TIMING,
    Timing,
    departure_timing,
    get_timing,
    join_timing,
    not_before,
    put_timing,
    return_timing,
    visit_timing,
)
from pyvrp_cwg.jit import Record, inline

PART = np.dtype(
    [
        ("timing", TIMING),
        ("distance", "i8"),
        ("release", "i8"),  # of the open trip
        ("overload", "i8"),  # of the closed trips
        ("reloads", "i4"),
        ("in_transit", "i4"),  # shipments on board
    ],
    align=True,
)


class Parts(NamedTuple):
    summary: np.ndarray  # PART
    load: np.ndarray  # LOAD of the open trip, by part and dimension
    closed: np.ndarray  # TIMING of a front's closed trips


def new_parts(count: int, rules: Rules) -> Parts:
    loads = np.zeros((count, rules.loads.shape[1]), LOAD)
    return Parts(np.zeros(count, PART), loads, np.zeros(count, TIMING))


@inline
def _reset(part: Record, timing: Timing) -> None:
    put_timing(part.timing, timing)
    part.distance = part.release = part.overload = 0
    part.reloads = part.in_transit = 0


@inline
def _carry_over(part: Record, source: Record, length: int, stop: Record) -> None:
    part.distance = source.distance + length
    part.release = max(source.release, stop.release)
    part.overload = source.overload
    part.reloads = source.reloads


@inline
def start_front(rules: Rules, parts: Parts, new: int, kind: int) -> None:
    vehicle = rules.vehicles[kind]
    _reset(parts.summary[new], departure_timing(vehicle, rules.stops[vehicle.start]))
    for dim in range(rules.loads.shape[1]):
        put_load(parts.load[new, dim], Load(rules.initial_load[kind, dim], 0, 0))


@inline
def start_back(rules: Rules, parts: Parts, new: int, kind: int) -> None:
    vehicle = rules.vehicles[kind]
    _reset(parts.summary[new], return_timing(vehicle, rules.stops[vehicle.end]))
    for dim in range(rules.loads.shape[1]):
        put_load(parts.load[new, dim], Load(0, 0, 0))


@inline
def _finish_trip(parts: Parts, front: int, release: int, trip: Timing) -> Timing:
    """The timing from the start depot on, once the open trip's release is known."""
    if release > 0:
        trip = join_timing(not_before(release), 0, trip)
    if parts.summary[front].reloads > 0:
        trip = join_timing(get_timing(parts.closed[front]), 0, trip)
    return trip


@inline
def _close_load(rules: Rules, parts: Parts, new: int, old: int, kind: int) -> None:
    for dim in range(rules.loads.shape[1]):
        load = get_load(parts.load[old, dim])
        excess = overload(load.carried + load.rise, rules.capacity[kind, dim])
        parts.summary[new].overload += excess
        put_load(parts.load[new, dim], Load(0, 0, 0))
    parts.summary[new].release = 0
    parts.summary[new].reloads += 1


@inline
def extend_front(
    rules: Rules,
    parts: Parts,
    new: int,
    old: int,
    stop: int,
    leg: tuple[int, int],
    kind: int,
) -> None:
    """Front ``new`` becomes front ``old``, a (distance, time) leg, and ``stop``."""
    part, source, visit = parts.summary[new], parts.summary[old], rules.stops[stop]
    timing = get_timing(source.timing)
    in_transit = source.in_transit
    if stop < rules.num_depots:
        timing = join_timing(timing, leg[1], not_before(0))
        put_timing(parts.closed[new], _finish_trip(parts, old, source.release, timing))
        put_timing(part.timing, visit_timing(visit))
        _carry_over(part, source, leg[0], visit)
        _close_load(rules, parts, new, old, kind)
    else:
        if source.reloads > 0:
            put_timing(parts.closed[new], get_timing(parts.closed[old]))
        put_timing(part.timing, join_timing(timing, leg[1], visit_timing(visit)))
        _carry_over(part, source, leg[0], visit)
        for dim in range(rules.loads.shape[1]):
            load = get_load(rules.loads[stop, dim])
            put_load(
                parts.load[new, dim], join_load(get_load(parts.load[old, dim]), load)
            )
        if visit.partner >= 0:
            in_transit += 1 if visit.partner > stop else -1
    part.in_transit = in_transit


@inline
def extend_back(
    rules: Rules,
    parts: Parts,
    new: int,
    old: int,
    stop: int,
    leg: tuple[int, int],
    kind: int,
) -> None:
    """Back ``new`` becomes ``stop``, a (distance, time) leg, and back ``old``."""
    part, source, visit = parts.summary[new], parts.summary[old], rules.stops[stop]
    timing = join_timing(visit_timing(visit), leg[1], get_timing(source.timing))
    _carry_over(part, source, leg[0], visit)
    if stop < rules.num_depots:
        timing = join_timing(not_before(part.release), 0, timing)
        _close_load(rules, parts, new, old, kind)
    else:
        for dim in range(rules.loads.shape[1]):
            load = get_load(rules.loads[stop, dim])
            put_load(
                parts.load[new, dim], join_load(load, get_load(parts.load[old, dim]))
            )
    put_timing(part.timing, timing)


@inline
def whole_timing(parts: Parts, front: int, travel: int, back: int) -> Timing:
    first, second = parts.summary[front], parts.summary[back]
    trip = join_timing(get_timing(first.timing), travel, get_timing(second.timing))
    return _finish_trip(parts, front, max(first.release, second.release), trip)


@inline
def whole_overload(rules: Rules, parts: Parts, front: int, back: int, kind: int) -> int:
    excess = parts.summary[front].overload + parts.summary[back].overload
    for dim in range(rules.loads.shape[1]):
        load = join_load(
            get_load(parts.load[front, dim]), get_load(parts.load[back, dim])
        )
        excess += overload(load.carried + load.rise, rules.capacity[kind, dim])
    return excess
