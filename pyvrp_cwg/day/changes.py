"""How the model of a plan differs from the model as it now stands."""

from operator import add
from typing import Any

import numpy as np

from pyvrp_cwg.day.record import SPARE, Vehicle
from pyvrp_cwg.day.source import Source
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.naming import driver_name, job_name, type_name
from pyvrp_cwg.problem.tours import FAILED, PAUSE, Call
from pyvrp_cwg.seeding.matching import matching


class Changes:
    """It gives calls the new numbers. A stop that is gone gets one below ``SPARE``."""

    def __init__(self, old: Source, new: Source) -> None:
        self.old, self.new, self.source = old.problem, new.problem, new
        if self.old.delivery.shape[1] != self.new.delivery.shape[1]:
            raise ValueError("The problem has other load dimensions than the plan had.")
        self.match = match = matching(self.old, self.new, are_one_day=True)
        own, found = np.arange(len(match.stops)), np.maximum(match.stops, 0)
        self._codes = np.where(match.stops >= 0, found, SPARE - 1 - own).tolist()
        self._olds = dict(zip(self._codes, own.tolist()))
        self._points = old.points, new.points
        self.has_places = all(
            one is not None and np.ptp(one, axis=0).any() for one in self._points
        )
        was, now = self.old.sites, self.new.sites[found]
        moved = (was != now) & ~match.is_named
        if self.has_places:
            moved = self._differ(was, now)
        self._moved = moved & (match.stops >= 0)
        stayed = ~moved & (match.stops >= 0)
        self._sites = dict(zip(was[stayed].tolist(), now[stayed].tolist()))

    def carried(self, vehicle: Vehicle) -> Vehicle:
        stops = np.array([one.stop for one in vehicle.calls if one.kind != PAUSE], int)
        self.match.check(stops, [vehicle.vehicle_type])
        for stop in stops[(self._moved & ~self.match.is_named)[stops]][:1].tolist():
            raise ValueError(
                f"The plan has {self.name_of(self._codes[stop])}, but that index now "
                "means another place. Give each order a name of its own."
            )
        codes, loaded = self._codes, {}
        calls = [
            Call(
                one.kind,
                one.stop if one.kind == PAUSE else codes[one.stop],
                self._site(one.site),
                *one[3:],
            )
            for one in vehicle.calls
        ]
        for trip, cargo in vehicle.loaded.items():
            own = loaded[trip] = {SPARE: cargo[SPARE]}
            for stop in (one for one in cargo if one != SPARE):
                if codes[stop] >= 0:
                    own[codes[stop]] = cargo[stop]
                else:
                    own[SPARE] = [*map(add, own[SPARE], cargo[stop])]
        kind = int(self.match.vehicle_types[vehicle.vehicle_type])
        return vehicle._replace(vehicle_type=kind, calls=calls, loaded=loaded)

    def old_stop(self, stop: int) -> int:
        return self._olds.get(stop, NONE)

    def has_moved(self, stop: int) -> bool:
        return bool(self._moved[self._olds[stop]])

    def name_of(self, stop: int) -> str:
        old = self._olds[stop]
        return f"depot {old}" if old < self.old.num_depots else job_name(self.old, old)

    def is_out_of_window(self, call: Call) -> bool:
        """Whether the window has changed, so that the call's time no longer fits."""
        was = self.old.stops[["early", "late"]][self._olds[call.stop]].item()
        early, late = self.new.stops[["early", "late"]][call.stop].item()
        return was[0] < early > call.start or was[1] > late < call.start

    def check_past(self, vehicle: Vehicle, route: int, old_type: int) -> None:
        """The model may not contradict the calls that are done."""
        if not vehicle.done:
            return
        driver = driver_name(self.old, old_type, route)
        if vehicle.vehicle_type == NONE:
            raise ValueError(
                f"The problem lacks vehicle type {type_name(self.old, old_type)}, but "
                f"{driver} has started. Keep the type, and list it as unavailable."
            )
        for call in vehicle.calls[: vehicle.done]:
            if call.kind != PAUSE and (fault := self._contradiction(call)):
                raise ValueError(
                    f"At time {call.start}, {driver} called at "
                    f"{self.name_of(call.stop)}, but {fault}"
                )

    def _contradiction(self, call: Call) -> str:
        advice = " What is done must stay in the model."
        if call.stop < 0:
            return f"the problem no longer has it.{advice}"
        if call.kind != FAILED and call.stop >= self.new.num_depots:
            advice = " If that visit was in vain, list the order in failed."
            if self.has_moved(call.stop):
                return f"the problem now has it elsewhere.{advice}"
            if call.has_window and self.is_out_of_window(call):
                return f"its time window no longer allows that.{advice}"
        return f"the problem lacks that location.{advice}" if call.site < 0 else ""

    def _site(self, site: int) -> int:
        if site in self._sites:
            return self._sites[site]
        if self.source.on_roads or site >= self.source.num_locations:
            return NONE  # the roads know only the locations that have a stop
        return NONE if self.has_places and self._differ([site], [site])[0] else site

    def _differ(self, old_sites: Any, new_sites: Any) -> np.ndarray:
        was, now = (one[at] for one, at in zip(self._points, (old_sites, new_sites)))  # type: ignore[index]
        return ~np.isclose(was, now, 1e-9, 0, equal_nan=True).all(axis=1)
