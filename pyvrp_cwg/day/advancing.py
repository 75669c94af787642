"""Brings the record of a day up to now, and finds where that leaves each vehicle."""

from typing import Any

import numpy as np

from pyvrp_cwg.day.changes import Changes
from pyvrp_cwg.day.record import (
    SPARE,
    Cargo,
    Record,
    Standing,
    Vehicle,
    in_transit,
    last_stop,
    last_trip,
    reloads_in,
)
from pyvrp_cwg.day.reports import Reports
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.metric import FORBIDDEN
from pyvrp_cwg.problem.tours import AT_DEPOT, END, FAILED, PAUSE, RELOAD, START, Call


def standings_at(
    now: int,
    record: Record,
    changes: Changes,
    progress: Any,
    unavailable: Any,
    failed: Any,
) -> list[Standing]:
    """Advances the record along its plan, and then applies the reports."""
    if now < record.now:
        raise ValueError(f"now is {now}, but the plan was last made at {record.now}.")
    types = [one.vehicle_type for one in record.vehicles]
    vehicles = [_advanced(changes.carried(one), now) for one in record.vehicles]
    names = [*map(changes.old.names.of_vehicle_type, types)]
    reports = Reports(vehicles, names, changes, (record.now, now))
    broken = set(reports.find("unavailable", unavailable))
    reports.apply(progress, failed)
    found, route = [], 0
    for at, vehicle in enumerate(vehicles):
        if vehicle.calls:
            changes.check_past(vehicle, route, types[at])
            route += 1
        road = _Road(changes, now, vehicle._replace(free=max(vehicle.free, now)))
        if at in broken or not vehicle.in_service:
            found.append(road.out_of_service())
        else:
            found.append(road.standing(at in reports.halted, at in reports.turned))
    return found


def _advanced(vehicle: Vehicle, now: int) -> Vehicle:
    calls = vehicle.calls
    if not calls or (calls[0].start >= now and not vehicle.done):
        return vehicle
    begun = [at for at, one in enumerate(calls) if one.start < now or one.end <= now]
    return vehicle._replace(done=max(vehicle.done, 1 + max(begun, default=0)))


class _Road:
    """One vehicle, between the calls that it has made and those that it was to."""

    def __init__(self, changes: Changes, now: int, vehicle: Vehicle) -> None:
        self._changes, self._problem, self._now = changes, changes.new, now
        self._vehicle = vehicle
        self._past = vehicle.calls[: vehicle.done]
        self._rest = vehicle.calls[vehicle.done :]
        self._on_board: Cargo = {}

    def out_of_service(self) -> Standing:
        """Its route ends where it stands."""
        vehicle, past = self._vehicle, self._past
        if past and past[-1].kind != END:
            time = max(self._now, past[-1].end)
            depot = int(self._problem.fleet.vehicles["end"][vehicle.vehicle_type])
            past = [*past, Call(END, depot, last_stop(past).site, time, time, time)]
        ended = vehicle._replace(calls=past, done=len(past), in_service=False)
        return Standing(ended, self._ahead(self._rest))

    def standing(self, is_halted: bool, must_turn: bool) -> Standing:
        """A vehicle that has left a stop goes on to the next, if that still stands."""
        past, rest = self._past, self._rest
        if not past or past[-1].kind == END:
            return self._at(past, rest)
        is_driving = not is_halted and last_stop(past).end <= self._now
        if is_driving or last_stop(past).kind not in AT_DEPOT:
            self._load()
        if not is_driving:
            return self._at(past, rest)
        places = [at for at, one in enumerate(rest) if one.kind != PAUSE]
        for turn, at in enumerate(places):
            skipped = [rest[one] for one in places[:turn]]
            if rest[at].kind in AT_DEPOT:
                left = any(self._can_serve(one.stop) for one in skipped)
                if must_turn or left or in_transit(last_trip(past)):
                    break
            if call := self._reached(rest[at], skipped, rest[:at]):
                site = last_stop(past).site
                pauses = [
                    one._replace(site=site) for one in rest[:at] if one.kind == PAUSE
                ]
                return self._at([*past, *pauses, call], skipped + rest[at + 1 :])
            if rest[at].kind in AT_DEPOT:
                break
        return self._at(past, rest, self._turned_back(rest[places[0]]))

    def _at(self, past: list[Call], rest: list[Call], free: int = 0) -> Standing:
        vehicle = self._vehicle
        own = max(vehicle.free, free, past[-1].end if past else 0)
        served = {call.stop for call in past if call.kind == "client"}
        groups = self._problem.stops["group"]
        is_out = bool(past) and past[-1].kind not in (RELOAD, END)
        taken = {groups[stop] for stop in served} - {-1}
        on_board = {
            stop: goods
            for stop, goods in self._on_board.items()
            if is_out and stop not in served and groups[stop] not in taken
        }
        return Standing(
            vehicle._replace(calls=past, free=own), self._ahead(rest), on_board
        )

    def _ahead(self, rest: list[Call]) -> list[Call]:
        return [
            one for one in rest if one.kind not in (START, PAUSE, END) and one.stop >= 0
        ]

    def _load(self) -> None:
        """Notes what it left its depot with, and finds who can still get that.

        An order that has grown is loaded anew, and its old goods ride along.
        """
        changes, vehicle, trip = self._changes, self._vehicle, reloads_in(self._past)
        if (cargo := vehicle.loaded.get(trip)) is None:
            calls = last_trip(self._past)[1:] + self._rest
            end = next(at for at, one in enumerate(calls) if one.kind in AT_DEPOT)
            olds = {
                one.stop: changes.old_stop(one.stop)
                for one in calls[:end]
                if one.kind in ("client", FAILED)
            }
            last = changes.old.num_depots + changes.old.num_clients
            olds = {stop: at for stop, at in olds.items() if at < last}
            cargo = dict(zip(olds, changes.old.delivery[[*olds.values()]].tolist()))
        delivery, groups = self._problem.delivery, self._problem.stops["group"]
        kept, on_board = {}, dict[int, list[int]]()
        spare = np.zeros(delivery.shape[1], np.int64)
        stops = [max(stop, 0) for stop in cargo]
        wanted = zip(delivery[stops].tolist(), groups[stops].tolist())
        for (stop, goods), (amounts, group) in zip(cargo.items(), wanted):
            if not any(goods):
                continue
            if stop >= 0 > group and amounts == goods:
                kept[stop] = on_board[stop] = goods
                continue
            members = [stop] * (stop >= 0)
            if stop >= 0 and group >= 0:
                members = np.flatnonzero(groups == group).tolist()
            if fitting := [one for one in members if _is_within(delivery[one], goods)]:
                kept[stop] = goods
                on_board |= dict.fromkeys(fitting, goods)
            else:
                spare += goods
        loaded = {**vehicle.loaded, trip: kept | {SPARE: spare.tolist()}}
        self._vehicle, self._on_board = vehicle._replace(loaded=loaded), on_board

    def _reached(
        self, call: Call, skipped: list[Call], before: list[Call]
    ) -> Call | None:
        """The call as it can be made by driving on, past any stops that are skipped."""
        changes, last = self._changes, last_stop(self._past)
        source = changes.source
        if not self._is_wanted(call):
            return None
        length, travel = call.length, call.travel
        if skipped or not source.on_roads:  # asking takes a request for each vehicle
            length, travel = source.leg(
                self._vehicle.vehicle_type, last.site, call.site
            )
        stop = self._problem.stops[call.stop]
        early, late, service = (int(stop[at]) for at in ("early", "late", "service"))
        if skipped:
            arrival = self._by_way_of([*skipped, call], travel, before)
            start = max(arrival, call.start if call.kind == RELOAD else early)
            if length >= FORBIDDEN or start > max(late, call.start):
                return None
        elif length != call.length and not changes.has_places:
            return None  # it may have moved
        else:
            arrival = call.arrival + max(travel - call.travel, 0)
            start = max(arrival, call.start)
        end = start + service * (call.kind != END)
        return Call(*call[:3], arrival, start, end, length, travel, call.has_window)

    def _by_way_of(self, calls: list[Call], direct: int, before: list[Call]) -> int:
        """When it reaches the last of these calls, without stopping at the others."""
        last = last_stop(self._past)
        way = self._past[self._past.index(last) :] + before
        resting = sum(one.end - one.start for one in way if one.kind == PAUSE)
        arrival = max(calls[0].arrival, self._now) + sum(
            one.travel for one in calls[1:]
        )
        if resting:  # the breaks keep their times
            arrival = max(arrival, calls[-1].arrival)
        return max(arrival, last.end + resting + direct)

    def _is_wanted(self, call: Call) -> bool:
        """Whether the stop is still there, and the vehicle can serve it."""
        changes, problem, stop = self._changes, self._problem, call.stop
        if not self._can_serve(stop) or call.site < 0 or changes.has_moved(stop):
            return False
        if call.has_window and changes.is_out_of_window(call):
            return False
        if call.kind == "delivery":
            return stop - 1 in in_transit(last_trip(self._past))
        return not problem.pickup[stop].any() or self._has_room_for(call)

    def _can_serve(self, stop: int) -> bool:
        """Whether the stop is still there, and needs no goods but those on board."""
        problem = self._problem
        if stop < 0 or problem.stops["partner"][stop] >= 0:
            return stop >= 0
        return stop in self._on_board or not problem.delivery[stop].any()

    def _has_room_for(self, call: Call) -> bool:
        """An overload that the plan had already is no reason to turn."""
        problem, vehicle, trip = self._problem, self._vehicle, reloads_in(self._past)
        visits = [*last_trip(self._past)[1:], call]
        stops = [one.stop for one in visits if one.kind not in (PAUSE, FAILED)]
        load = (problem.pickup[stops] - problem.delivery[stops]).sum(axis=0)
        load += problem.fleet.initial_load[vehicle.vehicle_type] * (trip == 0)
        load += np.sum([*vehicle.loaded[trip].values()], axis=0, dtype=np.int64)
        if (load <= problem.fleet.capacity[vehicle.vehicle_type]).all():
            return True
        old = self._changes.old
        has_more = any(vehicle.loaded[trip][SPARE]) or any(
            one.kind == FAILED for one in visits
        )
        olds = [*map(self._changes.old_stop, stops)]
        was = old.pickup[olds] - old.delivery[olds]
        return not (
            has_more or (problem.pickup[stops] - problem.delivery[stops] > was).any()
        )

    def _turned_back(self, target: Call) -> int:
        """When it can be back at its last stop. No road is known from where it is."""
        last, now = last_stop(self._past), self._now
        driven = min(now, target.arrival) - last.end
        if driven and target.site != NONE:
            back = self._changes.source.leg(
                self._vehicle.vehicle_type, target.site, last.site
            )[1]
            if 0 < target.travel < back < FORBIDDEN:
                driven = -(-driven * back // target.travel)
        return max(now, self._past[-1].end) + driven


def _is_within(amounts: np.ndarray, most: list[int]) -> bool:
    return all(one <= other for one, other in zip(amounts.tolist(), most))


def sent_out_again(problem: Problem, standing: Standing, now: int) -> Standing:
    """A route that is over gets a reload for its end, if its vehicle may have one."""
    own, fleet = standing.vehicle, problem.fleet
    if not (standing.has_ended and own.in_service):
        return standing
    vehicle, end = fleet.vehicles[own.vehicle_type], own.calls[-1]
    depot, start = problem.stops[end.stop], max(end.end, now)
    free = start + int(depot["service"])
    if (
        not fleet.reloads_at[own.vehicle_type, end.stop]
        or reloads_in(own.calls) >= vehicle["max_reloads"]
        or free > min(vehicle["late"], depot["late"])
        or free - own.calls[0].start > vehicle["max_duration"]
    ):
        return standing
    calls = [*own.calls[:-1], end._replace(kind=RELOAD, start=start, end=free)]
    return standing._replace(vehicle=own._replace(calls=calls))
