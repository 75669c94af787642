"""Each stop's nearest stops, and what is known of the edges to them.

Nearness is PyVRP's measure, either way round: the cheapest edge, plus waiting and warp.
The loops over a row are laid out for vector instructions.
"""

from typing import Any

import numpy as np

from pyvrp_cwg.jit import Record, inline, routine, signed
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import (
    Narrow,
    distance,
    distance_into,
    duration,
    duration_into,
    roughly,
    row_at,
)
from pyvrp_cwg.refine.set_up.survey import LANES, Scratch, Survey, is_set_aside, median
from pyvrp_cwg.refine.state.state import FROM_NEAR, TO_NEAR, State, flags_of

_EARLY, _LATE, _SERVICE, _BARRIER, _OUT, _BACK = range(6)  # the scratch columns
_LAST_KEY = (1 << 31) - 1
_ZERO, _NEVER = np.float32(0), np.float32(1e30)


@inline
def _least(one: float, other: float) -> float:
    """Unlike ``min``, this keeps to 32 bits."""
    return other if other < one else one


@inline
def _positive(value: Any) -> Any:
    return value if value > _ZERO else _ZERO


@inline
def _cost_of_time(metric: Narrow, survey: Survey, first: int) -> float:
    """What the cheapest vehicle pays for the edges that take a unit of time."""
    count, least = 0, np.inf
    for stop in range(first + 1, len(survey.stops)):
        length, time = (
            distance(metric, 0, stop, stop - 1),
            duration(metric, 0, stop, stop - 1),
        )
        survey.scratch.samples[0, count] = length / max(time, 1)
        count += (time > 0) & (max(length, time) < FORBIDDEN)
    speed = median(survey.scratch, count, 1.0)
    for index in range(len(survey.rates)):
        least = min(least, survey.rates[index, 1] * speed + survey.rates[index, 2])
    return least


@routine
def _fill_costs(
    metric: Narrow,
    survey: Survey,
    stop: int,
    is_back: bool,
    prices: tuple[float, float],
) -> None:
    """Writes the nearness of the edges from a stop, or of those back to it."""
    columns, size, own = survey.scratch.columns, metric.row, _OUT + is_back
    lengths = metric.lengths_into if is_back else metric.lengths
    times = metric.times_into if is_back else metric.times
    for other in range(size):
        columns[own, other] = _NEVER
    for index in range(len(survey.rates)):
        start = row_at(metric, survey.rates[index, 0], stop)
        per_length, per_time = (
            np.float32(survey.rates[index, 1]),
            np.float32(survey.rates[index, 2]),
        )
        per_wait, per_warp = np.float32(prices[0]), np.float32(prices[1])
        early, late, service = (
            columns[_EARLY, stop],
            columns[_LATE, stop],
            columns[_SERVICE, stop],
        )
        for other in range(size):
            time = roughly(times[start + other])
            cost = per_length * roughly(lengths[start + other]) + per_time * time
            time += columns[_SERVICE, other] if is_back else service
            ahead, behind = columns[_EARLY, other] - late, early - columns[_LATE, other]
            cost += per_wait * _positive((behind if is_back else ahead) - time)
            cost += per_warp * _positive((ahead if is_back else behind) + time)
            columns[own, other] = _least(columns[own, other], cost)


@inline
def _add_other_ends(metric: Narrow, survey: Survey, stop: int, weight: float) -> None:
    """The distance between shipments' other ends tells apart the many ends at a hub."""
    stops, columns = survey.stops, survey.scratch.columns
    end = stops[stop].partner if stops[stop].partner >= 0 else stop
    for other in range(metric.row):
        theirs = stops[other].partner if stops[other].partner >= 0 else other
        entry = metric.lengths[row_at(metric, 0, end) + theirs]
        columns[_OUT, other] += weight * max(entry, 0)
        columns[_BACK, other] += weight * max(entry, 0)


@inline
def _count_below(keys: np.ndarray, size: int, limit: int) -> int:
    count, narrow = np.int32(0), np.int32(limit)
    for place in range(size):
        count = np.int32(count + (keys[place] < narrow))
    return signed(count)


@routine
def _limit_for(scratch: Scratch, size: int, wanted: int, guess: int) -> int:
    """A key that has at least so many below it, and few more. They must all differ."""
    low, high, limit, stride = 0, _LAST_KEY, guess, 1 << 21
    while high - low > 1:
        count = _count_below(scratch.keys, size, limit)
        if count >= wanted:
            high = limit
            if count <= wanted + wanted // 2:
                break
        else:
            low = limit
        middle, stride = (low + high) // 2, min(2 * stride, 1 << 30)
        limit = (
            max(high - stride, middle) if count >= wanted else min(low + stride, middle)
        )
    return high


@routine
def _list_nearest(
    state: State, scratch: Scratch, stop: int, sizes: tuple[int, int], limit: int
) -> None:
    """Counting the nearer ones, by vector instructions, ends sooner than any sort."""
    (size, mask), keys, nearest, count = sizes, scratch.keys, scratch.nearest, 0
    for other in range(size):
        nearest[count] = keys[other]
        count += keys[other] < limit
    padded = count + -count % LANES
    for place in range(count, padded):
        nearest[place] = _LAST_KEY
    for place in range(state.neighbours.shape[1]):
        state.neighbours[stop, place] = stop  # which fills its own list up
    for place in range(count):
        rank = _count_below(nearest, padded, nearest[place])
        if rank < state.neighbours.shape[1]:
            state.neighbours[stop, rank] = nearest[place] & mask


@inline
def _note_windows(survey: Survey, state: State) -> None:
    """From the first closing, as 32 bits cannot tell times since 1970 apart."""
    stops, columns, origin = survey.stops, survey.scratch.columns, survey.stops[0].late
    for stop in range(len(stops)):
        origin = min(origin, stops[stop].late)
    for stop in range(len(stops)):
        columns[_EARLY, stop] = (stops[stop].early - origin) * survey.has_windows
        columns[_LATE, stop] = (stops[stop].late - origin) * survey.has_windows
        columns[_SERVICE, stop] = stops[stop].service
        is_out = stop < state.layout.first_client or is_set_aside(state, stop)
        columns[_BARRIER, stop] = np.inf if is_out else 0.0


@routine
def find_neighbours(
    metric: Narrow, survey: Survey, state: State, is_two_way: bool
) -> None:
    """A key sorts as the nearness does, but for its last bits, which hold the stop."""
    scratch, tuned, first = (
        survey.scratch,
        state.tuned[0].neighbours,
        state.layout.first_client,
    )
    columns, keys, size, mask = scratch.columns, scratch.keys, metric.row, 1
    while mask < size:
        mask = 2 * mask + 1
    per_warp = _cost_of_time(metric, survey, first) if survey.has_windows else 0.0
    prices, padded, limit = (
        (tuned.wait_weight * per_warp, per_warp),
        size + -size % LANES,
        1 << 30,
    )
    back, low_bits = _OUT if is_two_way else _BACK, np.int32(mask)
    _note_windows(survey, state)
    for other in range(size, padded):
        keys[other] = _LAST_KEY
    for stop in range(size):
        for way in range(1 if is_two_way else 2):
            _fill_costs(metric, survey, stop, way > 0, prices)
        if survey.ships:
            rate = survey.rates[0, 1] + survey.rates[0, 2]
            _add_other_ends(metric, survey, stop, tuned.other_end * rate)
        group = survey.stops[stop].group
        for other in range(size if group >= 0 else 0):
            if survey.stops[other].group == group:
                columns[_OUT, other] = columns[_BACK, other] = _NEVER
        for other in range(size):
            nearness = _least(columns[_OUT, other], columns[back, other])
            key = np.int32(np.float32(nearness).view(np.int32) & ~low_bits | other)
            keys[other] = _LAST_KEY if columns[_BARRIER, other] > _ZERO else key
        keys[stop] = _LAST_KEY
        limit = _limit_for(scratch, padded, state.neighbours.shape[1], limit)
        _list_nearest(state, scratch, stop, (size, mask), limit)


@inline
def _is_usable(origin: Record, target: Record, length: int, time: int) -> int:
    in_time = origin.early + origin.service + time <= target.late
    return signed(in_time & (length < FORBIDDEN))


@routine
def note_edges(metric: Narrow, survey: Survey, state: State) -> None:
    for index in range(len(survey.stops)):
        stop = survey.stops[index]
        for place in range(state.neighbours.shape[1]):
            other, least, ways = state.neighbours[index, place], np.inf, 0
            for profile in range(len(metric.source.profiles) * (other != index)):
                there, back = (
                    distance(metric, profile, index, other),
                    distance_into(metric, profile, other, index),
                )
                own = FROM_NEAR * (back < FORBIDDEN) + TO_NEAR * (there < FORBIDDEN)
                if survey.has_windows:
                    near, time = (
                        survey.stops[other],
                        duration_into(metric, profile, other, index),
                    )
                    own = FROM_NEAR * _is_usable(near, stop, back, time)
                    time = duration(metric, profile, index, other)
                    own += TO_NEAR * _is_usable(stop, near, there, time)
                least, ways = (
                    min(least, min(there, back)),
                    ways | own & flags_of(profile),
                )
            state.edges.lengths[index, place], state.edges.ways[index, place] = (
                least,
                ways,
            )
