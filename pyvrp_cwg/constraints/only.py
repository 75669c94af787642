"""The rule ``Only``: stops that some vehicle types may not serve."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from pyvrp_cwg.constraints.rule import Reader, Rule, as_keys
from pyvrp_cwg.jit import inline
from pyvrp_cwg.problem.arrays import Problem
from pyvrp_cwg.problem.directory import Finder, directory_of
from pyvrp_cwg.problem.naming import job_name, type_name
from pyvrp_cwg.problem.routes import Routes
from pyvrp_cwg.problem.traits import Trait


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

    @classmethod
    def _bind(cls, rules: Sequence[Self], problem: Problem, read: Reader) -> "Barred":
        allowed = _allowed(rules, problem)
        sets = {one: at + 1 for at, one in enumerate(dict.fromkeys(allowed.values()))}
        classes = np.zeros(len(problem.stops), np.int64)
        classes[[*allowed]] = [sets[one] for one in allowed.values()]
        is_barred = np.ones((len(problem.fleet.vehicles), len(sets) + 1), bool)
        is_barred[:, 0] = False
        for kinds, column in sets.items():
            is_barred[[*kinds], column] = False
        return Barred(classes, is_barred)


def _allowed(rules: Sequence[Only], problem: Problem) -> dict[int, frozenset[int]]:
    """The types that may serve each stop that some rule names."""
    names, first = directory_of(problem), problem.num_depots
    types = Finder("vehicle type", names.vehicle_types)
    clients = Finder("client", names.clients)
    shipments = Finder("shipment", names.shipments)
    allowed: dict[int, frozenset[int]] = {}
    for rule in rules:
        kinds = frozenset(types.index(key, "Only") for key in rule.vehicle_types)
        stops = [first + clients.index(key, "Only") for key in rule.clients]
        for key in rule.shipments:
            pickup = first + problem.num_clients + 2 * shipments.index(key, "Only")
            stops += [pickup, pickup + 1]
        for stop in stops:
            allowed[stop] = allowed.get(stop, kinds) & kinds
            if not allowed[stop]:
                raise ValueError(
                    "The Only rules contradict each other: together they leave no "
                    f"vehicle type for {job_name(problem, stop)}."
                )
    return allowed


class _Data(NamedTuple):
    # Stops that are barred to the same types share a class.
    classes: np.ndarray = np.zeros(0, np.int64)  # by stop
    is_barred: np.ndarray = np.zeros((0, 0), bool)  # by vehicle type and class
    weight: float = 1.0


class Barred(_Data, Constraint):
    TRAIT = Trait.RULES
    SUMMARY = (("barred", "i4"),)
    TERMS = (Term("", "stops barred by Only", "the rule Only", is_firm=True),)

    @inline
    def start_front(self, summaries: np.ndarray, new: int, vehicle_type: int) -> None:
        summaries[new].barred = 0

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
        if len(self.classes):
            is_barred = self.is_barred[vehicle_type, self.classes[stop]]
            summaries[new].barred = summaries[old].barred + is_barred

    start_back, extend_back = start_front, extend_front

    @inline
    def price(
        self, summaries: np.ndarray, front: int, leg: Leg, back: int, vehicle_type: int
    ) -> tuple[Charge, ...]:
        count = summaries[front].barred + summaries[back].barred
        return (Charge(0, 0, self.weight * count),)

    @inline
    def least_charge(self, stop: int, detour: int, vehicle_type: int) -> tuple[float]:
        if not len(self.classes):
            return (0.0,)
        return (self.weight * self.is_barred[vehicle_type, self.classes[stop]],)

    def is_idle(self, problem: Problem) -> bool:
        return not self.is_barred.any()

    def weighted(self, prices: UnitPrices) -> Self:
        return self._replace(weight=float(FIRM_EXCESS))

    def vehicle_key(self, vehicle_type: int) -> tuple[bytes, ...]:
        return (self.is_barred[vehicle_type].tobytes(),) if len(self.classes) else ()

    def misplaced(self, routes: Routes) -> np.ndarray:
        types = routes.vehicle_types.repeat(routes.sizes)
        return self.is_barred[types, self.classes[routes.stops]]

    def sliced(self, stops: np.ndarray, vehicle_types: np.ndarray) -> Self:
        return type(self)(self.classes[stops], self.is_barred[vehicle_types])

    def explain(self, plan: Judged, route: int) -> list[str]:
        own, problem = plan.routes.select(np.array([route])), plan.problem
        jobs = (job_name(problem, stop) for stop in own.stops[self.misplaced(own)])
        kind = type_name(problem, own.vehicle_types[0])
        return [
            f"breaks the rule Only: vehicle type {kind} may not serve {job}"
            for job in dict.fromkeys(jobs)
        ]
