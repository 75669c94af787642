"""The rest of a day as a problem of its own, and the whole day from its routes.

A vehicle that is under way gets a type to itself, and a stand-in for a depot where it
stands. It "left" that when its trip began, and is served there until it is free. So
release times and shifts hold just as they do for the whole route.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyvrp_cwg.constraints.choices import renumber_groups
from pyvrp_cwg.constraints.shipments import renumber_partners
from pyvrp_cwg.constraints.under_way import CARGO, DRIVER, UnderWay
from pyvrp_cwg.day.record import (
    Record,
    Standing,
    Vehicle,
    in_transit,
    last_stop,
    last_trip,
    reloads_in,
)
from pyvrp_cwg.problem.arrays import Fleet, Problem, new_stops
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.remainder import Driver, Remainder, same_drivers
from pyvrp_cwg.problem.routes import Routes, concatenate, routes_of
from pyvrp_cwg.problem.tours import AT_DEPOT, FAILED, PAUSE, Call, Tour


class RestOfDay:
    def __init__(self, model: Problem, standings: Sequence[Standing], now: int) -> None:
        self._standings, self._now = standings, now
        self._moving = [
            one for one in standings if one.vehicle.calls and not one.has_ended
        ]
        self._waiting = [
            one
            for one in standings
            if not one.vehicle.calls
            and one.vehicle.in_service
            and one.vehicle.vehicle_type != NONE
        ]
        self._delayed = [
            one
            for one in self._waiting
            if one.vehicle.free > now
            and (
                one.ahead
                or one.vehicle.free <= _last_starts(model)[one.vehicle.vehicle_type]
            )
        ]
        self._first = model.num_depots + len(self._moving)  # of the markers
        self._model = replace(
            model,
            **{name: getattr(model, name).copy() for name in _CHANGING},
        )
        self._is_open = np.arange(len(model.stops)) >= model.num_depots
        self._holders = np.zeros(len(model.stops), np.int64)  # of its goods, from 1
        self._stranded: set[int] = set()  # the pickups of shipments that were left
        self._close_what_is_done()
        extra_loads = [self._hold(*one) for one in enumerate(self._moving, 1)]
        self.rest = self._reduced(extra_loads)

    @property
    def drivers(self) -> list[Driver]:
        """Who was to serve what, of the vehicles that still can."""
        return [*map(_driver, self._moving + self._waiting)]

    def start(self, rest: Remainder) -> Routes:
        """What was planned, for a remainder that has the stops of this one."""
        places = np.full(len(self._model.stops), NONE)
        places[rest.originals] = np.arange(len(rest.originals))
        places[0] = 0

        def ahead(standing: Standing) -> list[int]:
            found = places[[call.stop for call in standing.ahead]]
            return found[found != NONE].tolist()

        moving = [
            [self._first + at, *ahead(one)] for at, one in enumerate(self._moving)
        ]
        unstarted = [
            one for one in self._standings if not one.vehicle.calls and ahead(one)
        ]
        others = routes_of([*map(ahead, unstarted)], [0] * len(unstarted))
        others = rest.typed(others, [*map(_driver, unstarted)])
        return concatenate([routes_of(moving, range(len(moving))), others])

    def whole_day(self, rest: Remainder, tours: Sequence[Tour]) -> Record:
        """Puts the record before each of these tours, and keeps the routes' order."""
        own, ahead, fresh = self._moving + self._delayed, {}, []
        for tour in tours:
            calls = self._restored(rest, tour)
            if tour.vehicle_type < len(own):
                ahead[id(own[tour.vehicle_type])] = calls
            else:
                fresh.append(Vehicle(int(rest.vehicle_types[tour.vehicle_type]), calls))
        pooled = [one for one in self._waiting if one.vehicle.free <= self._now]
        drivers = [
            Driver(one.vehicle_type, Tour(0, one.calls, 0).served) for one in fresh
        ]
        matches = dict(
            zip(map(id, pooled), same_drivers([*map(_driver, pooled)], drivers))
        )
        others = [one for at, one in enumerate(fresh) if at not in matches.values()]
        day, idle = [], []
        for one in self._standings:
            vehicle = one.vehicle._replace(
                calls=one.vehicle.calls + ahead.get(id(one), [])
            )
            if vehicle.calls:
                day.append(vehicle)
            elif (match := matches.get(id(one), NONE)) != NONE:
                day.append(fresh[match])
            else:
                day += [others.pop(0)] if others and one.ahead else []
                is_known = id(one) not in matches and vehicle.vehicle_type != NONE
                idle += [vehicle] * is_known
        return Record(self._now, day + others + idle)

    def _restored(self, rest: Remainder, tour: Tour) -> list[Call]:
        model, calls = self._model, []
        stand_ins = range(model.num_depots, self._first + len(self._moving))
        stops = rest.originals[
            [call.stop * (call.kind != PAUSE) for call in tour.calls]
        ]
        for call, stop in zip(tour.calls, stops.tolist()):
            if call.kind == PAUSE:
                calls.append(call)
            elif call.stop not in stand_ins:
                is_carried = (
                    call.kind == "client"
                    and stop >= model.num_depots + model.num_clients
                )
                kind = "delivery" if is_carried else call.kind
                calls.append(Call(kind, stop, *call[2:-1], stop not in self._stranded))
        return calls

    def _close_what_is_done(self) -> None:
        """Goods that a trip ends with are left there, and can then be fetched."""
        stops, left = self._model.stops, []
        for one in self._standings:
            self._is_open[one.past.served] = False
            calls, began = one.vehicle.calls, 0
            for at, call in enumerate(calls):
                if call.kind in AT_DEPOT:
                    trip, began = calls[began:at], at
                    left += [
                        (call.arrival, call.site, stop) for stop in in_transit(trip)
                    ]
                    for stop in (other.stop for other in trip if other.kind == FAILED):
                        if (
                            stops["partner"][stop] < 0
                            and self._model.delivery[stop].any()
                        ):
                            stops["release"][stop] = max(
                                stops["release"][stop], call.arrival
                            )
        aboard = {
            stop
            for one in self._moving
            for stop in in_transit(last_trip(one.vehicle.calls))
        }
        for time, site, pickup in sorted(left):
            if self._is_open[pickup + 1] and pickup not in aboard:
                self._is_open[pickup] = stops["required"][pickup : pickup + 2] = True
                stops[["site", "early", "late"]][pickup] = (
                    site,
                    max(time, self._now),
                    UNLIMITED,
                )
                self._stranded.add(pickup)
        groups = stops["group"]
        self._is_open &= (groups < 0) | ~np.isin(groups, groups[~self._is_open])

    def _hold(self, number: int, standing: Standing) -> np.ndarray:
        """Ties the goods on board to their vehicle. Returns what else it carries."""
        model, stops, calls = self._model, self._model.stops, standing.vehicle.calls
        trip, cargo = (
            last_trip(calls),
            standing.vehicle.loaded.get(reloads_in(calls), {}),
        )
        clients = [call.stop for call in trip if call.kind == "client"]
        spare = np.sum([0 * model.delivery[0], *cargo.values()], axis=0)
        spare -= model.delivery[clients].sum(axis=0)
        held = [stop for stop in standing.on_board if self._is_open[stop]]
        for group in {*stops["group"][held].tolist()} - {-1}:
            self._is_open[stops["group"] == group] = False
        self._is_open[held], self._holders[held], stops["release"][held] = (
            True,
            number,
            0,
        )
        # An optional order gets one visit for sure. If that fails, the next must pay.
        tried = {self._order(one.stop) for one in trip if one.kind == FAILED}
        groups = stops["group"][held]
        is_needed = (
            np.append(model.group_required, False)[groups] | stops["required"][held]
        )
        orders = np.where(groups < 0, held, -1 - groups).tolist()
        is_due = is_needed | ~np.array([one in tried for one in orders], bool)
        due = np.array(held, int)[is_due]
        goods = np.array([standing.on_board[stop] for stop in due.tolist()], np.int64)
        goods = goods.reshape(len(due), len(spare))
        model.group_required[groups[is_due & (groups >= 0)]] = True
        stops["required"][due] = groups[is_due] < 0
        model.pickup[due] += goods - model.delivery[due]
        model.delivery[held] = 0
        model.delivery[due] = goods
        spare -= goods[np.unique(np.array(orders)[is_due], return_index=True)[1]].sum(
            axis=0
        )
        deliveries = [stop + 1 for stop in in_transit(trip)]
        self._holders[deliveries] = number
        stops[["required", "partner", "release"]][deliveries] = True, -1, 0
        return np.maximum(spare, 0) + model.pickup[clients].sum(axis=0)

    def _order(self, stop: int) -> int:
        """The members of a group are one order."""
        return (
            stop if (group := self._model.stops["group"][stop]) < 0 else -1 - int(group)
        )

    def _reduced(self, extra_loads: list[np.ndarray]) -> Remainder:
        model, first, count = self._model, self._model.num_depots, len(self._moving)
        is_client = model.stops["partner"] < 0
        chosen = (
            np.flatnonzero(self._is_open & one) for one in (is_client, ~is_client)
        )
        originals = np.concatenate(
            [np.arange(first), np.zeros(2 * count, np.int64), *chosen]
        )
        stops, stand_ins = model.stops[originals], new_stops(2 * count)
        for at, (vehicle, *_) in enumerate(self._moving):
            free = max(vehicle.free, vehicle.calls[-1].end, self._now)
            stand_ins["site"][[at, count + at]] = last_stop(vehicle.calls).site
            stand_ins["service"][at] = free - last_trip(vehicle.calls)[0].start
            stand_ins["early"][count + at] = free
        stops[first : first + 2 * count] = stand_ins
        fleet, types = self._fleet(extra_loads)
        cargo = self._cargo(stops, originals, fleet)
        loads = model.delivery[originals], model.pickup[originals]
        groups, shipments = renumber_groups(model, stops), renumber_partners(stops)
        problem = Problem(
            model.geometry,
            stops,
            self._first,
            *loads,
            fleet,
            groups,
            shipments,
            added_constraints=(cargo,),
        )
        markers = np.zeros(len(types), np.int64)
        markers[:count] = self._first + np.arange(count)
        drivers = dict(enumerate(map(_driver, self._moving + self._delayed)))
        ended = [one for one in self._standings if one.has_ended]
        pasts, finished = ([one.past for one in some] for some in (self._moving, ended))
        retired = [*map(_driver, ended)]
        return Remainder(
            problem, originals, types, markers, drivers, retired, pasts, finished
        )

    def _fleet(self, extra_loads: list[np.ndarray]) -> tuple[Fleet, np.ndarray]:
        model, now = self._model, self._now
        spare = model.fleet.vehicles["count"].copy()
        for one, *_ in self._standings:
            if one.vehicle_type != NONE:
                spare[one.vehicle_type] -= (
                    bool(one.calls) or one.free > now or not one.in_service
                )
        pools = np.flatnonzero((spare > 0) & (_last_starts(model) >= now))
        own = [one.vehicle for one in self._moving + self._delayed]
        types = np.array([*(one.vehicle_type for one in own), *pools], np.int64)
        fleet = model.fleet.select(types)
        vehicles = fleet.vehicles
        vehicles["count"] = [*[1] * len(own), *spare[pools]]
        free = np.array([*(one.free for one in own), *[now] * len(pools)], np.int64)
        vehicles["early"] = np.maximum(vehicles["early"], free)
        for kind, (standing, load) in enumerate(zip(self._moving, extra_loads)):
            calls, vehicle = standing.vehicle.calls, vehicles[kind]
            vehicle["start"], vehicle["fixed_cost"] = model.num_depots + kind, 0
            vehicle["early"] = vehicle["start_late"] = last_trip(calls)[0].start
            elapsed, reloads = vehicle["early"] - calls[0].start, reloads_in(calls)
            used = {"shift": elapsed, "max_duration": elapsed, "max_reloads": reloads}
            for name, amount in (
                used | {"max_distance": standing.past.distance}
            ).items():
                if vehicle[name] < UNLIMITED:
                    vehicle[name] = max(vehicle[name] - amount, 0)
            fleet.initial_load[kind] = fleet.initial_load[kind] * (not reloads) + load
        for name in "start_late", "late":
            vehicles[name] = np.maximum(vehicles[name], vehicles["early"])
        reloads_at = np.pad(fleet.reloads_at, ((0, 0), (0, len(self._moving))))
        return Fleet(vehicles, fleet.capacity, fleet.initial_load, reloads_at), types

    def _cargo(
        self, stops: np.ndarray, originals: np.ndarray, fleet: Fleet
    ) -> UnderWay:
        """If no vehicle can fetch goods, the orders that need it become optional."""
        first, count = self._first, len(self._moving)
        cargo, drivers = (
            np.zeros(len(stops), CARGO),
            np.zeros(len(fleet.vehicles), DRIVER),
        )
        cargo["holder"], cargo["is_depot"][:first] = self._holders[originals], True
        cargo["at_depot"] = self._model.delivery[originals].any(axis=1)
        cargo["at_depot"] &= (cargo["holder"] == 0) & (stops["partner"] < 0)
        markers = cargo[first : first + count]
        markers["is_marker"] = True
        markers["holder"] = drivers["number"][:count] = np.arange(count) + 1
        drivers["has_left"][:count] = [one.has_left for one in self._moving]
        if (drivers["has_left"] & ~fleet.can_reload).all():
            stops["required"] &= ~cargo["at_depot"]
        return UnderWay(cargo, drivers)


_CHANGING = "stops", "delivery", "pickup", "group_required"


def _last_starts(model: Problem) -> np.ndarray:
    vehicles = model.fleet.vehicles
    closing = np.minimum(vehicles["start_late"], vehicles["late"])
    return np.minimum(closing, model.stops["late"][vehicles["start"]])


def _driver(standing: Standing) -> Driver:
    ahead = [call.stop for call in standing.ahead if call.kind not in AT_DEPOT]
    return Driver(standing.vehicle.vehicle_type, standing.past.served + ahead)
