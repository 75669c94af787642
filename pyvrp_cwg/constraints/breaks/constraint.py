"""The constraint of drivers' breaks."""

from collections.abc import Sequence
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
from pyvrp_cwg.constraints.breaks.pauses import PAUSE, SLACK, Pauses
from pyvrp_cwg.constraints.breaks.scheduling import Pause, Step, missed_by, schedule_of
from pyvrp_cwg.constraints.breaks.slack import (
    added_warp,
    extend_back_slack,
    extend_front_slack,
    start_back_slack,
    start_front_slack,
)
from pyvrp_cwg.constraints.constraint import (
    Charge,
    Constraint,
    Itineraries,
    Judged,
    Leg,
    Term,
    UnitPrices,
)
from pyvrp_cwg.constraints.timing import Timing, join_timing, not_before, visit_timing
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem, minds_time
from pyvrp_cwg.problem.remainder import Remainder
from pyvrp_cwg.problem.traits import DURATIONS, Trait, has


class Breaks(Pauses, Constraint):
    """It charges what breaks add to the charges of ``Time``."""

    TRAIT = Trait.RULES
    SUMMARY = (("trip_release", "i8"),)  # of a back's first trip
    TERMS = (Term("duration", "time lost to breaks", "the rule Break"), Term())
    PAUSES, WORK = True, 0.75

    @classmethod
    def of(cls, by_type: Sequence[Sequence[Pause]]) -> Self:
        counts = np.array([*map(len, by_type)], np.int64)
        table = np.zeros((len(counts), counts.max(initial=0)), PAUSE)
        for row, own in zip(table, by_type):
            row[: len(own)] = [*map(tuple, own)]
        return cls(table, counts)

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

    @inline
    def may_join(
        self,
        places: tuple[int, int, int],
        stop: int,
        travel: tuple[int, int],
        vehicle_type: int,
    ) -> tuple[bool]:
        if not has_breaks(self, vehicle_type):
            return (True,)
        front, spare, back = places
        if stop:
            extend_front_slack(self, (spare, front), stop, travel[0], vehicle_type)
            front = spare
        return (added_warp(self, (front, back), travel[1], vehicle_type) == 0,)

    def bound_to(self, problem: Problem) -> Self:
        if not self.counts.any():
            return self
        has_releases = bool(problem.stops["release"].any())
        minds_duration = any(has(problem, one) for one in DURATIONS | Trait.WORKLOADS)
        # A vehicle that can leave before a break gains nothing by a late start.
        vehicles = problem.fleet.vehicles
        depots = problem.stops[vehicles["start"]]
        leaves = np.maximum(vehicles["early"], depots["early"]) + depots["service"]
        may_start_late = (self.counts > 0) & (leaves > self.pauses["earliest"][:, 0])
        may_start_late &= vehicles["start_late"] > self.pauses["earliest"][:, 0]
        minds_duration |= bool(may_start_late.any())
        return self._replace(
            stops=problem.stops,
            vehicles=problem.fleet.vehicles,
            num_depots=problem.num_depots,
            has_releases=int(has_releases),
            has_options=int(has_releases or minds_duration),
        )

    def is_idle(self, problem: Problem) -> bool:
        """Where nothing depends on time, a break can interrupt any drive."""
        if not self.counts.any():
            return True
        if minds_time(problem.fleet, problem.stops) or has(problem, Trait.WORKLOADS):
            return False
        return not problem.stops["service"].any() and not problem.stops["early"].any()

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

    def applied(self, rest: Remainder, past: Judged) -> Remainder:
        """A driver who is under way takes those that are owed, and still can be."""
        found = [*map(self._of_type, rest.vehicle_types.tolist())]
        for kind, tour in enumerate(rest.pasts):
            free = int(rest.problem.stops["early"][rest.markers[kind]])
            start, owed = tour.calls[0].start, []
            elapsed = int(rest.problem.fleet.vehicles["early"][kind]) - start
            for one in missed_by(tour, found[kind]):
                if start >= one.earliest + one.duration:  # the route may yet be short
                    owed.append(one._replace(longest=one.longest - elapsed))
                elif one.latest >= free:
                    owed.append(one._replace(earliest=max(one.earliest, free)))
            found[kind] = owed
        return rest.with_constraint(self.of(found))

    def schedule(
        self, problem: Problem, ways: Itineraries, timings: np.ndarray
    ) -> list[tuple[int, int, int, int]]:
        windows = problem.stops[["service", "early", "late"]][ways.stops].tolist()
        visits = [Timing(service, 0, *window) for service, *window in windows]
        steps = [*map(Step, ways.travel.tolist(), visits, ways.releases.tolist())]
        names = ["early", "start_late", "late", "max_duration"]
        limits, taken = problem.fleet.vehicles[names].tolist(), []
        for route in np.flatnonzero(self.counts[ways.vehicle_types]).tolist():
            kind, (first, end) = (
                ways.vehicle_types[route],
                ways.offsets[route : route + 2],
            )
            early, start_late, late, longest = limits[kind]
            *own, last = steps[first:end]
            own.append(last._replace(visit=last.visit._replace(duration=0)))
            hours = Timing(0, 0, early, start_late), Timing(0, 0, early, late)
            timing, found = schedule_of(own, hours, longest, self._of_type(kind))
            timings[route] = tuple(timing)
            taken += [
                (first + at, one.number, one.earliest, one.duration)
                for at, one in found
            ]
        return taken

    def by_timetable(self, plan: Judged, charges: np.ndarray) -> None:
        """The time that breaks take is in the timetable, and so ``Time`` has it."""
        charges["amount"] = 0
        for route in range(len(charges)) if len(self.counts) else ():
            charges["violation"][route, 0] = len(self.explain(plan, route))

    def explain(self, plan: Judged, route: int) -> list[str]:
        tour = plan.tours[route]
        return [
            f"breaks the rule Break: its driver is not free for {one.duration} from "
            f"any time between {one.earliest} and {one.latest}"
            for one in missed_by(tour, self._of_type(tour.vehicle_type))
        ]

    def _of_type(self, kind: int) -> list[Pause]:
        return [*map(Pause._make, self.pauses[kind, : self.counts[kind]].tolist())]


@inline
def has_breaks(breaks: Breaks, vehicle_type: int) -> bool:
    return len(breaks.counts) > 0 and breaks.counts[vehicle_type] > 0
