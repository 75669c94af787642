"""The rule ``Keep``: a price on, or a ban of, taking a stop from its vehicle.

Which vehicle a route is depends on the whole plan, as equal vehicles are known only by
their stops. For the search, each old route therefore gets a vehicle type to itself.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from pyvrp_cwg.constraints.constraint import (
    FIRM_EXCESS,
    Charge,
    Constraint,
    Judged,
    Leg,
    Term,
    UnitPrices,
)
from pyvrp_cwg.constraints.only import Barred
from pyvrp_cwg.constraints.rule import Reader, Rule
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.assignment import NONE
from pyvrp_cwg.problem.checks import (
    MOST_LISTED,
    at_most,
    check_amount,
    check_magnitude,
    largest_safe,
)
from pyvrp_cwg.problem.naming import job_name, sentence, type_name
from pyvrp_cwg.problem.remainder import Driver, Remainder, drivers_of, same_drivers
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait

# In place of the number of an old route.
NEW_STOP, NEW_VEHICLE, NO_VEHICLE = -1, -2, -3
# The `place` on the old route counts from 1. It is 0 where the order is free.
# A stop may not move to another vehicle of its `family`, if it has one.
HOME = np.dtype([("route", "i4"), ("place", "i4"), ("family", "i4")])


@dataclass(frozen=True, eq=False)
class Keep(Rule):
    """Charges for each stop that leaves the vehicle which it has in a plan.

    Parameters
    ----------
    plan
        Anything that ``start=`` takes. Without a ``start``, it is also the start.
    price
        For each stop that goes to another vehicle or is left out, in units of cost. A
        shipment has two stops. ``math.inf`` forbids it.
    order
        Whether the stops that stay with their vehicle must also keep their order.
    """

    plan: Any = field(repr=False)
    price: float
    order: bool = False

    def __post_init__(self) -> None:
        is_plan = (
            isinstance(self.plan, Iterable)
            or hasattr(self.plan, "routes")
            or hasattr(self.plan, "_routes")
        )
        if not is_plan or isinstance(self.plan, str | bytes):
            raise TypeError(f"Keep needs a plan, not {self.plan!r:.60}.")
        if isinstance(self.plan, Iterator):  # the rule may be used again
            object.__setattr__(
                self, "plan", at_most("The plan", self.plan, MOST_LISTED)
            )
        if hasattr(self.plan, "_without_keep"):  # or a day's plans would all stay alive
            object.__setattr__(self, "plan", self.plan._without_keep())
        if self.price != math.inf:
            check_amount("price", self.price)
        if self.order not in (True, False):
            raise ValueError(f"order must be True or False, not {self.order!r}.")

    @classmethod
    def _bind(cls, rules: Sequence[Self], problem: Problem, read: Reader) -> "OldPlan":
        if len(rules) > 1:
            raise ValueError(f"There can be one Keep rule, but there are {len(rules)}.")
        (rule,) = rules
        if rule.price != math.inf:
            check_magnitude("Prices", rule.price, largest_safe(len(problem.stops)) // 2)
        routes, first = read(rule.plan), problem.num_depots
        return OldPlan(routes, drivers_of(routes, first), first, rule.price, rule.order)


@dataclass(frozen=True)
class OldPlan(Constraint):
    """The rule in the user's own problem."""

    routes: Routes
    drivers: list[Driver]
    num_depots: int
    price: float
    is_ordered: bool
    is_strict: bool = False  # whether stops may not move between vehicles of one type

    @property
    def is_ban(self) -> bool:
        return self.price == math.inf

    def stricter(self) -> Self:
        """No route can then be taken for another vehicle's, and so lose its order."""
        return replace(self, is_strict=True) if self.is_ordered else self

    def check(self, problem: Problem) -> None:
        if self.is_ban and (barred := problem.added(Barred)):
            for visit in np.flatnonzero(barred.misplaced(self.routes))[:1]:
                kind = self.routes.vehicle_types[self.routes.owners[visit]]
                raise ValueError(
                    "Keep and Only contradict each other: "
                    f"{job_name(problem, self.routes.stops[visit])} must stay with "
                    f"vehicle type {type_name(problem, kind)}, which may not serve it."
                )

    def applied(self, rest: Remainder, past: Judged) -> Remainder:
        """A stop whose vehicle is gone must move, so the search takes it for new."""
        rest, types = rest.with_drivers(self.drivers)
        homes = np.zeros(len(past.problem.stops), HOME)
        homes["route"] = NEW_STOP
        old_routes = np.full(len(rest.vehicle_types), NEW_VEHICLE)
        for number, (driver, kind) in enumerate(zip(self.drivers, types)):
            if kind != NONE:
                old_routes[kind] = homes["route"][driver.stops] = number
                places = np.arange(len(driver.stops)) + 1
                homes["place"][driver.stops] = places * self.is_ordered
                if self.is_strict:
                    homes["family"][driver.stops] = driver.vehicle_type + 1
        families = rest.vehicle_types + 1 if self.is_strict else 0 * old_routes - 1
        homes, stops = homes[rest.originals], rest.problem.stops.copy()
        is_old, groups = homes["route"] != NEW_STOP, stops["group"]
        needed, rate = rest.problem.group_required.copy(), 0
        if self.is_ban:
            stops["required"] |= is_old & (groups < 0)
            taken = groups[is_old & (groups >= 0)]
            needed[taken] = True
            homes["route"][np.isin(groups, taken) & ~is_old] = NO_VEHICLE
        else:  # leaving a stop out costs the price too
            rate, partners = round(self.price), stops["partner"]
            holders = np.flatnonzero(is_old & ~stops["required"])
            pickups = np.where(partners[holders] == holders - 1, holders - 1, holders)
            np.add.at(stops["prize"], pickups, rate)
        kept = Kept(homes, old_routes, families, rate, int(self.is_ban))
        return rest.with_constraint(kept, stops=stops, group_required=needed)

    def plan_charge(self, routes: Routes, totals: np.ndarray) -> tuple[float, float]:
        moved, overtaken = self._changes(routes)
        if self.is_ban:
            return 0, len(moved) + len(overtaken)
        return self.price * len(moved), len(overtaken)

    def violations(self, plan: Judged) -> Iterator[str]:
        if not (self.is_ban or self.is_ordered):
            return
        (moved, overtaken), problem = self._changes(plan.routes), plan.problem
        for route, earlier, later in overtaken:
            yield sentence(
                f"{plan.driver(route)} breaks the rule Keep: "
                f"{job_name(problem, later)} comes before {job_name(problem, earlier)}"
            )
        for name in dict.fromkeys(
            job_name(problem, one) for one in moved * self.is_ban
        ):
            yield f"The rule Keep is broken: {name} leaves its vehicle."

    def _changes(self, routes: Routes) -> tuple[list[int], list[tuple[int, int, int]]]:
        """The stops that have moved, and each route and pair that is out of order."""
        now, moved, overtaken = drivers_of(routes, self.num_depots), [], []
        for old, match in zip(self.drivers, same_drivers(self.drivers, now)):
            stops = now[match].stops if match != NONE else ()
            places = {stop: place for place, stop in enumerate(stops)}
            moved += [stop for stop in old.stops if stop not in places]
            stayed = [stop for stop in old.stops if stop in places and self.is_ordered]
            overtaken += [
                (match, earlier, later)
                for earlier, later in pairwise(stayed)
                if places[later] < places[earlier]
            ]
        return moved, overtaken


class _Data(NamedTuple):
    homes: np.ndarray = np.zeros(0, HOME)  # by stop
    old_routes: np.ndarray = np.zeros(0, np.int64)  # by vehicle type
    families: np.ndarray = np.zeros(0, np.int64)  # likewise, from 1
    rate: int = 0  # for each stop that is moved
    is_banned: int = 0
    weight: float = 1.0


class Kept(_Data, Constraint):
    """The rule in the search."""

    TRAIT = Trait.RULES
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
