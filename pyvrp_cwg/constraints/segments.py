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
from pyvrp_cwg.constraints.model import Constraints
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

SEGMENT = np.dtype(
    [
        ("timing", TIMING),
        ("distance", "i8"),
        ("release", "i8"),  # of the open trip
        ("overload", "f8"),  # of the closed trips, weighed
        ("reloads", "i4"),
        ("in_transit", "i4"),  # shipments on board
    ],
    align=True,
)


class Segments(NamedTuple):
    summary: np.ndarray  # SEGMENT
    load: np.ndarray  # LOAD of the open trip, by segment and dimension
    closed: np.ndarray  # TIMING of a front's closed trips


def new_segments(count: int, constraints: Constraints) -> Segments:
    loads = np.zeros((count, constraints.loads.shape[1]), LOAD)
    return Segments(np.zeros(count, SEGMENT), loads, np.zeros(count, TIMING))


@inline
def _reset(segment: Record, timing: Timing) -> None:
    put_timing(segment.timing, timing)
    segment.distance = segment.release = segment.overload = 0
    segment.reloads = segment.in_transit = 0


@inline
def _carry_over(segment: Record, source: Record, length: int, stop: Record) -> None:
    segment.distance = source.distance + length
    segment.release = max(source.release, stop.release)
    segment.overload = source.overload
    segment.reloads = source.reloads


@inline
def start_front(
    constraints: Constraints, segments: Segments, new: int, vehicle_type: int
) -> None:
    vehicle = constraints.vehicles[vehicle_type]
    _reset(
        segments.summary[new],
        departure_timing(vehicle, constraints.stops[vehicle.start]),
    )
    for dim in range(constraints.loads.shape[1]):
        put_load(
            segments.load[new, dim],
            Load(constraints.initial_load[vehicle_type, dim], 0, 0),
        )


@inline
def start_back(
    constraints: Constraints, segments: Segments, new: int, vehicle_type: int
) -> None:
    vehicle = constraints.vehicles[vehicle_type]
    _reset(
        segments.summary[new], return_timing(vehicle, constraints.stops[vehicle.end])
    )
    for dim in range(constraints.loads.shape[1]):
        put_load(segments.load[new, dim], Load(0, 0, 0))


@inline
def _finish_trip(segments: Segments, front: int, release: int, trip: Timing) -> Timing:
    """The timing from the start depot on, once the open trip's release is known."""
    if release > 0:
        trip = join_timing(not_before(release), 0, trip)
    if segments.summary[front].reloads > 0:
        trip = join_timing(get_timing(segments.closed[front]), 0, trip)
    return trip


@inline
def _close_load(
    constraints: Constraints, segments: Segments, new: int, old: int, vehicle_type: int
) -> None:
    for dim in range(constraints.loads.shape[1]):
        load = get_load(segments.load[old, dim])
        excess = overload(
            load.carried + load.rise, constraints.capacity[vehicle_type, dim]
        )
        segments.summary[new].overload += constraints.load_weights[dim] * excess
        put_load(segments.load[new, dim], Load(0, 0, 0))
    segments.summary[new].release = 0
    segments.summary[new].reloads += 1


@inline
def extend_front(
    constraints: Constraints,
    segments: Segments,
    new: int,
    old: int,
    stop: int,
    leg: tuple[int, int],
    vehicle_type: int,
) -> None:
    """Front ``new`` becomes front ``old``, a (distance, time) leg, and ``stop``."""
    segment, source, visit = (
        segments.summary[new],
        segments.summary[old],
        constraints.stops[stop],
    )
    timing = get_timing(source.timing)
    in_transit = source.in_transit
    if stop < constraints.num_depots:
        timing = join_timing(timing, leg[1], not_before(0))
        put_timing(
            segments.closed[new], _finish_trip(segments, old, source.release, timing)
        )
        put_timing(segment.timing, visit_timing(visit))
        _carry_over(segment, source, leg[0], visit)
        _close_load(constraints, segments, new, old, vehicle_type)
    else:
        if source.reloads > 0:
            put_timing(segments.closed[new], get_timing(segments.closed[old]))
        put_timing(segment.timing, join_timing(timing, leg[1], visit_timing(visit)))
        _carry_over(segment, source, leg[0], visit)
        for dim in range(constraints.loads.shape[1]):
            load = get_load(constraints.loads[stop, dim])
            put_load(
                segments.load[new, dim],
                join_load(get_load(segments.load[old, dim]), load),
            )
        if visit.partner >= 0:
            in_transit += 1 if visit.partner > stop else -1
    segment.in_transit = in_transit


@inline
def extend_back(
    constraints: Constraints,
    segments: Segments,
    new: int,
    old: int,
    stop: int,
    leg: tuple[int, int],
    vehicle_type: int,
) -> None:
    """Back ``new`` becomes ``stop``, a (distance, time) leg, and back ``old``."""
    segment, source, visit = (
        segments.summary[new],
        segments.summary[old],
        constraints.stops[stop],
    )
    timing = join_timing(visit_timing(visit), leg[1], get_timing(source.timing))
    _carry_over(segment, source, leg[0], visit)
    if stop < constraints.num_depots:
        timing = join_timing(not_before(segment.release), 0, timing)
        _close_load(constraints, segments, new, old, vehicle_type)
    else:
        for dim in range(constraints.loads.shape[1]):
            load = get_load(constraints.loads[stop, dim])
            put_load(
                segments.load[new, dim],
                join_load(load, get_load(segments.load[old, dim])),
            )
    put_timing(segment.timing, timing)


@inline
def whole_timing(segments: Segments, front: int, travel: int, back: int) -> Timing:
    first, second = segments.summary[front], segments.summary[back]
    trip = join_timing(get_timing(first.timing), travel, get_timing(second.timing))
    return _finish_trip(segments, front, max(first.release, second.release), trip)


@inline
def whole_overload(
    constraints: Constraints,
    segments: Segments,
    front: int,
    back: int,
    vehicle_type: int,
) -> float:
    excess = segments.summary[front].overload + segments.summary[back].overload
    for dim in range(constraints.loads.shape[1]):
        load = join_load(
            get_load(segments.load[front, dim]), get_load(segments.load[back, dim])
        )
        excess += constraints.load_weights[dim] * overload(
            load.carried + load.rise, constraints.capacity[vehicle_type, dim]
        )
    return excess
