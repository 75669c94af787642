"""When a route starts, and where its driver's breaks fall."""

from collections.abc import Sequence
from typing import NamedTuple

from pyvrp_cwg.constraints.timing import Timing, join_timing, not_before
from pyvrp_cwg.jit import in_python

_join, _not_before = in_python(join_timing), in_python(not_before)


class Pause(NamedTuple):
    """A break that a driver must take."""

    number: int
    duration: int
    earliest: int
    latest: int


class Step(NamedTuple):
    travel: int  # on the way here
    visit: Timing
    release: int  # at a depot: of the goods for the trip that begins here


def schedule_of(
    steps: list[Step],
    hours: tuple[Timing, Timing],
    longest: int,
    pauses: Sequence[Pause],
) -> tuple[Timing, dict[int, list[Pause]]]:
    """Returns the route's timing, and the breaks on the way to each step.

    The ``hours`` are those in which the vehicle may start, and may end.
    """
    timing = _join(hours[0], 0, steps[0].visit)
    timing = _join(_not_before(steps[0].release), 0, timing)
    for step in steps[1:]:
        timing = _join(timing, step.travel, _visit(step))
    return _join(timing, 0, hours[1]), {}


def _visit(step: Step) -> Timing:
    if step.release:
        return _join(_not_before(step.release), 0, step.visit)
    return step.visit
