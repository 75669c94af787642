"""What the dispatcher knows to have happened, written into the record."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any

from pyvrp_cwg.constraints.rule import as_keys
from pyvrp_cwg.day.changes import Changes
from pyvrp_cwg.day.record import Vehicle, in_transit, last_stop, last_trip, reloads_in
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import (
    MOST_LISTED,
    as_whole,
    at_most,
    check_count,
    largest_safe,
)
from pyvrp_cwg.problem.directory import Finder, directory_of
from pyvrp_cwg.problem.naming import job_name
from pyvrp_cwg.problem.tours import AT_DEPOT, END, FAILED, PAUSE, RELOAD, START, Call

_SERVING = "client", "pickup", "delivery"


def as_time(name: str, value: Any, problem: Problem) -> int:
    return as_whole(name, value, largest_safe(len(problem.stops)) // 2)


class Reports:
    """It edits a list of vehicles, which have been carried to the new model."""

    def __init__(
        self,
        vehicles: list[Vehicle],
        names: list[str],
        changes: Changes,
        times: tuple[int, int],
    ) -> None:
        """``names`` are what the plan's own model called them. The ``times`` are those
        of the last replan, and of this one.
        """
        self.vehicles, self._names, self._changes = vehicles, names, changes
        self._routes = [at for at, one in enumerate(vehicles) if one.calls]
        self._problem, (self._before, self._now) = changes.new, times
        self.halted: set[int] = set()  # which stand at their last stop
        self.turned: set[int] = set()  # which have just made a visit in vain

    def apply(self, progress: Any, failed: Any) -> None:
        if not isinstance(progress, Mapping):
            raise TypeError(f"progress must be a dict by route, not {progress!r:.60}.")
        jobs = dict.fromkeys(self._jobs_in(failed))
        for at, (key, value) in zip(self.find("progress", progress), progress.items()):
            if at in self.halted:
                raise ValueError(f"progress has the vehicle {key!r} twice.")
            self.vehicles[at] = self._progressed(self.vehicles[at], key, value, jobs)
            self.halted.add(at)
        for job in jobs:
            self._fail(job)

    def find(self, name: str, given: Any) -> list[int]:
        """Vehicles, by their route's index or their name. One may have no route."""
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        found = []
        for key in [given] if is_one else at_most(name, given, MOST_LISTED):
            if isinstance(own := getattr(key, "name", key), str):
                found.append(self._called(name, own))
                continue
            check_count(f"Each route in {name}", key, 0)
            if key >= len(self._routes):
                raise ValueError(
                    f"{name} has route {key}, but the plan has only "
                    f"{len(self._routes)}."
                )
            found.append(self._routes[key])
        return found

    def _called(self, owner: str, name: str) -> int:
        found = [at for at in self._routes if self._names[at] == name]
        found = found or [at for at, one in enumerate(self._names) if one == name]
        if len(found) > 1:
            raise ValueError(
                f"{owner} has the vehicle {name!r}, but {len(found)} of the plan's "
                "routes have that name."
            )
        if found and name:
            return found[0]
        types = Finder("the vehicle", directory_of(self._problem).vehicle_types)
        self.vehicles.append(Vehicle(types.index(name, owner), []))
        self._names.append(name)
        return len(self._names) - 1

    def _jobs_in(self, failed: Any) -> Iterable[int]:
        names, first = directory_of(self._problem), self._problem.num_depots
        clients = Finder("order", names.clients)
        shipments = Finder("order", names.shipments)
        for key in as_keys("failed", failed):
            if isinstance(key, str) and not clients.all_called(key):
                yield first + len(names.clients) + 2 * shipments.index(key, "failed")
            else:
                yield first + clients.index(key, "failed")

    def _job_of(self, call: Call) -> int:
        return call.stop - (call.kind == "delivery") if call.kind in _SERVING else -1

    def _progressed(
        self, vehicle: Vehicle, key: Any, value: Any, failed: Iterable[int]
    ) -> Vehicle:
        name = f"progress for {'vehicle' if isinstance(key, str) else 'route'} {key!r}"
        if not isinstance(value, Sequence) or isinstance(value, str) or len(value) != 2:
            raise ValueError(
                f"{name} must be (stops done, time free), not {value!r:.60}."
            )
        calls = vehicle.calls
        free = as_time(f"The time free in {name}", value[1], self._problem)
        if not vehicle.in_service:
            raise ValueError(f"There is {name}, but its vehicle has broken down.")
        order = self._order_of(name, value[0], vehicle)
        for at, call in enumerate(calls):  # it has been to those, too
            is_due = self._job_of(call) in failed
            if (
                is_due and call.kind == "delivery"
            ):  # unless it was the pickup that failed
                skipped = calls[max(order, default=0) + 1 : at]
                is_due = all(one.kind == PAUSE for one in skipped)
                is_due &= bool(order) and calls[order[-1]].stop != call.stop - 1
            if is_due and at not in order and at >= vehicle.reported:
                order = self._with_reloads(name, calls, [*order, at])
        if not order and not (calls and calls[0].start < self._now):
            return vehicle._replace(done=0, free=free)
        done = self._retimed(calls, order, free)
        known = calls[: vehicle.reported]
        if known and free < min(last_stop(known).start, self._before):
            raise ValueError(
                f"{name} has it free at {free}, before a visit that is done."
            )
        taken, trip = {0, *order}, reloads_in(done) + (done[-1].kind not in AT_DEPOT)
        rest = [
            one for at, one in enumerate(calls) if at not in taken and one.kind != PAUSE
        ]
        return vehicle._replace(
            calls=done + rest,
            done=len(done),
            reported=len(done) * bool(order),
            free=free,
            loaded={at: cargo for at, cargo in vehicle.loaded.items() if at < trip},
        )

    def _order_of(self, name: str, done: Any, vehicle: Vehicle) -> list[int]:
        """The places of the visits that are done, in their real order."""
        calls = vehicle.calls
        visits = [
            at for at, one in enumerate(calls) if one.kind not in (START, PAUSE, END)
        ]
        listed = [at for at in visits if calls[at].kind != FAILED]
        if isinstance(done, Iterable):
            order = self._with_reloads(
                name, calls, self._named(name, done, calls, listed)
            )
        else:
            check_count(f"The stops done in {name}", done, 0)
            if done > len(listed):
                raise ValueError(
                    f"{name} has {done} stops done, but it has only {len(listed)}."
                )
            order = listed[:done]
        known = [at for at in visits if at < vehicle.reported]
        # What was reported stays done, even if this report stops short of it.
        stops = [at for at in known if calls[at].kind in _SERVING]
        for at, given in zip(
            stops, (one for one in order if calls[one].kind != RELOAD)
        ):
            if at != given:
                raise ValueError(
                    f"{name} contradicts an earlier report, by which "
                    f"{self._changes.name_of(calls[at].stop)} is done, and came next."
                )
        return [*dict.fromkeys(known + order)]

    def _named(
        self, name: str, done: Any, calls: list[Call], listed: list[int]
    ) -> list[int]:
        names, places = self._changes.old.names, dict[str, list[int]]()
        for at in listed:
            own = names.of_stop(self._changes.old_stop(calls[at].stop))
            places.setdefault(own, []).append(at)
        order = []
        for key in as_keys(f"The stops done in {name}", done):
            if not (left := places.get(key) if isinstance(key, str) else None):
                raise ValueError(
                    f"{name} has the stop {key!r}, which is not left on its route."
                )
            if len({self._job_of(calls[at]) for at in left}) > 1:
                raise ValueError(
                    f"{name} has the stop {key!r}, but several have that name."
                )
            order.append(left.pop(0))
        return order

    def _with_reloads(
        self, name: str, calls: list[Call], order: list[int]
    ) -> list[int]:
        """A stop of a later trip shows that the vehicle has reloaded."""
        trips = [*accumulate(call.kind == RELOAD for call in calls)]
        reloads = [at for at, call in enumerate(calls) if call.kind == RELOAD]
        found, trip = list[int](), 0
        for at in order:
            if trips[at] < trip:
                raise ValueError(
                    f"{name} has {self._changes.name_of(calls[at].stop)} after a "
                    "reload, but it belongs to the trip before."
                )
            if trips[at] > trip and in_transit([calls[one] for one in found]):
                raise ValueError(f"{name} has a reload while a shipment is on board.")
            found, trip = [*found, *reloads[trip : trips[at]], at], trips[at]
        return [*dict.fromkeys(found)]

    def _retimed(self, calls: list[Call], order: list[int], free: int) -> list[Call]:
        """Calls keep their planned times while they keep their planned order. A break
        counts as taken if it was to be over when the vehicle is free.
        """
        visits = [at for at, one in enumerate(calls) if at and one.kind != PAUSE]
        same = next(
            (at for at, one in enumerate(order) if one != visits[at]), len(order)
        )
        end = (
            visits[same] if same == len(order) else visits[same - 1] + 1 if same else 1
        )
        done = [one for one in calls[:end] if one.kind != PAUSE or one.end <= free]
        for call in (calls[at] for at in order[same:]):
            if min(call.stop, call.site, done[-1].site) >= 0:  # or else it is refused
                length, travel = self._changes.source.leg(
                    self._type_of(calls), done[-1].site, call.site
                )
                arrival = done[-1].end + travel
                start = max(arrival, int(self._problem.stops["early"][call.stop]))
                times = arrival, start, start + call.end - call.start
                call = Call(*call[:3], *times, length, travel, call.has_window)
            done.append(call)
        *others, last = (
            one._replace(
                arrival=min(one.arrival, free),
                start=min(one.start, free),
                end=min(one.end, free),
            )
            for one in done
        )
        return [*others, last if last.kind == PAUSE else last._replace(end=free)]

    def _type_of(self, calls: list[Call]) -> int:
        return next(one.vehicle_type for one in self.vehicles if one.calls is calls)

    def _fail(self, job: int) -> None:
        """The visit in vain is the last for that order, or the one that is due."""
        found, stops = [], {job, max(job, self._problem.stops["partner"][job])}
        for at, vehicle in enumerate(self.vehicles):
            calls, done = vehicle.calls, vehicle.done
            for place, call in enumerate(calls):
                is_waiting = call.arrival <= self._now and at not in self.halted
                if (
                    call.kind != PAUSE
                    and call.stop in stops
                    and (place < done or is_waiting)
                ):
                    found.append((call.start, place, at, call.kind))
        _, place, at, kind = max(found, default=(0, 0, 0, None))
        if kind in (None, FAILED):
            raise ValueError(
                f"failed has {job_name(self._problem, job)}, but no vehicle has been "
                f"there {'since it last failed' if kind else 'by now'}. If one was "
                "early, say so in progress."
            )
        vehicle, calls = self.vehicles[at], [*self.vehicles[at].calls]
        calls[place] = calls[place]._replace(kind=FAILED)
        if calls[place].start > self._now and place >= vehicle.done:  # it does not wait
            calls[place] = calls[place]._replace(start=self._now, end=self._now)
            self.halted.add(at)
        done, reported = (
            max(one, place + 1) for one in (vehicle.done, vehicle.reported)
        )
        self.vehicles[at] = vehicle._replace(calls=calls, done=done, reported=reported)
        if calls[place] in last_trip(calls[:done]):
            self.turned.add(at)
