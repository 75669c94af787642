"""How near one stop is to another, in cost and in time."""

from typing import NamedTuple

import numpy as np

from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.metric import (
    FORBIDDEN,
    Metric,
    distance,
    distance_in_row,
    duration,
    row_of,
)

_BIAS, _LONGEST = 1.5 * 2**52, (1 << 51) - 1  # floats that near it lie 1 apart
_BIAS_BITS = int(np.float64(_BIAS).view(np.int64))
_FARTHEST = np.finfo(np.float64).max


class Proximity(NamedTuple):
    """PyVRP's measure: the cheapest edge, less the prize, plus waiting and warp."""

    rates: np.ndarray  # rows of profile, distance cost and duration cost
    sites: np.ndarray
    terms: np.ndarray  # prize, early, late and service, by place
    groups: np.ndarray
    timed_profiles: int  # 0 if no window can cause waiting or warp
    wait_weight: float
    warp_weight: float  # infinite, for the measure of PyVRP 0.14
    consecutive: bool  # whether sites count up by one
    other_ends: np.ndarray  # the site of each stop's partner, or else its own
    other_end_weight: float  # on the distance between those


def proximity_of(
    problem: Problem, wait_weight: float, warp_weight: float, with_prizes: bool = False
) -> Proximity:
    stops = problem.stops[problem.num_depots :]
    rates = problem.fleet.rates
    needed = [rate for rate in rates if not any(_beats(by, rate) for by in rates)]
    terms = np.array([stops[name] for name in ("prize", "early", "late", "service")])
    terms[0] *= with_prizes
    sites = problem.sites[problem.num_depots :]
    return Proximity(
        np.array(needed, np.int64),
        sites,
        terms.astype(float),
        stops["group"].astype(np.int64)[: len(stops) * len(problem.group_required)],
        problem.num_profiles * problem.has_windows,
        float(wait_weight),
        float(warp_weight),
        bool((np.diff(sites) == 1).all()),
        np.where(stops["partner"] >= 0, problem.sites[stops["partner"]], sites),
        0.0,
    )


def restricted(measure: Proximity, places: np.ndarray) -> Proximity:
    return measure._replace(
        sites=measure.sites[places],
        terms=measure.terms.take(places, axis=1),
        groups=measure.groups[places] if len(measure.groups) else measure.groups,
        consecutive=False,
        other_ends=measure.other_ends[places],
    )


def _beats(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
    cheaper = one[1] <= other[1] and one[2] <= other[2]
    return one != other and one[0] == other[0] and cheaper


@inline
def _real(length: int) -> float:
    """Converts an integer up to 2^51, far above a forbidden edge. AVX2 has no
    instruction for this.
    """
    biased = np.int64(min(max(length, -_LONGEST), _LONGEST) + _BIAS_BITS)
    return biased.view(np.float64) - _BIAS


@inline
def _fill_costs(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    origin, sites, terms = measure.sites[row], measure.sites, measure.terms
    for index in range(len(measure.rates)):
        profile = measure.rates[index, 0]
        per_length, per_time = float(measure.rates[index, 1]), measure.rates[index, 2]
        if index == 0 and per_time == 0 and measure.consecutive:  # vector loads
            offset, lengths = sites[first], row_of(metric, profile, origin)
            for column in range(len(costs)):
                length = distance_in_row(metric, lengths, offset + column)
                costs[column] = (
                    per_length * _real(length) - terms[0, np.uint64(first + column)]
                )
            continue
        for column in range(len(costs)):
            cost = per_length * distance(metric, profile, origin, sites[first + column])
            if per_time:
                time = duration(metric, profile, origin, sites[first + column])
                cost += float(per_time) * time
            cost -= terms[0, first + column]
            costs[column] = min(costs[column], cost) if index else cost


@inline
def _add_lateness(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    origin, terms = measure.sites[row], measure.terms
    early, late, service = terms[1, row], terms[2, row], terms[3, row]
    for column in range(len(costs)):
        other, time = first + column, np.inf
        for profile in range(measure.timed_profiles):
            time = min(time, duration(metric, profile, origin, measure.sites[other]))
        wait = terms[1, other] - time - service - late
        warp = early + service + time - terms[2, other]
        costs[column] += measure.wait_weight * max(wait, 0.0)
        costs[column] += measure.warp_weight * max(warp, 0.0)


@inline
def _fill_timely_costs(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    """Each vehicle type pays for its own waiting, and cannot arrive late."""
    origin, terms = measure.sites[row], measure.terms
    early, late, service = terms[1, row], terms[2, row], terms[3, row]
    for column in range(len(costs)):
        other, least = first + column, float(_FARTHEST)
        for index in range(len(measure.rates)):
            profile, per_time = measure.rates[index, 0], float(measure.rates[index, 2])
            time = duration(metric, profile, origin, measure.sites[other])
            if early + service + time <= terms[2, other]:
                length = distance(metric, profile, origin, measure.sites[other])
                wait = max(terms[1, other] - time - service - late, 0.0)
                cost = float(measure.rates[index, 1]) * length + per_time * (
                    time + wait
                )
                least = min(least, cost + measure.wait_weight * wait)
        costs[column] = least


@inline
def _add_other_ends(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    """Adds the distance between shipments' other ends, which tells apart the many ends
    at a hub.
    """
    ends, profile = measure.other_ends, measure.rates[0, 0]
    for column in range(len(costs)):
        length = distance(metric, profile, ends[row], ends[first + column])
        if length < FORBIDDEN:
            costs[column] += measure.other_end_weight * length


@inline
def fill_row(
    metric: Metric, measure: Proximity, row: int, first: int, costs: Record
) -> None:
    """Writes the proximity of one stop to those from ``first`` on."""
    if measure.timed_profiles and measure.warp_weight == np.inf:
        _fill_timely_costs(metric, measure, row, first, costs)
    else:
        _fill_costs(metric, measure, row, first, costs)
        if measure.timed_profiles:
            _add_lateness(metric, measure, row, first, costs)
    if measure.other_end_weight:
        _add_other_ends(metric, measure, row, first, costs)
    if len(measure.groups) and measure.groups[row] >= 0:
        for column in range(len(costs)):
            if measure.groups[first + column] == measure.groups[row]:
                costs[column] = _FARTHEST
