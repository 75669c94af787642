"""The feature of drivers' breaks."""

from typing import Self

import numpy as np

from pyvrp_cwg.constraints.breaks.durations import (
    extend_back_options,
    extend_front_options,
    price_options,
    start_back_options,
    start_front_options,
)
from pyvrp_cwg.constraints.breaks.options import OPTION, ROOM
from pyvrp_cwg.constraints.breaks.pauses import SLACK, Pauses
from pyvrp_cwg.constraints.breaks.slack import (
    added_warp,
    extend_back_slack,
    extend_front_slack,
    start_back_slack,
    start_front_slack,
)
from pyvrp_cwg.constraints.feature import Charge, Feature, Leg, Term, UnitPrices
from pyvrp_cwg.constraints.timing import join_timing, not_before, visit_timing
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.traits import DURATIONS, Trait, has


class Breaks(Pauses, Feature):
    """It charges what breaks add to the charges of ``Time``."""

    TRAIT = Trait.BREAKS
    SUMMARY = (("trip_release", "i8"),)  # of a back's first trip
    TERMS = (Term("rest", "time lost to breaks", "the rule Break"), Term())

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        if has_breaks(self, vehicle_type):
            start_front_slack(self, new, vehicle_type)
            if self.has_options:
                start_front_options(self, new, vehicle_type)

    @inline
    def start_back(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        if has_breaks(self, vehicle_type):
            start_back_slack(self, new, vehicle_type)
            if self.has_options:
                summaries[new].trip_release = 0
                start_back_options(self, new, vehicle_type)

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
        if has_breaks(self, vehicle_type):
            extend_front_slack(self, (new, old), stop, leg[1], vehicle_type)
            if self.has_options:
                extend_front_options(self, (new, old), stop, leg[1], vehicle_type)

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
        if not has_breaks(self, vehicle_type):
            return
        extend_back_slack(self, (new, old), stop, leg[1], vehicle_type)
        if self.has_options:
            visit = visit_timing(self.stops[stop])
            release = max(summaries[old].trip_release, self.stops[stop].release)
            if stop < self.num_depots:
                visit, release = join_timing(not_before(release), 0, visit), 0
            summaries[new].trip_release = release
            extend_back_options(self, (new, old), visit, leg[1], vehicle_type)

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        warp, places = 0, (front, back)
        if has_breaks(self, vehicle_type):
            if self.has_options:
                release = summaries[back].trip_release
                return price_options(self, places, leg[1], release, vehicle_type)
            warp = added_warp(self, places, leg[1], vehicle_type)
        return Charge(0, 0, self.weight * warp), Charge(0, 0, 0.0)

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
            has_options=int(has_releases or minds_duration),
        )

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=prices.time)

    def with_room(self, num_summaries: int) -> Self:
        entries = self.pauses.shape[1] + bool(self.pauses.size)
        slack = np.zeros((num_summaries, entries), SLACK)
        options = np.zeros(slack.size * ROOM * self.has_options, OPTION)
        return self._replace(slack=slack, options=options)

    def vehicle_key(self, vehicle_type: int) -> tuple[bytes, ...]:
        return (self.pauses[vehicle_type].tobytes(),) if len(self.counts) else ()

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return type(self)(self.pauses[vehicle_types], self.counts[vehicle_types])


@inline
def has_breaks(breaks: Breaks, vehicle_type: int) -> bool:
    return len(breaks.counts) > 0 and breaks.counts[vehicle_type] > 0
