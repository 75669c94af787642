"""Time windows, release times and shifts, and the costs of duration and overtime.

A trip may start only once all its goods are released, so a new stop can delay the whole
of its trip. A summary therefore keeps its outermost trip apart from the others. That
trip is called *open*, and those beyond a reload *closed*.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.constraint import (
    Charge,
    Constraint,
    Judged,
    Leg,
    Term,
    UnitPrices,
)
from pyvrp_cwg.constraints.timing import (
    TIMING,
    Timing,
    departure_timing,
    get_timing,
    join_timing,
    not_before,
    put_timing,
    return_timing,
    visit_timing,
)
from pyvrp_cwg.jit import Record, inline
from pyvrp_cwg.problem.naming import job_name
from pyvrp_cwg.problem.tours import (
    AT_DEPOT,
    END,
    FAILED,
    PAUSE,
    RELOAD,
    START,
    Call,
    Tour,
)


@inline
def time_excess(vehicle: Record, timing: Timing) -> int:
    """As in PyVRP, the time beyond the longest shift counts as time warp."""
    return timing.warp + max(timing.duration - timing.warp - vehicle.max_duration, 0)


@inline
def time_charges(vehicle: Record, timing: Timing, weight: float) -> tuple[Charge, ...]:
    violation = weight * time_excess(vehicle, timing)
    return (
        Charge(vehicle.duration_cost, timing.duration, violation),
        Charge(vehicle.overtime_cost, max(timing.duration - vehicle.shift, 0), 0.0),
    )


class _Data(NamedTuple):
    stops: np.ndarray
    vehicles: np.ndarray
    num_depots: int
    closed: np.ndarray = np.zeros(0, TIMING)  # by summary: a front's closed trips
    weight: float = 1.0


class Time(_Data, Constraint):
    # `timing` is of a front's open trip, or of a whole back.
    SUMMARY = (("timing", TIMING), ("release", "i8"), ("has_closed_trips", "i4"))
    TERMS = (Term("duration", "time warp", "a time window or shift"), Term())

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        vehicle, summary = self.vehicles[vehicle_type], summaries[new]
        put_timing(summary.timing, departure_timing(vehicle, self.stops[vehicle.start]))
        summary.release = summary.has_closed_trips = 0

    @inline
    def start_back(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        vehicle, summary = self.vehicles[vehicle_type], summaries[new]
        put_timing(summary.timing, return_timing(vehicle, self.stops[vehicle.end]))
        summary.release = 0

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
        summary, source, visit = summaries[new], summaries[old], self.stops[stop]
        timing = get_timing(source.timing)
        if stop < self.num_depots:
            trip = join_timing(timing, leg[1], not_before(0))
            so_far = _from_the_start(self, source, old, source.release, trip)
            put_timing(self.closed[new], so_far)
            put_timing(summary.timing, visit_timing(visit))
            summary.release, summary.has_closed_trips = 0, 1
        else:
            if source.has_closed_trips:
                put_timing(self.closed[new], get_timing(self.closed[old]))
            put_timing(summary.timing, join_timing(timing, leg[1], visit_timing(visit)))
            summary.release = max(source.release, visit.release)
            summary.has_closed_trips = source.has_closed_trips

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
        summary, source, visit = summaries[new], summaries[old], self.stops[stop]
        timing = join_timing(visit_timing(visit), leg[1], get_timing(source.timing))
        release = max(source.release, visit.release)
        if stop < self.num_depots:
            timing, release = join_timing(not_before(release), 0, timing), 0
        put_timing(summary.timing, timing)
        summary.release = release

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        first, second = summaries[front], summaries[back]
        rest = join_timing(get_timing(first.timing), leg[1], get_timing(second.timing))
        release = max(first.release, second.release)
        timing = _from_the_start(self, first, front, release, rest)
        return time_charges(self.vehicles[vehicle_type], timing, self.weight)

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=prices.time)

    def with_room(self, num_summaries: int) -> Self:
        return self._replace(closed=np.zeros(num_summaries, TIMING))

    def vehicle_key(self, vehicle_type: int) -> tuple[int, ...]:
        return self.vehicles[["early", "start_late", "late"]][vehicle_type].item()

    def by_timetable(self, plan: Judged, charges: np.ndarray) -> None:
        limits = self.vehicles[["shift", "max_duration"]].tolist()
        windows = self.stops[["late", "release"]].tolist()
        for (time, overtime), tour in zip(charges, plan.tours):
            shift, longest = limits[tour.vehicle_type]
            time["amount"] = tour.duration
            overtime["amount"] = max(tour.duration - shift, 0)
            delays = (late - limit for _, late, limit, _ in self._late(tour, windows))
            overlong = max(tour.duration - tour.warp - longest, 0)
            time["violation"] = (tour.warp or sum(delays)) + overlong

    def explain(self, plan: Judged, route: int) -> list[str]:
        tour, faults = plan.tours[route], []
        stops = [call.stop for call in tour.calls if call.kind != PAUSE]
        windows = dict(zip(stops, self.stops[["late", "release"]][stops].tolist()))
        for call, time, limit, is_release in self._late(tour, windows):
            name = f"its {call.kind} at depot {call.stop}"
            if call.kind not in AT_DEPOT:
                name = job_name(plan.problem, call.stop)
            faults.append(
                f"sets out at {limit}, before the release of {name} at {time}"
                if is_release
                else f"is late for {name}, at {time} and not by {limit}"
            )
        if tour.warp and not faults:
            faults = [f"cannot keep to its hours and release times, by {tour.warp}"]
        longest = self.vehicles["max_duration"][tour.vehicle_type]
        if (takes := tour.duration - tour.warp) > longest:
            faults.append(f"takes {takes}, but its longest shift is {longest}")
        return faults

    def _late(self, tour: Tour, windows: Any) -> Iterator[tuple[Call, int, int, bool]]:
        """Each call with a time that is past its limit, and whether that is a release.

        ``windows`` has the closing and the release of each stop.
        """
        hours = self.vehicles[["start_late", "late"]][tour.vehicle_type].item()
        own_limits, departure = dict(zip((START, END), hours)), tour.calls[0].start
        for call in (one for one in tour.calls if one.kind not in (PAUSE, FAILED)):
            closing, release = windows[call.stop]
            departure = call.start if call.kind == RELOAD else departure
            if release > departure:
                yield call, release, departure, True
            limit = min(closing, own_limits.get(call.kind, closing))
            if (time := max(call.arrival, call.start)) > limit and call.has_window:
                yield call, time, limit, False


@inline
def _from_the_start(
    time: Time, front: Record, place: int, release: int, rest: Timing
) -> Timing:
    """Puts a front's closed trips before ``rest``, which begins with its open trip."""
    if release > 0:
        rest = join_timing(not_before(release), 0, rest)
    if front.has_closed_trips:
        rest = join_timing(get_timing(time.closed[place]), 0, rest)
    return rest
