"""The rest of a day as a problem of its own, and the whole day from its routes.

A vehicle that is under way gets a type to itself, and a stand-in for a depot where it
stands. It "left" that when its trip began, and is served there until it is free. So
release times and shifts hold just as they do for the whole route.
"""

from collections.abc import Sequence

import numpy as np

from pyvrp_cwg.constraints.choices import renumber_groups
from pyvrp_cwg.constraints.shipments import renumber_partners
from pyvrp_cwg.constraints.under_way import CARGO, DRIVER, UnderWay
from pyvrp_cwg.day.past import Standing
from pyvrp_cwg.problem.arrays import Fleet, Problem, new_stops
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.checks import UNLIMITED
from pyvrp_cwg.problem.remainder import Driver, Remainder, same_drivers
from pyvrp_cwg.problem.routes import Routes, concatenate, routes_of
from pyvrp_cwg.problem.tours import AT_DEPOT, PAUSE, Call, Tour


class RestOfDay:
    def __init__(
        self,
        model: Problem,
        standings: Sequence[Standing],
        gone: Sequence[int],
        now: int,
    ) -> None:
        """``gone`` has the type of each vehicle that is lost, and has no standing."""
        self._model, self._standings = model, standings
        self._moving = [
            one for one in standings if one.past.calls and not one.has_ended
        ]
        self._delayed = [
            one
            for one in standings
            if not one.past.calls and one.free > now and one.past.vehicle_type != NONE
        ]
        self._pickup_places = self._moved_pickups()
        holders = self._holders()
        self._first = model.num_depots + len(self._moving)  # of the markers
        stops, originals = self._stops(holders, now)
        fleet, types = self._fleet(gone, now)
        cargo = self._cargo(stops, originals, holders, fleet)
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
        markers[: len(self._moving)] = self._first + np.arange(len(self._moving))
        drivers = dict(enumerate(map(_driver, self._moving + self._delayed)))
        retired = [_driver(one) for one in standings if one.has_ended]
        pasts = [one.past for one in self._moving]
        finished = [
            _whole(one.past, one.past.calls) for one in standings if one.has_ended
        ]
        self.rest = Remainder(
            problem, originals, types, markers, drivers, retired, pasts, finished
        )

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
        waiting = [one for one in self._standings if not one.past.calls and ahead(one)]
        others = routes_of([*map(ahead, waiting)], [0] * len(waiting))
        others = rest.typed(others, [*map(_driver, waiting)])
        return concatenate([routes_of(moving, range(len(moving))), others])

    def whole_day(self, rest: Remainder, tours: Sequence[Tour]) -> list[Tour]:
        """Puts the past before each of these tours, and keeps the routes' order."""
        stops, ahead = rest.originals.tolist(), {}
        first_pickup = self._model.num_depots + self._model.num_clients
        fresh: list[Tour] = []
        stand_ins = range(self._model.num_depots, self._first + len(self._moving))

        def restored(call: Call) -> Call:
            place = self._pickup_places.get(stops[call.place], stops[call.place])
            stop = call.stop if call.kind == PAUSE else stops[call.stop]
            is_carried = call.kind == "client" and stop >= first_pickup
            kind = "delivery" if is_carried else call.kind
            return call._replace(
                kind=kind,
                stop=stop,
                place=place,
                has_window=kind != "pickup" or stop not in self._pickup_places,
            )

        for tour in tours:
            calls = [*map(restored, tour.calls)]
            if tour.vehicle_type < len(self._moving):
                standing = self._moving[tour.vehicle_type]
                ahead[id(standing)] = [
                    new._replace(place=standing.last.place) if is_here else new
                    for new, old in zip(calls, tour.calls)
                    if not (is_here := old.place in stand_ins) or old.kind == PAUSE
                ]
            else:
                kind = int(rest.vehicle_types[tour.vehicle_type])
                fresh.append(tour._replace(vehicle_type=kind, calls=calls))
        waiting = [one for one in self._standings if not one.past.calls]
        drivers = [Driver(one.vehicle_type, one.served) for one in fresh]
        matches = dict(
            zip(map(id, waiting), same_drivers([*map(_driver, waiting)], drivers))
        )
        others = [tour for at, tour in enumerate(fresh) if at not in matches.values()]
        day = []
        for one in self._standings:
            if calls := one.past.calls + ahead.get(id(one), []):
                day.append(_whole(one.past, calls))
            elif matches[id(one)] != NONE:
                day.append(fresh[matches[id(one)]])
            elif others:
                day.append(others.pop(0))
        return day + others

    def _moved_pickups(self) -> dict[int, int]:
        """Where each shipment is that a broken vehicle has been left with."""
        places: dict[int, int] = {}
        for one in self._standings:
            moved = (call for call in one.ahead if call.place != call.stop)
            places |= {call.stop: call.place for call in moved}
        for one in sorted(
            filter(_is_cut_short, self._standings), key=lambda one: one.last.end
        ):
            places |= dict.fromkeys(one.in_transit, one.last.place)
        return places

    def _holders(self) -> np.ndarray:
        """The number of the vehicle that carries each stop's goods, or 0."""
        holders = np.zeros(len(self._model.stops), np.int64)
        for number, one in enumerate(self._moving, 1):
            holders[one.on_board + [stop + 1 for stop in one.in_transit]] = number
        return holders

    def _stops(self, holders: np.ndarray, now: int) -> tuple[np.ndarray, np.ndarray]:
        model, count = self._model, len(self._moving)
        stops, first = model.stops.copy(), model.num_depots
        is_open = np.arange(len(stops)) >= first
        for one in self._standings:
            is_open[one.past.served] = False
        for pickup, place in self._pickup_places.items():
            if is_open[pickup + 1] and not holders[pickup + 1]:
                is_open[pickup] = stops["required"][pickup : pickup + 2] = True
                stops[["site", "early", "late"]][pickup] = (
                    model.sites[place],
                    now,
                    UNLIMITED,
                )
        is_held, groups = holders > 0, stops["group"].copy()
        is_open &= is_held | (groups < 0) | ~np.isin(groups, groups[~is_open | is_held])
        for name, value in (
            ("required", True),
            ("group", -1),
            ("partner", -1),
            ("release", 0),
        ):
            stops[name][is_held] = value

        is_client = stops["partner"] < 0
        chosen = (
            np.flatnonzero(is_open & is_client),
            np.flatnonzero(is_open & ~is_client),
        )
        originals = np.concatenate(
            [np.arange(first), np.zeros(2 * count, np.int64), *chosen]
        )
        stops, stand_ins = stops[originals], new_stops(2 * count)
        stand_ins["site"] = [model.sites[one.last.place] for one in self._moving] * 2
        stand_ins["service"][:count] = [
            one.free - one.trip[0].start for one in self._moving
        ]
        stand_ins["early"][count:] = [one.free for one in self._moving]
        stops[first : first + 2 * count] = stand_ins
        return stops, originals

    def _fleet(self, gone: Sequence[int], now: int) -> tuple[Fleet, np.ndarray]:
        model, own = self._model, self._moving + self._delayed
        vehicles, spare = model.fleet.vehicles, model.fleet.vehicles["count"].copy()
        out = [one for one in self._standings if one.past.calls] + self._delayed
        np.subtract.at(spare, [*(one.past.vehicle_type for one in out), *gone], 1)
        closing = np.minimum(
            vehicles["start_late"], model.stops["late"][vehicles["start"]]
        )
        pools = np.flatnonzero(
            (spare > 0) & (np.minimum(closing, vehicles["late"]) >= now)
        )
        types = np.array([*(one.past.vehicle_type for one in own), *pools], np.int64)
        fleet = model.fleet.select(types)
        vehicles = fleet.vehicles
        vehicles["count"] = [*[1] * len(own), *spare[pools]]
        free = np.array([*(one.free for one in own), *[now] * len(pools)], np.int64)
        vehicles["early"] = np.maximum(vehicles["early"], free)
        for kind, standing in enumerate(self._moving):
            self._set_under_way(fleet, kind, standing)
        for name in "start_late", "late":
            vehicles[name] = np.maximum(vehicles[name], vehicles["early"])
        reloads_at = np.pad(fleet.reloads_at, ((0, 0), (0, len(self._moving))))
        return Fleet(vehicles, fleet.capacity, fleet.initial_load, reloads_at), types

    def _set_under_way(self, fleet: Fleet, kind: int, standing: Standing) -> None:
        vehicle, trip, past = fleet.vehicles[kind], standing.trip, standing.past
        vehicle["start"], vehicle["fixed_cost"] = self._model.num_depots + kind, 0
        vehicle["early"] = vehicle["start_late"] = trip[0].start
        elapsed, reloads = trip[0].start - past.calls[0].start, standing.reloads
        used = {"shift": elapsed, "max_duration": elapsed, "max_reloads": reloads}
        for name, amount in (used | {"max_distance": past.distance}).items():
            if vehicle[name] < UNLIMITED:
                vehicle[name] = max(vehicle[name] - amount, 0)
        clients = [call.stop for call in trip if call.kind == "client"]
        fleet.initial_load[kind] *= not reloads
        fleet.initial_load[kind] += self._model.pickup[clients].sum(axis=0)
        if past.ballast:
            fleet.initial_load[kind] += np.array(past.ballast[1], np.int64)

    def _cargo(
        self,
        stops: np.ndarray,
        originals: np.ndarray,
        holders: np.ndarray,
        fleet: Fleet,
    ) -> UnderWay:
        """If no vehicle can fetch goods, the orders that need it become optional."""
        first, count = self._first, len(self._moving)
        cargo, drivers = (
            np.zeros(len(stops), CARGO),
            np.zeros(len(fleet.vehicles), DRIVER),
        )
        cargo["holder"], cargo["is_depot"][:first] = holders[originals], True
        cargo["at_depot"] = self._model.delivery[originals].any(axis=1)
        cargo["at_depot"] &= (cargo["holder"] == 0) & (stops["partner"] < 0)
        markers = cargo[first : first + count]
        markers["is_marker"] = True
        markers["holder"] = drivers["number"][:count] = np.arange(count) + 1
        drivers["has_left"][:count] = [
            one.last.kind not in AT_DEPOT for one in self._moving
        ]
        if (drivers["has_left"] & ~fleet.can_reload).all():
            stops["required"] &= ~cargo["at_depot"]
        return UnderWay(cargo, drivers)


def _whole(past: Tour, calls: list[Call]) -> Tour:
    return past._replace(calls=calls, duration=calls[-1].end - calls[0].start)


def _is_cut_short(standing: Standing) -> bool:
    return standing.past.is_cut_short


def _driver(standing: Standing) -> Driver:
    ahead = [call.stop for call in standing.ahead if call.kind not in AT_DEPOT]
    return Driver(standing.past.vehicle_type, standing.past.served + ahead)
