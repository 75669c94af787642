"""Vehicles that are on the road: what they have on board, and what they have not.

Each has a number, and a vehicle type to itself. Its route begins with a *marker*, a
stop where it stands, so that it is never empty and the way home is always priced.
"""

from typing import NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.constraint import (
    FIRM_EXCESS,
    Charge,
    Constraint,
    Leg,
    Term,
    UnitPrices,
)
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait

# The `holder` is the number of the vehicle that must serve a stop before any reload,
# counted from 1. Without one, its goods may be `at_depot`.
CARGO = np.dtype(
    [("holder", "i4"), ("at_depot", "?"), ("is_marker", "?"), ("is_depot", "?")],
    align=True,
)
DRIVER = np.dtype([("number", "i4"), ("has_left", "?")], align=True)
# These cannot be done at all, so they outweigh any rule. An order that lacks its goods
# can at least be left out.
_LACKING, _STRAY = 1 << 4, 1 << 10


class _Data(NamedTuple):
    cargo: np.ndarray = np.zeros(0, CARGO)  # by stop
    drivers: np.ndarray = np.zeros(0, DRIVER)  # by vehicle type
    weight: float = 1.0


class UnderWay(_Data, Constraint):
    TRAIT = Trait.RULES
    # A front has its `faults`, whether it `is_reloaded`, and in `if_preceded` whether
    # it has a stop. A back has the faults that it gains by what comes before it.
    SUMMARY = (
        ("faults", "i4"),
        ("if_reloaded", "i4"),
        ("if_not_reloaded", "i4"),
        ("if_preceded", "?"),
        ("is_reloaded", "?"),
    )
    TERMS = (Term("", "goods not on board", "the need to load it at a depot", True),)

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summary = summaries[new]
        summary.faults = summary.if_reloaded = summary.if_not_reloaded = 0
        summary.if_preceded = summary.is_reloaded = False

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
        if not len(self.cargo):
            return
        summary, source, cargo = summaries[new], summaries[old], self.cargo[stop]
        driver, is_reloaded = self.drivers[vehicle_type], source.is_reloaded
        strays = (cargo.holder > 0) & ((cargo.holder != driver.number) | is_reloaded)
        lacks = cargo.at_depot & driver.has_left & (not is_reloaded)
        faults = _STRAY * strays + _STRAY * (cargo.is_marker & source.if_preceded)
        summary.faults = source.faults + faults + _LACKING * lacks
        summary.if_preceded, summary.is_reloaded = True, is_reloaded | cargo.is_depot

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
        if not len(self.cargo):
            return
        summary, source, cargo = summaries[new], summaries[old], self.cargo[stop]
        driver, faults = self.drivers[vehicle_type], source.faults
        faults += _STRAY * source.if_preceded
        if cargo.is_depot:
            faults += source.if_reloaded
            summary.if_reloaded = summary.if_not_reloaded = 0
        else:
            is_own = (cargo.holder > 0) & (cargo.holder == driver.number)
            faults += _STRAY * ((cargo.holder > 0) & (not is_own))
            lacks = cargo.at_depot & driver.has_left
            summary.if_reloaded = source.if_reloaded + _STRAY * is_own
            summary.if_not_reloaded = source.if_not_reloaded + _LACKING * lacks
        summary.faults, summary.if_preceded = faults, cargo.is_marker

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        first, second = summaries[front], summaries[back]
        faults = first.faults + second.faults
        faults += second.if_reloaded if first.is_reloaded else second.if_not_reloaded
        faults += _STRAY * (first.if_preceded & second.if_preceded)
        return (Charge(0, 0, self.weight * faults),)

    @inline
    def least_charge(self, stop: int, detour: int, vehicle_type: int) -> tuple[float]:
        if not len(self.cargo):
            return (0.0,)
        holder, own = self.cargo[stop].holder, self.drivers[vehicle_type].number
        return (self.weight * _STRAY * ((holder > 0) & (holder != own)),)

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=float(FIRM_EXCESS))

    def vehicle_key(self, vehicle_type: int) -> tuple[int, ...]:
        return self.drivers[vehicle_type].item() if len(self.cargo) else ()

    def misplaced(self, routes: Routes) -> np.ndarray:
        cargo, owners = self.cargo[routes.stops], routes.owners
        drivers = self.drivers[routes.vehicle_types[owners]]
        reloads = np.cumsum(cargo["is_depot"])
        is_reloaded = reloads > (reloads - cargo["is_depot"])[routes.offsets[owners]]
        strays = (cargo["holder"] != drivers["number"]) | is_reloaded
        lacks = cargo["at_depot"] & drivers["has_left"] & ~is_reloaded
        return lacks | (strays & (cargo["holder"] > 0))

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return type(self)(self.cargo[stops], self.drivers[vehicle_types])
