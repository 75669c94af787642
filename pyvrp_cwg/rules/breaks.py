"""The rule ``Break``."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.breaks.feature import Breaks
from pyvrp_cwg.constraints.breaks.pauses import PAUSE
from pyvrp_cwg.day.scheduling import Pause
from pyvrp_cwg.day.scope import Scope
from pyvrp_cwg.day.tours import BREAK, END, Tour
from pyvrp_cwg.diagnosis.naming import type_name
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import UNLIMITED, as_whole, check_magnitude, largest_safe
from pyvrp_cwg.rules.rule import Bound, Rule, Verdict, as_keys
from pyvrp_cwg.seeding.matching import Finder, directory_of

_MOST = 3  # for one vehicle


@dataclass(frozen=True)
class Break(Rule):
    """Each driver has a time that is free of driving and service.

    A break may interrupt a drive, but not a service. Waiting counts, and so does time
    before or after the route. A vehicle may have three, whose windows do not overlap.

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


class BoundBreak(Bound):
    def __init__(self, rules: Sequence[Break], problem: Problem) -> None:
        types = Finder("vehicle type", directory_of(problem).vehicle_types)
        everyone = range(len(problem.fleet.vehicles))
        own: list[list[Pause]] = [[] for _ in everyone]
        for number, rule in enumerate(rules):
            limit = largest_safe(len(problem.stops)) // 2
            check_magnitude("Times of a break", rule.earliest + rule.duration, limit)
            latest = min(rule.latest, UNLIMITED)
            for kind in {
                types.index(key, "Break") for key in rule.vehicle_types or everyone
            }:
                own[kind].append(Pause(number, rule.duration, rule.earliest, latest))
        self._rules = rules
        self._pauses = [
            _in_turn(pauses, type_name(problem, kind))
            for kind, pauses in enumerate(own)
        ]

    def pauses(self, scope: Scope) -> list[list[Pause]]:
        """Those that each type of the scope has yet to take, and still can."""
        found = [self._pauses[kind] for kind in scope.vehicle_types.tolist()]
        for kind, past in enumerate(scope.pasts):
            free = int(scope.problem.stops["early"][scope.markers[kind]])
            owed = (one for one in _missed(past, found[kind]) if one.latest >= free)
            found[kind] = [
                one._replace(earliest=max(one.earliest, free)) for one in owed
            ]
        return found

    def applied(self, scope: Scope) -> Scope:
        pauses = self.pauses(scope)
        counts = np.array([*map(len, pauses)], np.int64)
        table = np.zeros((len(counts), counts.max(initial=0)), PAUSE)
        for row, own in zip(table, pauses):
            row[: len(own)] = [one[1:] for one in own]
        return scope.with_feature(Breaks(table, counts))

    def verdict(self, tours: Sequence[Tour]) -> Verdict:
        sentences = [
            f"Route {number} breaks the rule Break: its driver is not free for "
            f"{rule.duration} from any time between {rule.earliest} and {rule.latest}."
            for number, tour in enumerate(tours)
            for pause in _missed(tour, self._pauses[tour.vehicle_type])
            for rule in [self._rules[pause.number]]
        ]
        return Verdict(0, sentences)


def _in_turn(pauses: list[Pause], name: str) -> list[Pause]:
    """Sorts one vehicle's breaks, and narrows their windows so that each leaves room
    for the others.
    """
    if len(pauses) > _MOST:
        raise ValueError(
            f"A vehicle can have {_MOST} breaks, but vehicle type {name} has "
            f"{len(pauses)}."
        )
    pauses = sorted((one for one in pauses if one.duration), key=lambda one: one[2:])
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


def _missed(tour: Tour, pauses: Sequence[Pause]) -> list[Pause]:
    """The breaks that fit into none of the tour's free time. It may be unfinished."""
    calls = [call for call in tour.calls if call.kind != BREAK]
    # Each has a start, an end, and the time within it that driving leaves.
    gaps = [(0, calls[0].start, UNLIMITED)]
    gaps += [
        (one.end, other.start, other.start - one.end - other.travel)
        for one, other in pairwise(calls)
    ]
    if calls[-1].kind == END:
        gaps.append((calls[-1].end, UNLIMITED, UNLIMITED))
    else:
        gaps.append((calls[-1].end, tour.calls[-1].end, UNLIMITED))

    missed = []
    for pause in pauses:
        for place, (begin, end, idle) in enumerate(gaps):
            start = max(begin, pause.earliest)
            if start <= pause.latest and pause.duration <= min(idle, end - start):
                rest = start + pause.duration, end, idle - pause.duration
                gaps = [rest, *gaps[place + 1 :]]
                break
        else:
            missed.append(pause)
    return missed
