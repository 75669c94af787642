"""The rule ``Keep``."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.keep import HOME, NEW_STOP, NEW_VEHICLE, NO_VEHICLE, Kept
from pyvrp_cwg.day.reading import as_it_stands, read_plan
from pyvrp_cwg.day.scope import Driver, Scope, drivers_of, same_drivers
from pyvrp_cwg.day.tours import Tour
from pyvrp_cwg.diagnosis.naming import job_name
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.checks import (
    MOST_LISTED,
    at_most,
    check_amount,
    check_magnitude,
    largest_safe,
)
from pyvrp_cwg.rules.rule import Bound, Rule, Verdict
from pyvrp_cwg.seeding.assignment import NONE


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
        is_plan = isinstance(self.plan, Iterable) or hasattr(self.plan, "routes")
        if not is_plan or isinstance(self.plan, str | bytes):
            raise TypeError(f"Keep needs a plan, not {self.plan!r:.60}.")
        if isinstance(self.plan, Iterator):  # the rule may be used again
            object.__setattr__(
                self, "plan", at_most("The plan", self.plan, MOST_LISTED)
            )
        if self.price != math.inf:
            check_amount("price", self.price)
        if self.order not in (True, False):
            raise ValueError(f"order must be True or False, not {self.order!r}.")


class BoundKeep(Bound):
    is_strict = False  # whether stops may not move between vehicles of one type

    def __init__(self, rules: Sequence[Keep], problem: Problem) -> None:
        if len(rules) > 1:
            raise ValueError(f"There can be one Keep rule, but there are {len(rules)}.")
        self._rule, self._problem = rules[0], problem
        self.is_ban, self.is_ordered = self._rule.price == math.inf, self._rule.order
        if not self.is_ban:
            check_magnitude(
                "Prices", self._rule.price, largest_safe(len(problem.stops)) // 2
            )
        self.plan = as_it_stands(problem, read_plan(problem, self._rule.plan))
        self.drivers = drivers_of(self.plan, problem.num_depots)

    def applied(self, scope: Scope) -> Scope:
        """A stop whose vehicle is gone must move, so the search takes it for new."""
        scope, types = scope.with_drivers(self.drivers)
        homes = np.zeros(len(self._problem.stops), HOME)
        homes["route"] = NEW_STOP
        old_routes = np.full(len(scope.vehicle_types), NEW_VEHICLE)
        for number, (driver, kind) in enumerate(zip(self.drivers, types)):
            if kind != NONE:
                old_routes[kind] = homes["route"][driver.stops] = number
                places = np.arange(len(driver.stops)) + 1
                homes["place"][driver.stops] = places * self._rule.order
                if self.is_strict:
                    homes["family"][driver.stops] = driver.vehicle_type + 1
        families = scope.vehicle_types + 1 if self.is_strict else 0 * old_routes - 1
        homes, stops = homes[scope.originals], scope.problem.stops.copy()
        is_old, groups = homes["route"] != NEW_STOP, stops["group"]
        needed, rate = scope.problem.group_required.copy(), 0
        if self.is_ban:
            stops["required"] |= is_old & (groups < 0)
            taken = groups[is_old & (groups >= 0)]
            needed[taken] = True
            homes["route"][np.isin(groups, taken) & ~is_old] = NO_VEHICLE
        else:  # leaving a stop out costs the price too
            rate, partners = round(self._rule.price), stops["partner"]
            holders = np.flatnonzero(is_old & ~stops["required"])
            pickups = np.where(partners[holders] == holders - 1, holders - 1, holders)
            np.add.at(stops["prize"], pickups, rate)
        feature = Kept(homes, old_routes, families, rate, int(self.is_ban))
        return scope.with_feature(feature, stops=stops, group_required=needed)

    def verdict(self, tours: Sequence[Tour]) -> Verdict:
        now = [Driver(tour.vehicle_type, tour.served) for tour in tours]
        moved, sentences = [], []
        for old, match in zip(self.drivers, same_drivers(self.drivers, now)):
            stops = now[match].stops if match != NONE else ()
            places = {stop: place for place, stop in enumerate(stops)}
            moved += [stop for stop in old.stops if stop not in places]
            stayed = [stop for stop in old.stops if stop in places]
            sentences += [
                f"Route {match} breaks the rule Keep: {job_name(self._problem, later)} "
                f"comes before {job_name(self._problem, earlier)}."
                for earlier, later in pairwise(stayed)
                if self._rule.order and places[later] < places[earlier]
            ]
        if not self.is_ban:
            return Verdict(self._rule.price * len(moved), sentences)
        names = dict.fromkeys(job_name(self._problem, stop) for stop in moved)
        sentences += [
            f"The rule Keep is broken: {one} leaves its vehicle." for one in names
        ]
        return Verdict(0, sentences)
