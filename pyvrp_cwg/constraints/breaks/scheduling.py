"""When a route starts, and where its driver's breaks fall.

This is the method of ``durations.py``, but it keeps every option.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from pyvrp_cwg.constraints.breaks import options
from pyvrp_cwg.constraints.breaks.pauses import after_route, before_route, on_leg
from pyvrp_cwg.constraints.timing import Timing, join_timing, not_before
from pyvrp_cwg.jit import in_python
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.tours import END, PAUSE, Tour

_join, _not_before = in_python(join_timing), in_python(not_before)
_on_leg = in_python(on_leg)
_before_route, _after_route = (
    in_python(before_route),
    in_python(after_route),
)
_is_as_good = in_python(options.is_as_good)
_overlap, _united = in_python(options.overlap), in_python(options.united)


class Pause(NamedTuple):
    """A break that a driver must take."""

    number: int  # of its rule
    duration: int
    earliest: int
    latest: int
    longest: int  # that a route may take, to have it before its start


class Step(NamedTuple):
    travel: int  # on the way here
    visit: Timing
    release: int  # at a depot: of the goods for the trip that begins here


class Schedule(NamedTuple):
    timing: Timing
    taken: tuple[tuple[int, Pause], ...] = ()  # each on the way to a step


_Way = tuple[Timing, tuple[tuple[int, Pause], ...]]  # a Schedule, but quicker to make


def schedule_of(
    steps: list[Step],
    hours: tuple[Timing, Timing],
    longest: int,
    pauses: Sequence[Pause],
) -> Schedule:
    """The quickest schedule, and of those the earliest.

    The ``hours`` are those in which the vehicle may start, and may end. If only the
    breaks would make the route late, the schedule goes without the fewest it can.
    """

    def excess(timing: Timing, limit: int = longest) -> int:
        return timing.warp + max(timing.duration - timing.warp - limit, 0)

    def best(start: Timing, own: Sequence[Pause]) -> tuple[int, Schedule]:
        found = [
            (excess(one.timing), one) for one in _schedules(steps, start, hours[1], own)
        ]
        limit = min(longest, own[0].longest)
        for before in range(len(own) if bare.duration - bare.warp <= limit else 0):
            late = _join(_before_route(own[before]), 0, start)
            ways = _schedules(steps, late, hours[1], own[before + 1 :])
            found += [(excess(one.timing, limit), one) for one in ways]
        return min(
            found, key=lambda one: (one[0], one[1].timing.duration, one[1].timing.early)
        )

    departure = _join(hours[0], 0, steps[0].visit)
    timing = departure = _join(_not_before(steps[0].release), 0, departure)
    for step in steps[1:]:
        timing = _join(timing, step.travel, _visit(step))
    bare = _join(timing, 0, hours[1])
    for count in range(len(pauses), 0, -1):
        for own in combinations(pauses, count):
            lack, (timing, _) = best(departure, own)
            if excess(bare) or not lack:
                # Options that were united have lost their breaks' places.
                return best(
                    departure._replace(early=timing.early, late=timing.early), own
                )[1]
    return Schedule(bare)


def _visit(step: Step) -> Timing:
    if step.release:
        return _join(_not_before(step.release), 0, step.visit)
    return step.visit


def _schedules(
    steps: list[Step], departure: Timing, end: Timing, pauses: Sequence[Pause]
) -> list[Schedule]:
    by_count: list[list[_Way]] = [[(departure, ())]]
    by_count += [[] for _ in pauses]
    for place, step in enumerate(steps[1:], 1):
        for fewer, more, pause in zip(by_count, by_count[1:], pauses):
            if fewer and more and _is_too_late(fewer, more, pause):
                fewer.clear()
            for timing, taken in fewer:
                rested = _join(timing, 0, _on_leg(pause, step.travel))
                more.append((rested, (*taken, (place, pause))))
        visit, travel = _visit(step), step.travel
        for ways in filter(None, by_count):
            ways[:] = [(_join(timing, travel, visit), taken) for timing, taken in ways]
            if len(ways) > 1:
                ways[:] = _best(ways)
    ends = [*(_join(end, 0, _after_route(one)) for one in pauses), end]
    return [
        Schedule(_join(timing, 0, last), taken)
        for ways, last in zip(by_count, ends)
        for timing, taken in ways
    ]


def _is_too_late(fewer: list[_Way], more: list[_Way], pause: Pause) -> bool:
    """Whether to take a break from now on means more warp than to have taken it."""
    for (duration, warp, early, _), _ in fewer:
        if warp + max(early + duration - warp - pause.latest, 0) <= more[0][0].warp:
            return False
    return True


def _best(ways: list[_Way]) -> list[_Way]:
    """Those that no other beats. Of two that are equal, the first stays."""
    kept = ways[:1]
    for timing, taken in ways[1:]:
        if timing.warp < kept[0][0].warp:
            kept = [(timing, taken)]
        if timing.warp > kept[0][0].warp or any(
            _is_as_good(at, timing) for at, _ in kept
        ):
            continue
        for other, _ in kept:
            timing = _united(timing, other) if _overlap(timing, other) else timing
        kept = [one for one in kept if not _is_as_good(timing, one[0])]
        kept.append((timing, taken))
    return kept


def missed_by(tour: Tour, pauses: Sequence[Pause]) -> list[Pause]:
    """The breaks that fit into none of the tour's free time. It may be unfinished."""
    calls = [call for call in tour.calls if call.kind != PAUSE]
    # Each has a start, an end, and the time within it that driving leaves.
    gaps = [
        (one.end, other.start, other.start - one.end - other.travel)
        for one, other in pairwise(calls)
    ]
    if calls[-1].kind == END:
        gaps.append((calls[-1].end, UNLIMITED, UNLIMITED))
    else:
        gaps.append((calls[-1].end, tour.calls[-1].end, UNLIMITED))

    missed = []
    for pause in pauses:
        is_short = calls[-1].kind == END and tour.duration <= pause.longest
        if is_short and calls[0].start >= pause.earliest + pause.duration:
            continue
        for place, (begin, end, idle) in enumerate(gaps):
            start = max(begin, pause.earliest)
            if start <= pause.latest and pause.duration <= min(idle, end - start):
                rest = start + pause.duration, end, idle - pause.duration
                gaps = [rest, *gaps[place + 1 :]]
                break
        else:
            missed.append(pause)
    return missed
