"""Breaks where durations or release times matter: a summary's entries are lists of
options.
"""

from pyvrp_cwg.constraints.breaks.options import (
    ROOM,
    Option,
    get_option,
    offer,
    put_option,
)
from pyvrp_cwg.constraints.breaks.pauses import (
    Pauses,
    after_route,
    before_route,
    on_leg,
)
from pyvrp_cwg.constraints.constraint import Charge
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
from pyvrp_cwg.jit import inline, routine


@inline
def _list(breaks: Pauses, summary: int, taken: int) -> int:
    return (summary * (breaks.pauses.shape[1] + 1) + taken) * ROOM


@routine
def start_front_options(breaks: Pauses, new: int, kind: int) -> None:
    vehicle = breaks.vehicles[kind]
    timing = departure = departure_timing(vehicle, breaks.stops[vehicle.start])
    for taken in range(breaks.counts[kind] + 1):
        if taken:
            pause = before_route(breaks.pauses[kind, taken - 1])
            timing = join_timing(pause, 0, departure)
        first = breaks.options[_list(breaks, new, taken)]
        put_option(first, _new_trip(breaks, timing, departure, min(taken, 1)))
        first.count = 1


@routine
def start_back_options(breaks: Pauses, new: int, kind: int) -> None:
    vehicle, most = breaks.vehicles[kind], breaks.counts[kind]
    timing = arrival = return_timing(vehicle, breaks.stops[vehicle.end])
    for taken in range(most + 1):
        if taken:
            pause = after_route(breaks.pauses[kind, most - taken])
            timing = join_timing(arrival, 0, pause)
        first = breaks.options[_list(breaks, new, taken)]
        put_option(first, Option(timing, 0, 0, 0))
        first.count = 1


@routine
def extend_front_options(
    breaks: Pauses, places: tuple[int, int], stop: int, travel: int, kind: int
) -> None:
    """Lists with more breaks come first, as ``new`` may be ``old``."""
    (new, old), options = places, breaks.options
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
                    option = _new_trip(breaks, option.timing, visit, option.is_short)
                takes = option.timing.duration - option.timing.warp
                if not option.is_short or takes <= breaks.pauses[kind, 0].longest:
                    offer(options, own, option, True)


@routine
def extend_back_options(
    breaks: Pauses, places: tuple[int, int], visit: Timing, travel: int, kind: int
) -> None:
    (new, old), options, most = places, breaks.options, breaks.counts[kind]
    for taken in range(most, -1, -1):
        own, first = _list(breaks, new, taken), visit
        for later in range(taken, -1, -1):
            source = _list(breaks, old, later)
            count = options[source].count
            if later == taken:
                options[own].count = 0
            for place in range(source, source + count):
                timing = join_timing(first, travel, get_timing(options[place].timing))
                offer(options, own, Option(timing, 0, 0, 0), False)
            if later:
                pause = on_leg(breaks.pauses[kind, most - later], travel)
                first = join_timing(first, 0, pause)


@routine
def price_options(
    breaks: Pauses, places: tuple[int, int], travel: int, release: int, kind: int
) -> tuple[Charge, Charge]:
    options, vehicle, most = (
        breaks.options,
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
                    if options[front].is_short:
                        longest = breaks.pauses[kind, 0].longest
                        excess += max(whole.duration - whole.warp - longest, 0)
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
def _new_trip(breaks: Pauses, timing: Timing, depot: Timing, is_short: int) -> Option:
    if not breaks.has_releases:
        return Option(timing, 0, 0, is_short)
    return Option(timing, depot.duration, depot.late, is_short)


@inline
def _followed(breaks: Pauses, option: Option, travel: int, visit: Timing) -> Option:
    timing = join_timing(option.timing, travel, visit)
    if not breaks.has_releases:
        return Option(timing, 0, 0, option.is_short)
    lead = option.lead + travel
    last_start = min(option.last_start, visit.late - lead)
    return Option(timing, lead + visit.duration, last_start, option.is_short)


@inline
def _released(breaks: Pauses, option: Option, release: int) -> Option:
    """The front, if its open trip may not start before the release."""
    if not (breaks.has_releases and release):
        return option
    start = min(release, option.last_start)
    done = join_timing(option.timing, 0, not_before(start + option.lead))
    late_by = release - start
    timing = Timing(done.duration + late_by, done.warp + late_by, done.early, done.late)
    return Option(timing, option.lead, option.last_start + late_by, option.is_short)
