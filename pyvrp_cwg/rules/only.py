"""The rule ``Only``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.only import Barred
from pyvrp_cwg.day.scope import Scope
from pyvrp_cwg.day.tours import Tour
from pyvrp_cwg.diagnosis.naming import job_name, type_name
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.rules.rule import Bound, Rule, Verdict, as_keys
from pyvrp_cwg.seeding.matching import Finder, directory_of


@dataclass(frozen=True)
class Only(Rule):
    """No other vehicle type may serve these clients and shipments.

    Each argument holds names, or indices that count from 0 as in ``data.clients()``.
    """

    vehicle_types: Any
    clients: Any = ()
    shipments: Any = ()

    def __post_init__(self) -> None:
        for name in "vehicle_types", "clients", "shipments":
            object.__setattr__(self, name, as_keys(name, getattr(self, name)))
        if not self.vehicle_types:
            raise ValueError("Only needs at least one of the vehicle_types.")


class BoundOnly(Bound):
    def __init__(self, rules: Sequence[Only], problem: Problem) -> None:
        names, first = directory_of(problem), problem.num_depots
        types = Finder("vehicle type", names.vehicle_types)
        clients, shipments = (
            Finder("client", names.clients),
            Finder("shipment", names.shipments),
        )
        self._problem = problem
        self.allowed: dict[int, frozenset[int]] = {}  # by stop
        for rule in rules:
            kinds = frozenset(types.index(key, "Only") for key in rule.vehicle_types)
            stops = [first + clients.index(key, "Only") for key in rule.clients]
            for key in rule.shipments:
                pickup = first + problem.num_clients + 2 * shipments.index(key, "Only")
                stops += [pickup, pickup + 1]
            for stop in stops:
                self.allowed[stop] = self.allowed.get(stop, kinds) & kinds
                if not self.allowed[stop]:
                    raise ValueError(
                        "The Only rules contradict each other: together they leave no "
                        f"vehicle type for {job_name(problem, stop)}."
                    )

    def applied(self, scope: Scope) -> Scope:
        sets = {
            one: at + 1 for at, one in enumerate(dict.fromkeys(self.allowed.values()))
        }
        classes = np.zeros(len(self._problem.stops), np.int64)
        classes[[*self.allowed]] = [sets[one] for one in self.allowed.values()]
        is_barred = np.ones((len(self._problem.fleet.vehicles), len(sets) + 1), bool)
        is_barred[:, 0] = False
        for kinds, column in sets.items():
            is_barred[[*kinds], column] = False
        feature = Barred(classes, is_barred)
        return scope.with_feature(feature.sliced(scope.originals, scope.vehicle_types))

    def verdict(self, tours: Sequence[Tour]) -> Verdict:
        problem = self._problem
        sentences = [
            f"Route {number} breaks the rule Only: vehicle type "
            f"{type_name(problem, tour.vehicle_type)} may not serve "
            f"{job_name(problem, stop)}."
            for number, tour in enumerate(tours)
            for stop in tour.served
            if stop in self.allowed and tour.vehicle_type not in self.allowed[stop]
        ]
        return Verdict(0, [*dict.fromkeys(sentences)])
