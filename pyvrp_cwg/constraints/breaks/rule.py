"""The rule ``Break``."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from pyvrp_cwg.constraints.breaks.constraint import Breaks
from pyvrp_cwg.constraints.breaks.scheduling import Pause
from pyvrp_cwg.constraints.rule import Reader, Rule, as_keys
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED, as_whole, check_magnitude, largest_safe
from pyvrp_cwg.problem.directory import Finder, directory_of
from pyvrp_cwg.problem.naming import type_name

_MOST = 3  # for one vehicle


@dataclass(frozen=True)
class Break(Rule):
    """Each driver has a time that is free of driving and service.

    A break may interrupt a drive, but not a service. Waiting counts, and so does time
    after the route. Time before it counts only if the break can be over by the
    vehicle's ``tw_early``, or if the route takes no longer than ``latest - tw_early``.
    A vehicle may have three breaks, whose windows do not overlap.

    Parameters
    ----------
    duration
        Its length, in the model's units of time.
    earliest, latest
        The times between which it must start.
    vehicle_types
        The names or indices of the types whose drivers take it. By default, all do.
    """

    duration: int
    earliest: int
    latest: int
    vehicle_types: Any = None

    def __post_init__(self) -> None:
        for name in "duration", "earliest", "latest":
            object.__setattr__(self, name, as_whole(name, getattr(self, name)))
        if self.latest < self.earliest:
            raise ValueError(
                f"latest is {self.latest}, which is before earliest, {self.earliest}."
            )
        if self.vehicle_types is not None:
            keys = as_keys("vehicle_types", self.vehicle_types)
            if not keys:
                raise ValueError("Break needs some vehicle_types, or None for all.")
            object.__setattr__(self, "vehicle_types", keys)

    @classmethod
    def _bind(cls, rules: Sequence[Self], problem: Problem, read: Reader) -> Breaks:
        types = Finder("vehicle type", directory_of(problem).vehicle_types)
        everyone = range(len(problem.fleet.vehicles))
        own: list[list[Pause]] = [[] for _ in everyone]
        starts = problem.fleet.columns["early"]
        for number, rule in enumerate(rules):
            limit = largest_safe(len(problem.stops)) // 2
            check_magnitude("Times of a break", rule.earliest + rule.duration, limit)
            latest = min(rule.latest, UNLIMITED)
            for kind in {
                types.index(key, "Break") for key in rule.vehicle_types or everyone
            }:
                times = rule.earliest, latest, latest - starts[kind]
                own[kind].append(Pause(number, rule.duration, *times))
        names = (type_name(problem, kind) for kind in everyone)
        over = [rule.earliest + rule.duration for rule in rules]
        # A break that can be over before a vehicle's hours begin is none of its own.
        return Breaks.of(
            [
                [one for one in pauses if start < over[one.number]]
                for pauses, start in zip(map(_in_turn, own, names), starts)
            ]
        )


def _in_turn(pauses: list[Pause], name: str) -> list[Pause]:
    """Sorts one vehicle's breaks, and narrows their windows so that each leaves room
    for the others.
    """
    if len(pauses) > _MOST:
        raise ValueError(
            f"A vehicle can have {_MOST} breaks, but vehicle type {name} has "
            f"{len(pauses)}."
        )
    pauses = sorted((one for one in pauses if one.duration), key=lambda one: one[2:4])
    for first, second in pairwise(pauses):
        if first.latest > second.earliest:
            raise ValueError(
                f"The windows of a vehicle's breaks must be apart, but vehicle type "
                f"{name} has one from {first.earliest} to {first.latest}, and one from "
                f"{second.earliest} to {second.latest}."
            )
    for at in range(1, len(pauses)):
        before, own = pauses[at - 1 : at + 1]
        over = before.earliest + before.duration
        pauses[at] = own._replace(earliest=max(own.earliest, over))
    for at in reversed(range(len(pauses) - 1)):
        own, after = pauses[at : at + 2]
        pauses[at] = own._replace(latest=min(own.latest, after.latest - own.duration))
    if any(one.latest < one.earliest for one in pauses):
        raise ValueError(
            f"The breaks of vehicle type {name} contradict each other: one cannot be "
            "over by the time that the next must start."
        )
    return pauses
