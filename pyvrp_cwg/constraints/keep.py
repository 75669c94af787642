"""A price on, or a ban of, taking a stop from the vehicle that had it in an old plan.

Each old route has a number, and a vehicle type to itself.
"""

from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.feature import (
    FIRM_EXCESS,
    Charge,
    Feature,
    Leg,
    Term,
    UnitPrices,
)
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait

# In place of the number of an old route.
NEW_STOP, NEW_VEHICLE, NO_VEHICLE = -1, -2, -3
# The `place` on the old route counts from 1. It is 0 where the order is free.
# A stop may not move to another vehicle of its `family`, if it has one.
HOME = np.dtype([("route", "i4"), ("place", "i4"), ("family", "i4")])


class _Data(NamedTuple):
    homes: np.ndarray = np.zeros(0, HOME)  # by stop
    old_routes: np.ndarray = np.zeros(0, np.int64)  # by vehicle type
    families: np.ndarray = np.zeros(0, np.int64)  # likewise, from 1
    rate: int = 0  # for each stop that is moved
    is_banned: int = 0
    weight: float = 1.0


class Kept(_Data, Feature):
    TRAIT = Trait.KEEP
    # `old_place` is that of the last stop in a front that has stayed, or minus that of
    # the first in a back. `overtaken` counts such stops that are out of order.
    SUMMARY = (("moved", "i4"), ("overtaken", "i4"), ("old_place", "i4"))
    TERMS = (Term("moved", "stops moved despite Keep", "the rule Keep", is_firm=True),)

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].moved = summaries[new].overtaken = summaries[new].old_place = 0

    start_back = start_front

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
        _extend(self, summaries, (new, old), stop, vehicle_type, 1)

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
        _extend(self, summaries, (new, old), stop, vehicle_type, -1)

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        first, second = summaries[front], summaries[back]
        moved = first.moved + second.moved
        excess = first.overtaken + second.overtaken + self.is_banned * moved
        excess += 0 < -second.old_place < first.old_place
        return (Charge(self.rate, moved, self.weight * excess),)

    @inline
    def least_charge(self, stop: int, detour: int, vehicle_type: int) -> tuple[float]:
        if not len(self.homes):
            return (0.0,)
        home = self.homes[stop].route
        moves = (home != NEW_STOP) & (home != self.old_routes[vehicle_type])
        return (moves * (self.rate + self.weight * self.is_banned),)

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=float(FIRM_EXCESS))

    def vehicle_key(self, vehicle_type: int) -> tuple[int, ...]:
        if not len(self.homes):
            return ()
        return int(self.old_routes[vehicle_type]), int(self.families[vehicle_type])

    def misplaced(self, routes: Routes) -> np.ndarray:
        homes, owners = self.homes[routes.stops], routes.owners
        stays = homes["route"] == self.old_routes[routes.vehicle_types[owners]]
        places = owners * (1 << 32) + homes["place"] * stays
        is_overtaken = stays & (places < np.maximum.accumulate(places))
        is_moved = ~stays & (homes["route"] != NEW_STOP)
        is_kin = homes["family"] == self.families[routes.vehicle_types[owners]]
        return is_overtaken | (is_moved & (is_kin | bool(self.is_banned)))

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return self._replace(
            homes=self.homes[stops],
            old_routes=self.old_routes[vehicle_types],
            families=self.families[vehicle_types],
        )


@inline
def _extend(
    kept: Kept,
    summaries: np.ndarray,
    places: tuple[int, int],
    stop: int,
    vehicle_type: int,
    sign: int,
) -> None:
    if not len(kept.homes):
        return
    summary, source, home = summaries[places[0]], summaries[places[1]], kept.homes[stop]
    stays, last = home.route == kept.old_routes[vehicle_type], source.old_place
    summary.moved = source.moved + ((not stays) & (home.route != NEW_STOP))
    is_overtaken = stays & (last != 0) & (sign * home.place < last)
    is_overtaken |= (not stays) & (home.family == kept.families[vehicle_type])
    summary.overtaken = source.overtaken + is_overtaken
    summary.old_place = sign * home.place if stays else last
