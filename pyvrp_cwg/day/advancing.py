"""What a plan has done by now, and where that leaves each vehicle."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyvrp_cwg.day.source import Source
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.checks import as_whole, check_count, largest_safe
from pyvrp_cwg.problem.naming import job_name, type_name
from pyvrp_cwg.problem.tours import AT_DEPOT, END, PAUSE, RELOAD, Call, Tour
from pyvrp_cwg.seeding.matching import matching


class Report(NamedTuple):
    done: int  # entries of the route, reloads among them
    free: int  # the time at which the vehicle can go on


class Standing(NamedTuple):
    """One route of the old plan, in the stops and types of the model as it now is."""

    past: Tour  # the calls that cannot change; none if it has not started
    ahead: list[Call]  # the visits that it was to make after those
    free: int  # when it can go on
    on_board: list[int]  # the clients whose goods it carries

    @property
    def has_ended(self) -> bool:
        return bool(self.past.calls) and self.past.calls[-1].kind == END

    @property
    def last(self) -> Call:
        return next(call for call in reversed(self.past.calls) if call.kind != PAUSE)

    @property
    def trip(self) -> list[Call]:
        """The calls since it last left a depot, that one included."""
        calls = self.past.calls
        return calls[max(at for at, one in enumerate(calls) if one.kind in AT_DEPOT) :]

    @property
    def reloads(self) -> int:
        return sum(call.kind == RELOAD for call in self.past.calls)

    @property
    def in_transit(self) -> list[int]:
        """The pickup of each shipment that it has not delivered."""
        served = set(self.past.served)
        pickups = (call.stop for call in self.past.calls if call.kind == "pickup")
        return [stop for stop in pickups if stop + 1 not in served]


def as_time(name: str, value: Any, problem: Problem) -> int:
    return as_whole(name, value, largest_safe(len(problem.stops)) // 2)


class Past:
    def __init__(
        self, old: Problem, tours: Sequence[Tour], source: Source, now: int
    ) -> None:
        self._old, self._tours, self._source, self._now = old, tours, source, now
        self._match = matching(old, source.problem)
        self._stops = self._match.stops.tolist()

    def vehicle_type(self, old_type: int) -> int:
        return int(self._match.vehicle_types[old_type])

    def standings(self, progress: Any, broken: set[int]) -> list[Standing]:
        reports = self._checked(progress)
        return [
            self._standing(number, reports.get(number), number in broken)
            for number in range(len(self._tours))
        ]

    def routes_in(self, name: str, given: Any) -> list[int]:
        """The numbers of some routes, which may be given by their vehicle's name."""
        names = [
            self._old.names.of_vehicle_type(one.vehicle_type) for one in self._tours
        ]
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        found = []
        for key in [given] if is_one else given:
            if isinstance(key, str) and names.count(key) != 1:
                raise ValueError(
                    f"{name} has the vehicle {key!r}, but {names.count(key) or 'none'} "
                    "of the plan's routes have that name."
                )
            number = names.index(key) if isinstance(key, str) else key
            check_count(f"Each route in {name}", number, 0)
            if number >= len(names):
                raise ValueError(
                    f"{name} has route {number}, but the plan has only {len(names)}."
                )
            found.append(int(number))
        return found

    def _checked(self, progress: Any) -> dict[int, Report]:
        if not isinstance(progress, Mapping):
            raise TypeError(f"progress must be a dict by route, not {progress!r:.60}.")
        reports = {}
        for number, value in zip(
            self.routes_in("progress", progress), progress.values()
        ):
            name, size = f"progress for route {number}", len(self._tours[number].visits)
            if not isinstance(value, Sequence) or len(value) != 2:
                raise ValueError(
                    f"{name} must be (stops done, time free), not {value!r:.60}."
                )
            check_count(f"The stops done in {name}", value[0], 0)
            free = as_time(f"The time free in {name}", value[1], self._source.given)
            if value[0] > size:
                raise ValueError(
                    f"{name} has {value[0]} stops done, but it has only {size}."
                )
            if self._tours[number].is_cut_short:
                raise ValueError(f"There is {name}, but its vehicle has broken down.")
            reports[number] = Report(int(value[0]), free)
        return reports

    def _standing(
        self, number: int, report: Report | None, is_broken: bool
    ) -> Standing:
        tour, now = self._tours[number], self._now
        calls = self._fixed(tour, report, is_broken)
        ahead = [
            one for one in tour.calls[max(len(calls), 1) : -1] if one.kind != PAUSE
        ]
        free = max(now, calls[-1].end if calls else report.free if report else now)
        kind = self.vehicle_type(tour.vehicle_type)
        if calls and kind == NONE:
            raise ValueError(
                f"Route {number} has started, but the problem lacks its vehicle "
                f"type {type_name(self._old, tour.vehicle_type)}. Keep the type, and "
                "list the route as unavailable."
            )
        calls = [self._done(number, call) for call in calls]
        past = Tour(kind, calls, 0, is_cut_short=tour.is_cut_short)
        kept = [one for one in map(self._renumbered, ahead) if one.stop != NONE]
        standing = Standing(past, kept, free, [])
        if not calls or standing.has_ended:
            return standing
        if is_broken:
            depot = int(self._source.problem.fleet.vehicles["end"][kind])
            end = Call(END, depot, standing.last.place, free, free, free)
            past = past._replace(calls=[*calls, end], is_cut_short=True)
            return standing._replace(past=past)
        return (
            standing
            if standing.last.kind in AT_DEPOT
            else self._loaded(standing, tour, ahead)
        )

    def _fixed(self, tour: Tour, report: Report | None, is_broken: bool) -> list[Call]:
        calls, now = tour.calls, self._now
        places = [at for at, call in enumerate(calls) if call.kind != PAUSE]
        if tour.is_cut_short:
            return calls
        if calls[0].start >= now and not (report and report.done):
            return []
        if report:
            free = report.free
            # A break counts as taken if it was to be over by then.
            *others, last = (
                one._replace(
                    arrival=min(one.arrival, free),
                    start=min(one.start, free),
                    end=min(one.end, free),
                )
                for one in calls[: places[report.done + 1]]
                if one.kind != PAUSE or one.end <= free
            )
            return [*others, last._replace(end=free)]
        begun = [
            at for at, one in enumerate(calls) if one.start < now or one.end <= now
        ]
        reached = max(at for at in begun if at in places)
        following = next((at for at in places if at > reached), None)
        if following is None or calls[reached].end > now:
            return calls[: reached + 1]
        if is_broken or not self._still_stands(tour, calls[reached], calls[following]):
            return calls[: begun[-1] + 1]
        return calls[: following + 1]

    def _still_stands(self, tour: Tour, before: Call, call: Call) -> bool:
        """Whether the stop that a vehicle is driving to is still there, and still wants
        no more than it carries.
        """
        problem, kind = self._source.problem, self.vehicle_type(tour.vehicle_type)
        origin, target, stop = (
            self._stops[one] for one in (before.place, call.place, call.stop)
        )
        if NONE in (origin, target, stop, kind) or self._has_grown(call):
            return False
        if self._source.on_roads:  # asking would take a request for each vehicle
            return bool(problem.sites[target] == self._old.sites[call.place]) or (
                self._length(kind, origin, target) == call.length
            )
        return self._length(kind, origin, target) == call.length

    def _length(self, kind: int, origin: int, target: int) -> int:
        problem = self._source.problem
        profile = problem.fleet.vehicles["profile"][kind]
        return self._source.along(profile, *problem.sites[[[origin], [target]]])[0][0]

    def _has_grown(self, call: Call) -> bool:
        was, now = (
            self._old.delivery[call.stop],
            self._source.problem.delivery[self._stops[call.stop]],
        )
        return call.kind == "client" and (
            was.shape != now.shape or bool((now > was).any())
        )

    def _renumbered(self, call: Call) -> Call:
        stop = call.stop if call.kind == PAUSE else self._stops[call.stop]
        return call._replace(stop=stop, place=self._stops[call.place])

    def _done(self, number: int, call: Call) -> Call:
        if NONE in (found := self._renumbered(call))[1:3]:
            stop = call.stop if found.stop == NONE else call.place
            what = (
                f"depot {stop}"
                if stop < self._old.num_depots
                else job_name(self._old, stop)
            )
            raise ValueError(
                f"Route {number} called at {what} at time {call.start}, but the "
                "problem no longer has it. What is done must stay in the model."
            )
        return found

    def _loaded(self, standing: Standing, tour: Tour, ahead: list[Call]) -> Standing:
        """An order that has grown is loaded anew, and its old goods ride along."""
        old, delivery = self._old, self._source.problem.delivery
        if old.delivery.shape[1] != delivery.shape[1]:
            raise ValueError("The problem has other load dimensions than the plan had.")
        end = next((at for at, one in enumerate(ahead) if one.kind == RELOAD), None)
        clients = [one for one in ahead[:end] if one.kind == "client"]
        stops = np.array([one.stop for one in clients], np.int64)
        goods, found = old.delivery[stops], self._match.stops[stops]
        is_held = (
            (found != NONE) & goods.any(axis=1) & (delivery[found] <= goods).all(axis=1)
        )
        ballast = goods.sum(axis=0) - delivery[found[is_held]].sum(axis=0)
        if tour.ballast and tour.ballast[0] == standing.reloads:
            ballast += np.array(tour.ballast[1], np.int64)
        past = standing.past._replace(ballast=(standing.reloads, ballast.tolist()))
        return standing._replace(past=past, on_board=found[is_held].tolist())


def sent_out_again(problem: Problem, standing: Standing) -> Standing | None:
    """A route that is over, with its end made a reload, if its vehicle may have one."""
    past, fleet = standing.past, problem.fleet
    if not standing.has_ended or past.is_cut_short:
        return None
    vehicle, end = fleet.vehicles[past.vehicle_type], past.calls[-1]
    depot, start = problem.stops[end.stop], standing.free
    free = start + int(depot["service"])
    if (
        not fleet.reloads_at[past.vehicle_type, end.stop]
        or standing.reloads >= vehicle["max_reloads"]
        or free > min(vehicle["late"], depot["late"])
        or free - past.calls[0].start > vehicle["max_duration"]
    ):
        return None
    calls = [*past.calls[:-1], end._replace(kind=RELOAD, start=start, end=free)]
    return standing._replace(past=past._replace(calls=calls), free=free)
