"""The units of temperatures and prices, taken from what sampled moves would cost.

A move trades edges for edges. So whatever every plan pays for a stop or a depot cancels
out of it, and medians keep a few outliers from counting.
"""

import math

import numpy as np

from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.narrow import Narrow, distance, duration
from pyvrp_cwg.refine.set_up.survey import SAMPLES, Survey, is_set_aside, median, ranked
from pyvrp_cwg.refine.state.arithmetic import coarse
from pyvrp_cwg.refine.state.state import UNSERVED, State, route_of

_LENGTH, _TIME = range(2)
_MOST_PROFILES = 8  # that are read to judge what is near
_MOST_TOLERANCE = 2.0**50  # so that it converts to an integer
_LEAST_LOAD = 0.01  # of the usual, that any stop is taken to have
_ROOTS = 4  # halfway, as a ratio, from the usual move to the mean of a stop's eight


@routine
def _least(metric: Narrow, kind: int, origin: int, target: int) -> int:
    least = 1 << 62
    for profile in range(min(len(metric.source.profiles), _MOST_PROFILES)):
        if kind == _TIME:
            least = min(least, duration(metric, profile, origin, target))
        else:
            least = min(least, distance(metric, profile, origin, target))
    return least


@inline
def _beside(state: State, stop: int, other: int) -> int:
    """A stop without a client beside it is taken to have its nearest one there."""
    is_client = (
        state.nodes[stop].route != UNSERVED and other < state.layout.first_reload
    )
    return other if is_client else signed(state.neighbours[stop, 0])


@routine
def _sample_swaps(metric: Narrow, survey: Survey, state: State, kind: int) -> float:
    """Sizes each stop by the swaps of edges that would join it to a few neighbours:
    a-b and c-d become a-d and c-b. Returns the median size.
    """
    scratch, tuned, nodes, count = survey.scratch, state.tuned[0].scales, state.nodes, 0
    samples, first, size = scratch.samples, state.layout.first_client, len(survey.stops)
    width = min(SAMPLES, state.neighbours.shape[1])
    for a in range(first, size if width else 0):
        b = _beside(state, a, nodes[a].next)
        old = _least(metric, kind, a, b)
        for place in range(width):
            d = signed(state.neighbours[a, place])
            c = _beside(state, d, nodes[d].prev)
            there, back, cut = (
                _least(metric, kind, a, d),
                _least(metric, kind, c, b),
                _least(metric, kind, c, d),
            )
            counts = (max(max(there, back), max(old, cut)) < FORBIDDEN) & (b != c)
            change = abs(there + back - old - cut) * (
                counts and not is_set_aside(state, a)
            )
            samples[0, count] = samples[1, a * SAMPLES + place] = change
            count += change > 0
    usual, count = median(scratch, count, 0.0), 0
    for stop in range(size):
        local = 1.0
        for place in range(width * (stop >= first)):
            change = samples[1, stop * SAMPLES + place]
            local *= change / usual if change else 1.0
        for _ in range(_ROOTS):
            local = math.sqrt(local)
        local = min(max(local, 1 / tuned.spread), tuned.spread)
        samples[0, count] = scratch.sizes[kind, stop] = tuned.unit * usual * local
        count += stop >= first and not is_set_aside(state, stop)
    return median(scratch, count, 0.0)


@routine
def _usual_rate(survey: Survey, state: State, kind: int) -> float:
    """What the vehicle of the median stop pays."""
    count = 0
    for stop in range(state.layout.first_client, len(survey.stops)):
        vehicle = survey.vehicles[route_of(state, stop).vehicle_type]
        survey.scratch.samples[0, count] = (
            vehicle.duration_cost if kind == _TIME else vehicle.distance_cost
        )
        count += state.nodes[stop].route != UNSERVED
    return median(survey.scratch, count, float(survey.rates[0, 1 + kind]))


@routine
def _usual_load(survey: Survey, state: State, dim: int) -> float:
    """The mean, in which a few huge loads count as merely large."""
    samples, count, total = survey.scratch.samples, 0, 0.0
    for stop in range(len(survey.stops) if dim < survey.delivery.shape[1] else 0):
        load = survey.delivery[stop, dim] + survey.pickup[stop, dim]
        samples[0, count] = samples[1, count] = load
        count += load > 0 and not is_set_aside(state, stop)
    large = ranked(survey.scratch, count, 9 * count // 10) if count else 0.0
    for place in range(count):
        total += min(samples[1, place], 2 * large)
    return total / count if count else 1.0


@routine
def find_scales(metric: Narrow, survey: Survey, state: State, own_times: bool) -> None:
    """The routes must be linked."""
    step, tuned, scratch, count = state.step, state.tuned[0].scales, survey.scratch, 0
    per_length, per_time = (
        _usual_rate(survey, state, _LENGTH),
        _usual_rate(survey, state, _TIME),
    )
    if survey.is_plain or per_length == per_time == 0:
        per_length, per_time = 1.0, 0.0
    length = time = _sample_swaps(metric, survey, state, _LENGTH)
    if own_times:
        time = _sample_swaps(metric, survey, state, _TIME)
    for stop in range(len(survey.stops)):
        cost = per_length * scratch.sizes[_LENGTH, stop]
        cost += per_time * scratch.sizes[_TIME if own_times else _LENGTH, stop]
        state.scales[stop] = scratch.samples[0, count] = cost or 1.0
        count += stop >= state.layout.first_client and not is_set_aside(state, stop)
    typical = step.typical = median(scratch, count, 1.0)
    step.distance_rate = step.distance_price = coarse(typical / (length or 1.0))
    step.time_price, cheapest = coarse(typical / (time or 1.0)), np.inf
    for kind in range(len(survey.vehicles)):
        vehicle = survey.vehicles[kind]
        rate = vehicle.distance_cost + time / (length or 1.0) * vehicle.duration_cost
        state.vehicle_types[kind].rate = rate or step.distance_rate
        cheapest = min(cheapest, vehicle.distance_cost)
    for_time = tuned.time_in_detour * (step.distance_rate - per_length)
    least = max(for_time, step.distance_rate / (tuned.spread * tuned.spread))
    step.least_rate = 1.0 if survey.is_plain else cheapest + least
    for dim in range(len(state.load_prices)):
        state.load_prices[dim] = coarse(typical / _usual_load(survey, state, dim))
    step.tolerance = min(typical / state.load_prices[0], _MOST_TOLERANCE)


@routine
def note_sort_keys(metric: Narrow, survey: Survey, state: State) -> None:
    """Ways to order a pool. One that is there twice is drawn twice as often."""
    stops, keys, origin = survey.stops, state.sort_keys, survey.stops[0].late
    for stop in range(len(stops)):
        origin = min(origin, stops[stop].late)
    for stop in range(len(stops)):
        far, load = _least(metric, _LENGTH, survey.vehicles[0].start, stop), 0.0
        for dim in range(survey.delivery.shape[1]):
            load += (
                survey.delivery[stop, dim] + survey.pickup[stop, dim]
            ) * state.load_prices[dim]
        keys[stop, 0] = keys[stop, 4] = keys[stop, 5] = load
        keys[stop, 1] = keys[stop, 2] = far
        keys[stop, 3] = -far
        if survey.has_windows:
            early, late = stops[stop].early - origin, stops[stop].late - origin
            keys[stop, 4] = keys[stop, 5] = early - late
            keys[stop, 6], keys[stop, 7] = -early, late
        prize = np.inf if survey.required[stop] else state.prizes[stop]
        for place in range(8 if survey.has_windows else 6, keys.shape[1]):
            keys[stop, place] = prize
            prize /= load + _LEAST_LOAD * state.step.typical
