"""When a route starts, and where its driver's breaks fall.

This is the method of ``constraints/breaks.py``, with no limit on the options kept.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from pyvrp_cwg.constraints import breaks, options
from pyvrp_cwg.constraints.timing import Timing, join_timing, not_before
from pyvrp_cwg.jit import in_python

_join, _not_before = in_python(join_timing), in_python(not_before)
_on_leg = in_python(breaks.on_leg)
_before_route, _after_route = (
    in_python(breaks.before_route),
    in_python(breaks.after_route),
)
_is_as_good = in_python(options.is_as_good)
_overlap, _united = in_python(options.overlap), in_python(options.united)


class Pause(NamedTuple):
    """A break that a driver must take."""

    number: int  # of its rule
    duration: int
    earliest: int
    latest: int


class Step(NamedTuple):
    travel: int  # on the way here
    visit: Timing
    release: int  # at a depot: of the goods for the trip that begins here


class Schedule(NamedTuple):
    timing: Timing
    taken: tuple[tuple[int, Pause], ...] = ()  # each on the way to a step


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

    def excess(timing: Timing) -> int:
        return timing.warp + max(timing.duration - timing.warp - longest, 0)

    def best(start: Timing, own: Sequence[Pause]) -> Schedule:
        return min(
            _schedules(steps, start, hours[1], own),
            key=lambda one: (excess(one.timing), one.timing.duration, one.timing.early),
        )

    departure = _join(hours[0], 0, steps[0].visit)
    timing = departure = _join(_not_before(steps[0].release), 0, departure)
    for step in steps[1:]:
        timing = _join(timing, step.travel, _visit(step))
    bare = _join(timing, 0, hours[1])
    for count in range(len(pauses), 0, -1):
        for own in combinations(pauses, count):
            timing = best(departure, own).timing
            if excess(bare) or not excess(timing):
                # Options that were united have lost their breaks' places.
                return best(
                    departure._replace(early=timing.early, late=timing.early), own
                )
    return Schedule(bare)


def _visit(step: Step) -> Timing:
    if step.release:
        return _join(_not_before(step.release), 0, step.visit)
    return step.visit


def _schedules(
    steps: list[Step], departure: Timing, end: Timing, pauses: Sequence[Pause]
) -> list[Schedule]:
    by_count = [[Schedule(departure)]]
    by_count += [[Schedule(_join(_before_route(one), 0, departure))] for one in pauses]
    for place, step in enumerate(steps[1:], 1):
        for count, pause in enumerate(pauses):
            rest = _on_leg(pause, step.travel)
            by_count[count + 1] += [
                Schedule(_join(timing, 0, rest), (*taken, (place, pause)))
                for timing, taken in by_count[count]
            ]
        visit = _visit(step)
        by_count = [
            _best([Schedule(_join(at, step.travel, visit), own) for at, own in listed])
            for listed in by_count
        ]
    ends = [*(_join(end, 0, _after_route(one)) for one in pauses), end]
    return [
        Schedule(_join(timing, 0, last), taken)
        for listed, last in zip(by_count, ends)
        for timing, taken in listed
    ]


def _best(listed: list[Schedule]) -> list[Schedule]:
    """Those that no other beats. Of two that are equal, the first stays."""
    kept, least = list[Schedule](), min(one.timing.warp for one in listed)
    for timing, taken in listed:
        if timing.warp > least or any(_is_as_good(at, timing) for at, _ in kept):
            continue
        for other, _ in kept:
            timing = _united(timing, other) if _overlap(timing, other) else timing
        kept = [one for one in kept if not _is_as_good(timing, one.timing)]
        kept.append(Schedule(timing, taken))
    return kept
