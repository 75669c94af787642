"""Drivers' breaks, which fall wherever they suit the route best.

A break on a leg is a stop at the beginning of that leg, whose window opens earlier by
the leg's time: the driver may drive some or all of it first. A break may also lie
before the route or after it.

For each number of breaks taken, a summary keeps a list of the best ways to have taken
them. ``options.py`` says which those are.
"""

from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.feature import Charge, Feature, Leg, Term, UnitPrices
from pyvrp_cwg.constraints.options import (
    OPTION,
    Lists,
    Option,
    get_option,
    offer,
    put_option,
)
from pyvrp_cwg.constraints.time import time_excess
from pyvrp_cwg.constraints.timing import (
    Timing,
    departure_timing,
    get_timing,
    join_timing,
    not_before,
    return_timing,
    visit_timing,
)
from pyvrp_cwg.jit import Record, inline, routine
from pyvrp_cwg.problem.arrays import STOP, VEHICLE, Problem
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.traits import DURATIONS, Trait, has

PAUSE = np.dtype([("duration", "i8"), ("earliest", "i8"), ("latest", "i8")])
_MOST_OPTIONS = 6  # beyond which a route may be priced too high, and never too low


class _Data(NamedTuple):
    pauses: np.ndarray = np.zeros((0, 0), PAUSE)  # by vehicle type, in order
    counts: np.ndarray = np.zeros(0, np.int64)  # of them, by vehicle type
    stops: np.ndarray = np.zeros(0, STOP)
    vehicles: np.ndarray = np.zeros(0, VEHICLE)
    num_depots: int = 0
    has_releases: int = 0
    lists: Lists = Lists()  # by summary and breaks taken
    weight: float = 1.0


class Breaks(_Data, Feature):
    """It charges what breaks add to the charges of ``Time``."""

    TRAIT = Trait.BREAKS
    SUMMARY = (("trip_release", "i8"),)  # of a back's first trip
    TERMS = (Term("rest", "time lost to breaks", "the rule Break"), Term())

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        if _has_breaks(self, vehicle_type):
            _start_front(self, new, vehicle_type)

    @inline
    def start_back(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        if _has_breaks(self, vehicle_type):
            summaries[new].trip_release = 0
            _start_back(self, new, vehicle_type)

    @inline
    def extend_front(
        self,
        summaries: np.ndarray,
        new: int,
        old: int,
        stop: int,
        leg: Leg,
        vehicle_type: int,
    ) -> None:
        if _has_breaks(self, vehicle_type):
            _extend_front(self, (new, old), stop, leg[1], vehicle_type)

    @inline
    def extend_back(
        self,
        summaries: np.ndarray,
        new: int,
        old: int,
        stop: int,
        leg: Leg,
        vehicle_type: int,
    ) -> None:
        if _has_breaks(self, vehicle_type):
            visit = visit_timing(self.stops[stop])
            release = max(summaries[old].trip_release, self.stops[stop].release)
            if stop < self.num_depots:
                visit, release = join_timing(not_before(release), 0, visit), 0
            summaries[new].trip_release = release
            _extend_back(self, (new, old), visit, leg[1], vehicle_type)

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        if not _has_breaks(self, vehicle_type):
            return Charge(0, 0, 0.0), Charge(0, 0, 0.0)
        release = summaries[back].trip_release
        return _price(self, (front, back), leg[1], release, vehicle_type)

    def bound_to(self, problem: Problem) -> Self:
        if not self.counts.any():
            return self
        has_releases = has(problem, Trait.RELEASE_TIMES)
        minds_duration = any(has(problem, one) for one in DURATIONS | Trait.BALANCE)
        return self._replace(
            stops=problem.stops,
            vehicles=problem.fleet.vehicles,
            num_depots=problem.num_depots,
            has_releases=int(has_releases),
            lists=Lists(room=_MOST_OPTIONS if has_releases or minds_duration else 1),
        )

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=prices.time)

    def with_room(self, num_summaries: int) -> Self:
        count = num_summaries * (self.pauses.shape[1] + bool(self.pauses.size))
        options = np.zeros(count * self.lists.room, OPTION)
        return self._replace(lists=self.lists._replace(options=options))

    def vehicle_key(self, vehicle_type: int) -> tuple[bytes, ...]:
        return (self.pauses[vehicle_type].tobytes(),) if len(self.counts) else ()

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return type(self)(self.pauses[vehicle_types], self.counts[vehicle_types])


@inline
def on_leg(pause: Record, travel: int) -> Timing:
    return Timing(pause.duration, 0, pause.earliest - travel, pause.latest)


@inline
def before_route(pause: Record) -> Timing:
    return Timing(0, 0, pause.earliest + pause.duration, UNLIMITED)


@inline
def after_route(pause: Record) -> Timing:
    return Timing(0, 0, 0, pause.latest)


@inline
def _has_breaks(breaks: Breaks, vehicle_type: int) -> bool:
    return len(breaks.counts) > 0 and breaks.counts[vehicle_type] > 0


@inline
def _list(breaks: Breaks, summary: int, taken: int) -> int:
    return (summary * (breaks.pauses.shape[1] + 1) + taken) * breaks.lists.room


@routine
def _start_front(breaks: Breaks, new: int, kind: int) -> None:
    vehicle = breaks.vehicles[kind]
    timing = departure = departure_timing(vehicle, breaks.stops[vehicle.start])
    for taken in range(breaks.counts[kind] + 1):
        if taken:
            pause = before_route(breaks.pauses[kind, taken - 1])
            timing = join_timing(pause, 0, departure)
        first = breaks.lists.options[_list(breaks, new, taken)]
        put_option(first, _new_trip(breaks, timing, departure))
        first.count = 1


@routine
def _start_back(breaks: Breaks, new: int, kind: int) -> None:
    vehicle, most = breaks.vehicles[kind], breaks.counts[kind]
    timing = arrival = return_timing(vehicle, breaks.stops[vehicle.end])
    for taken in range(most + 1):
        if taken:
            pause = after_route(breaks.pauses[kind, most - taken])
            timing = join_timing(arrival, 0, pause)
        first = breaks.lists.options[_list(breaks, new, taken)]
        put_option(first, Option(timing, 0, 0))
        first.count = 1


@routine
def _extend_front(
    breaks: Breaks, places: tuple[int, int], stop: int, travel: int, kind: int
) -> None:
    """Lists with more breaks come first, as ``new`` may be ``old``."""
    (new, old), options = places, breaks.lists.options
    visit, release = visit_timing(breaks.stops[stop]), breaks.stops[stop].release
    for taken in range(breaks.counts[kind], -1, -1):
        own = _list(breaks, new, taken)
        for before in range(taken, -1, -1):
            source = _list(breaks, old, before)
            count = options[source].count
            if before == taken:
                options[own].count = 0
            for place in range(source, source + count):
                option = _released(breaks, get_option(options[place]), release)
                for number in range(before, taken):
                    pause = on_leg(breaks.pauses[kind, number], travel)
                    option = _followed(breaks, option, 0, pause)
                option = _followed(breaks, option, travel, visit)
                if stop < breaks.num_depots:
                    option = _new_trip(breaks, option.timing, visit)
                offer(breaks.lists, own, option, True)


@routine
def _extend_back(
    breaks: Breaks, places: tuple[int, int], visit: Timing, travel: int, kind: int
) -> None:
    (new, old), options, most = places, breaks.lists.options, breaks.counts[kind]
    for taken in range(most, -1, -1):
        own, first = _list(breaks, new, taken), visit
        for later in range(taken, -1, -1):
            source = _list(breaks, old, later)
            count = options[source].count
            if later == taken:
                options[own].count = 0
            for place in range(source, source + count):
                timing = join_timing(first, travel, get_timing(options[place].timing))
                offer(breaks.lists, own, Option(timing, 0, 0), False)
            if later:
                pause = on_leg(breaks.pauses[kind, most - later], travel)
                first = join_timing(first, 0, pause)


@routine
def _price(
    breaks: Breaks, places: tuple[int, int], travel: int, release: int, kind: int
) -> tuple[Charge, Charge]:
    options, vehicle, most = (
        breaks.lists.options,
        breaks.vehicles[kind],
        breaks.counts[kind],
    )
    least, duration = -1, 0
    for taken in range(most, -1, -1):
        fronts = _list(breaks, places[0], taken)
        for front in range(fronts, fronts + options[fronts].count):
            timing = _released(breaks, get_option(options[front]), release).timing
            for left in range(most - taken, -1, -1):
                backs = _list(breaks, places[1], left)
                for back in range(backs, backs + options[backs].count):
                    whole = join_timing(
                        timing, travel, get_timing(options[back].timing)
                    )
                    excess = time_excess(vehicle, whole)
                    if not excess and breaks.lists.room == 1:
                        return Charge(0, 0, 0.0), Charge(0, 0, 0.0)
                    is_quicker = excess == least and whole.duration < duration
                    if least < 0 or excess < least or is_quicker:
                        least, duration = excess, whole.duration
                if left:
                    pause = on_leg(breaks.pauses[kind, most - left], travel)
                    timing = join_timing(timing, 0, pause)

    first, last = (
        options[_list(breaks, places[0], 0)],
        options[_list(breaks, places[1], 0)],
    )
    timing = _released(breaks, get_option(first), release).timing
    bare = join_timing(timing, travel, get_timing(last.timing))
    violation = breaks.weight * max(least - time_excess(vehicle, bare), 0)
    duration = max(duration, bare.duration)
    overtime = max(duration - max(vehicle.shift, bare.duration), 0)
    return (
        Charge(vehicle.duration_cost, duration - bare.duration, violation),
        Charge(vehicle.overtime_cost, overtime, 0.0),
    )


@inline
def _new_trip(breaks: Breaks, timing: Timing, depot: Timing) -> Option:
    if not breaks.has_releases:
        return Option(timing, 0, 0)
    return Option(timing, depot.duration, depot.late)


@inline
def _followed(breaks: Breaks, option: Option, travel: int, visit: Timing) -> Option:
    timing = join_timing(option.timing, travel, visit)
    if not breaks.has_releases:
        return Option(timing, 0, 0)
    lead = option.lead + travel
    last_start = min(option.last_start, visit.late - lead)
    return Option(timing, lead + visit.duration, last_start)


@inline
def _released(breaks: Breaks, option: Option, release: int) -> Option:
    """The front, if its open trip may not start before the release."""
    if not (breaks.has_releases and release):
        return option
    start = min(release, option.last_start)
    done = join_timing(option.timing, 0, not_before(start + option.lead))
    late_by = release - start
    timing = Timing(done.duration + late_by, done.warp + late_by, done.early, done.late)
    return Option(timing, option.lead, option.last_start + late_by)
